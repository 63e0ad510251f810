"""A SCPI conversation, saved so that `sparsescope emulate --transcript` can play it back.

Only the recorded requests can be answered, and which ones a driver makes depends on its timings of
the link and on a random seed. So those are saved too, as `observed`. The emulator adds a mark to
the identity, and a link that sees it asks for them and uses them in place of its own.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, FiniteFloat, PrivateAttr, ValidationError

from .errors import SettingError

PLAYBACK_MARK = " (played back)"
OBSERVED_QUERY = "SPARSESCOPE:OBSERVED?"

_IDENTITY = re.compile(r"^([ -+\--~]*,[ -+\--~]*,)([ -+\--~]+)(,[ -~]*)", re.MULTILINE)
_WAVEDESC_NUMBER = re.compile(r"(WAVEDESC.{84}).{4}", re.DOTALL)  # the serial number, in binary
_SHORTEST_SERIAL = 5  # a shorter one would be found by chance among numbers and samples


class Exchange(BaseModel):
    """A line, and all that arrived before the next. Each character stands for one byte."""

    sent: str
    received: str = ""
    closed: bool = False  # the link then failed
    _arriving: bytearray = PrivateAttr(default_factory=bytearray)

    def hear(self, data: bytes) -> None:
        """A record comes in thousands of pieces, which are too many to add to a string."""
        self._arriving += data

    def end(self) -> None:
        self.received += self._arriving.decode("latin-1")
        self._arriving.clear()


class Transcript(BaseModel):
    sparsescope_transcript: Literal[1]
    settings: dict[str, Any] = {}  # for whoever plays it back
    observed: list[FiniteFloat] = []
    exchanges: list[Exchange] = []

    def observe(self, value: float) -> float:
        self.observed.append(round(value, 6))
        return self.observed[-1]

    def remove_serial_numbers(self) -> None:
        """Zeros take their place, so that every block keeps its length."""
        greetings = [exchange for exchange in self.exchanges if exchange.sent == "*IDN?"]
        serials = {found[2].strip() for e in greetings for found in _IDENTITY.finditer(e.received)}
        for exchange in greetings:
            exchange.received = _IDENTITY.sub(
                lambda found: found[1] + "0" * len(found[2]) + found[3], exchange.received
            )
        for exchange in self.exchanges:
            exchange.received = _WAVEDESC_NUMBER.sub("\\1\0\0\0\0", exchange.received)
            for serial in serials:
                if len(serial) >= _SHORTEST_SERIAL:
                    exchange.received = exchange.received.replace(serial, "0" * len(serial))


class Recordable:
    """A driver that gives its `transcript`, if it has one, to each link that it opens."""

    transcript: Transcript | None = None
    seed: int | None = None  # that a measurement must take, when it is recorded or played back


@contextmanager
def recording(driver: object, path: Path, settings: Mapping[str, Any]) -> Iterator[None]:
    """Save what the driver says and hears, however the block ends."""
    if not isinstance(driver, Recordable):
        raise SettingError("--record saves a SCPI conversation, so it needs a scope or a meter")
    with path.open("a+b") as file:  # fails now, and not after the measurement
        file.seek(0)
        if (head := file.read(64)) and b"sparsescope_transcript" not in head:
            raise SettingError(f"{path} exists and is not a transcript: give --record a new name")
    driver.transcript = transcript = Transcript(sparsescope_transcript=1, settings=dict(settings))
    try:
        yield
    finally:
        driver.transcript = None
        for exchange in transcript.exchanges:
            exchange.end()
        transcript.remove_serial_numbers()
        path.write_text(json.dumps(transcript.model_dump(exclude_defaults=True), indent=1) + "\n")


def read_transcript(path: Path) -> Transcript:
    try:
        transcript = Transcript.model_validate(json.loads(path.read_bytes()))
        for exchange in transcript.exchanges:
            exchange.received.encode("latin-1")
    except (ValueError, RecursionError) as error:
        reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise SettingError(
            f"{path} is not a transcript, or is damaged ({reason}): make one with `once --record`"
        ) from None
    return transcript
