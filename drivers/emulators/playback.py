"""`sparsescope emulate --transcript`: an instrument that says what a recorded one said."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from ..transcript import OBSERVED_QUERY, PLAYBACK_MARK, Exchange, Transcript, read_transcript
from .faults import HangUp
from .interpreter import Device, Reply
from .options import EmulatorOptions
from .server import serve_until_stopped

ASTRAY = "this is not in the transcript: use its version and settings"


class Playback(Device):
    """Each connection starts from the beginning, and must send the recorded lines in order."""

    identity = ""

    def __init__(self, options: EmulatorOptions, transcript: Transcript) -> None:
        super().__init__(options)
        self._transcript = transcript
        self.connected()

    def connected(self) -> None:
        self._script = iter(self._transcript.exchanges)
        self._astray = False

    def execute(self, line: str) -> list[Reply]:
        if line == OBSERVED_QUERY:
            return [json.dumps(self._transcript.observed)]
        if not self._astray:
            exchange = next(self._script, Exchange(sent=""))
            if line == exchange.sent:
                return [_reply(exchange)]
            # Any later answer could be to a request that was never made.
            self._astray = True
            print(f"got {line!r} where the transcript has {exchange.sent!r}", file=sys.stderr)
        return [ASTRAY] if "?" in line else []


def _reply(exchange: Exchange) -> Iterator[bytes]:
    text = exchange.received
    if exchange.sent == "*IDN?":
        lines = text.split("\n")
        text = "\n".join(line.rstrip() + PLAYBACK_MARK if "," in line else line for line in lines)
    yield text.encode("latin-1")
    if exchange.closed:
        raise HangUp


def serve(options: EmulatorOptions, path: Path) -> None:
    serve_until_stopped(Playback(options, read_transcript(path)))
