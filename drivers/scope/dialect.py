"""What the driver needs to know of a family of scopes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._numbers import NO_VALUE
from ..errors import InstrumentError, SettingError
from ..notice import Notice
from ..scpi import Link, parse_number
from .record import ROLL, Codes, FrozenRecord
from .settings import ScopeSettings

Commands = tuple[str, ...]

# No family states a limit that is lower. A longer reply would only delay an error or a stop.
UNSTATED_LIMIT = 2_000_000
ANY_CODES_PER_DIVISION = (19.5, 36.5)  # of 8 bits: every known range spans 7 to 13 divisions
ROLLING = ("ROLL", "SCA")  # how the states of a rolling Siglent or Tektronix begin


class Mode(NamedTuple):
    """A query, in which {} is the channel, and the modes that its bad answers begin to spell."""

    query: str
    names: Mapping[str, str]


class Screen(NamedTuple):
    """The queries by which a scope gives a second opinion on scale, and what to expect."""

    volts: str | None  # a division, of channel {}
    seconds: str  # a division
    divisions: float = 10  # across
    codes_per_division: tuple[float, float] = ANY_CODES_PER_DIVISION
    rate: str | None = None
    overhangs: bool = False  # whether a record may last longer than the screen shows


class Dialect(ABC):
    """One connection's conversation. Samples are counted from 0, whatever the scope does."""

    name: ClassVar[str]  # for the `family` key, and of the family's emulator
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
    readbacks: Mapping[str, str] = {}  # how answers begin when `transfer` has been obeyed
    release: Commands = ()  # leave no window or stride behind for the next program

    modes: tuple[Mode, ...] = ()  # asked when the description changes, or no record comes
    unseen_modes: tuple[Mode, ...] = ()  # asked for each record: they may not change it
    screen: Screen | None = None

    pace = 0.0  # seconds between lines
    pace_after_loss: ClassVar[float | None] = None  # for a family that is known to drop queries
    most = UNSTATED_LIMIT  # samples in one request
    span = 0  # of the record that a strided request may cover; 0 without a stride
    ranged = True  # whether `fetch` can be trusted with less than the whole record

    @classmethod
    def knows(cls, identity: str) -> bool:
        return bool(re.match(cls.identity, re.sub(r"\s*,\s*", ",", identity), re.IGNORECASE))

    def __init__(self, link: Link, settings: ScopeSettings) -> None:
        self.link, self.settings, self.channel = link, settings, settings.chosen[0]
        usual, *_ = self.code_types
        bits = settings.bits or usual
        if bits not in self.code_types:
            raise SettingError(f"a {self.family} cannot send {bits}-bit codes: leave `bits` out")
        self.dtype: np.dtype[Any] = np.dtype(self.code_types[bits])
        self.width = "BYTE" if bits == 8 else "WORD"
        self.warnings: list[Notice] = []  # for every result
        self._known: dict[str, bool] = {}  # whether the scope answered each doubtful query
        self.strange_state = ""  # the latest state, if it was not a known one
        self._rolling = False
        link.pace = self.pace if settings.pace is None else settings.pace
        link.pace_after_loss = self.pace_after_loss
        self.connect()
        for channel in reversed(settings.chosen):
            self.channel = channel
            self._require_source()
            self.require_on()

    @abstractmethod
    def connect(self) -> None:
        """Set up the conversation, and change nothing that the user can see."""

    # Acquisition

    @abstractmethod
    def running(self) -> bool | None:
        """Whether the scope is acquiring or armed. None if it will not say."""

    def arm(self) -> None:
        self.link.write(*self.single)

    def captured(self) -> bool:
        return self.running() is False

    def resume(self) -> Commands:
        """What puts back a scope that was found running."""
        return self.run

    def _state(self, query: str, running: Collection[str], stopped: Collection[str]) -> bool | None:
        """Whether the answer is a word for running. None if there is none, or it is a new word."""
        word = _last_word(self.link.optional(lambda: self.link.ask(query)) or "")
        self._rolling = word.startswith(ROLLING)
        self.strange_state = "" if word in (*running, *stopped) else word
        return None if self.strange_state or not word else word in running

    # Readout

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

    def select(self) -> None:
        """Prepare for `fetch`, when the record's description is not wanted."""
        self.link.write(*self.selection)

    @abstractmethod
    def record(self, depth: int | None = None) -> FrozenRecord:
        """Select the frozen record and describe it, or raise `Unready` or `Unsuitable`.

        A `depth` that is given may be taken on trust, where that saves a query.
        """

    @abstractmethod
    def fetch(self, run: range) -> Codes:
        """One request. The scope may send fewer codes than the run holds, or none."""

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

    # Checks

    def volts_per_division(self) -> float | None:
        return self.figure(self.screen.volts, "V") if self.screen else None

    def require_on(self) -> None:
        if self.switched_on and self._word(self.switched_on) == "OFF":
            raise InstrumentError(
                f"channel {self.channel} of {self.link.resource} is off: switch it on, or choose "
                "another"
            )

    def require_plain_modes(self, modes: Iterable[Mode]) -> None:
        for query, names in modes:
            word = self._word(query) or ""
            for start, name in names.items():
                if word.startswith(start):
                    raise self.unsuitable(name)

    def require_transfer(self) -> None:
        for query, expected in self.readbacks.items():
            if (word := self._word(query)) and not word.startswith(expected):
                raise InstrumentError(
                    f"{self.link.resource} answers {query} with {word} after it was set to "
                    f"{expected}, so its samples cannot be decoded: is another program using it?"
                )

    def explain_failure(self) -> None:
        """Raise the reason why no record comes, if the scope shows one."""
        self.require_on()
        self.require_plain_modes(self.modes + self.unseen_modes)
        if self.running() is None and self.strange_state:
            raise InstrumentError(
                f"{self.link.resource} stays in a state that it calls {self.strange_state[:20]}, "
                "and gives no record: check its mode of acquisition and its trigger"
            )
        if self._rolling:
            raise self.unsuitable(ROLL)

    def unsuitable(self, mode: str) -> InstrumentError:
        return InstrumentError(
            f"{self.link.resource} is in {mode} mode, which does not give one even run of "
            f"samples: switch {mode} mode off"
        )

    def figure(self, query: str | None, unit: str) -> float | None:
        """A number that not every model will give."""
        with suppress(ValueError):
            number = parse_number((query and self._doubtful(query)) or "", unit)
            return number if abs(number) < NO_VALUE else None
        return None

    def _word(self, query: str) -> str | None:
        """The word that answers a doubtful query, with a switch's 0 and 1 as OFF and ON."""
        if not (reply := self._doubtful(query)):
            return None
        word = _last_word(reply)
        return {"0": "OFF", "1": "ON"}.get(word, word)

    def _doubtful(self, query: str) -> str | None:
        """Silence is slow, so a query that has never been answered is not asked again."""
        if not self._known.get(query, True):
            return None
        reply = self.link.optional(lambda: self.link.ask(query.format(self.channel)))
        self._known.setdefault(query, reply is not None)
        return reply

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


def _last_word(reply: str) -> str:
    """In capitals, without any header or quotes, and with a number in its plainest spelling."""
    word = reply.split()[-1].strip('"').upper() if reply.strip() else ""
    with suppress(ValueError):
        return f"{parse_number(word):g}"
    return word
