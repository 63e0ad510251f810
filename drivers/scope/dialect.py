"""What the driver needs to know of a family of scopes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar

import numpy as np

from ..errors import InstrumentError, SettingError
from ..scpi import Link
from .record import Codes, FrozenRecord
from .settings import ScopeSettings

Commands = tuple[str, ...]

# No family states a limit that is lower. A longer reply would only delay an error or a stop.
UNSTATED_LIMIT = 2_000_000


class Dialect(ABC):
    """One connection's conversation. Samples are counted from 0, whatever the scope does."""

    family: ClassVar[str]
    identity: ClassVar[str]  # a pattern for the maker and model at the start of *IDN?
    code_types: ClassVar[dict[int, str]]  # by bits; the first is the default

    run: Commands  # back to free running
    stop: Commands
    single: Commands
    latches = False  # whether `captured` can be true only of a record made since `arm`

    source: ClassVar[tuple[str, str] | None] = None  # the header that chooses a channel, and how
    switched_on: ClassVar[str | None] = None  # the query of whether channel {} is on
    transfer: Commands = ()  # choose the format of samples; sent for each record
    release: Commands = ()  # leave no window or stride behind for the next program

    most = UNSTATED_LIMIT  # samples in one request
    span = 0  # of the record that a strided request may cover; 0 without a stride
    ranged = True  # whether `fetch` can be trusted with less than the whole record

    def __init__(self, link: Link, settings: ScopeSettings) -> None:
        self.link, self.settings, self.channel = link, settings, settings.chosen[0]
        usual, *_ = self.code_types
        bits = settings.bits or usual
        if bits not in self.code_types:
            raise SettingError(f"a {self.family} cannot send {bits}-bit codes: leave `bits` out")
        self.dtype: np.dtype[Any] = np.dtype(self.code_types[bits])
        self.width = "BYTE" if bits == 8 else "WORD"
        self.warnings: list[str] = []  # for every result
        self._last = 1  # of the scope's window
        self._silent: set[str] = set()  # queries that this scope has left unanswered
        self.connect()
        for channel in reversed(settings.chosen):
            self.channel = channel
            self._require_source()
            self.require_on()

    @abstractmethod
    def connect(self) -> None:
        """Set up the conversation, and change nothing that the user can see."""

    @abstractmethod
    def running(self) -> bool | None:
        """Whether the scope is acquiring or armed. None if it will not say."""

    def arm(self) -> None:
        self.link.write(*self.single)

    def captured(self) -> bool:
        return self.running() is False

    @property
    def selection(self) -> Commands:
        return self._choice + self.transfer

    @property
    def _choice(self) -> Commands:
        return (f"{self.source[0]} {self.source[1]}{self.channel}",) if self.source else ()

    def turn_to(self, channel: int) -> None:
        """Speak of this channel from now on."""
        changed, self.channel = channel != self.channel, channel
        if changed and not self.link.joins:  # else each read names its channel, at no cost
            self._require_source()

    def require_on(self) -> None:
        if self.switched_on and self._word(self.switched_on.format(self.channel)) in ("0", "OFF"):
            raise InstrumentError(
                f"channel {self.channel} of {self.link.resource} is off: switch it on, or choose "
                "another"
            )

    def select(self) -> None:
        """Prepare for `fetch`, when the record's description is not wanted."""
        self.link.write(*self.selection)

    @abstractmethod
    def record(self) -> FrozenRecord:
        """Select the frozen record and describe it, or raise `Unready`."""

    @abstractmethod
    def fetch(self, run: range) -> Codes:
        """One request. The scope may send fewer codes than the run holds, or none."""

    def resume(self) -> Commands:
        """What puts back a scope that was found running."""
        return self.run

    def study(self, record: Codes) -> None:  # noqa: B027 (few dialects have anything to learn)
        """See a whole record that was read because `ranged` is false."""

    def glance(self, count: int) -> Codes:
        """Some samples from near the start, to recognise a record by. None need come."""
        return self.fetch(range(count)) if self.ranged else np.empty(0, self.dtype)

    def _codes(
        self, run: range, *commands: str, length: Callable[[int], int] = lambda declared: declared
    ) -> Codes:
        size = self.dtype.itemsize
        unstrided = len(run) * run.step * size  # what a scope sends if it ignores the stride
        if self.link.joins and len(self.settings.chosen) > 1:
            commands = self._choice + commands
        payload = self.link.ask_block(
            *commands, size=len(run) * size, most=unstrided, length=length
        )
        if len(payload) % size:
            raise self.link.bad_reply(commands[-1], f"{len(payload)} bytes", f"a code takes {size}")
        return np.frombuffer(payload, self.dtype)

    def _window(self, start: str, first: int, stop: str, last: int) -> Commands:
        """Move a window's two ends in the order that never leaves it reversed."""
        commands = (f"{start} {first}", f"{stop} {last}")
        forwards, self._last = first > self._last, last
        return commands[::-1] if forwards else commands

    def _state(self, query: str, running: Collection[str], stopped: Collection[str]) -> bool | None:
        """Whether the word that answers a query is one for running. None if none answers."""

        def parse(reply: str) -> bool:
            word = reply.split()[-1].upper() if reply else ""
            if word not in (*running, *stopped):
                raise ValueError("that is not a state of acquisition")
            return word in running

        return self.link.optional(lambda: self.link.ask_for(parse, query))

    def _word(self, query: str) -> str | None:
        """The last word of the reply to a query that not every model knows."""
        reply = None if query in self._silent else self.link.optional(lambda: self.link.ask(query))
        if not reply:
            self._silent.add(query)
            return None
        return reply.split()[-1].upper()

    def _require_source(self) -> None:
        """A scope keeps its old source when told of one that it lacks."""
        if not self.source:
            return
        for _ in range(2):  # a fault of the link must not pass for a bad setting
            self.link.write(*self._choice)
            source = self._word(f"{self.source[0]}?")
            if source is None or source.endswith(str(self.channel)):
                return
        raise SettingError(
            f"{self.link.resource} will not select channel {self.channel}, and stays at {source}: "
            "choose a `channel` that the scope has, and switch it on"
        )
