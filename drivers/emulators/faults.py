"""What a bad link does to one exchange, whatever the instrument."""

import re
import time
from collections.abc import Callable, Iterator

from ..errors import SettingError
from .options import EmulatorOptions

LATE_SECONDS = 1.0
STRAY_BYTES = b"\x00\x007\xff"
TRICKLE_SECONDS = 0.05  # for each byte: never silent for long, and never done

QUIRKS = {
    "break": (
        "=N[:HOW] breaks the Nth line received; HOW is one of: {}. `ignore` loses the commands "
        "too, `cut` ends half a reply, `late` waits a second, and `trickle` sends 20 bytes a second"
    ),
    "stall": "[=N] stops two bytes into the Nth block (the first)",
    "stale-block": "an old block comes before the first reply of each connection",
    "stale-replies": "old lines of text come before the first reply of each connection",
    "mute": "answers nothing, as after an aborted USB transfer",
    "no-joining": "ignores a line that holds a semicolon",
    "stray-bytes": "sends stray bytes after the end of each reply",
    "long-exponents": "writes every exponent in three digits, as an InfiniiVision does",
    "hasty": "[=S] drops a line with a query that comes within S seconds of the last line (0.02)",
    "identity": "=TEXT gives this answer to *IDN?",
}


class HangUp(Exception):
    """The instrument drops the connection."""


def _close(_: bytes) -> Iterator[bytes]:
    raise HangUp


def _close_halfway(reply: bytes) -> Iterator[bytes]:
    yield reply[: len(reply) // 2]
    raise HangUp


def _late(reply: bytes) -> Iterator[bytes]:
    time.sleep(LATE_SECONDS)
    yield reply


def _trickle(reply: bytes) -> Iterator[bytes]:
    for byte in reply:
        time.sleep(TRICKLE_SECONDS)
        yield bytes([byte])


def _cut(reply: bytes) -> Iterator[bytes]:
    yield reply[: len(reply) // 2] + b"\r\n"


# Each is given the whole reply, and yields what arrives instead. "ignore" also drops the commands.
BREAKS: dict[str, Callable[[bytes], Iterator[bytes]]] = {
    "close": _close,
    "close-halfway": _close_halfway,
    "ignore": lambda _: iter([]),
    "silence": lambda _: iter([]),
    "stall": lambda reply: iter([reply[:2]]),
    "cut": _cut,
    "garbage": lambda reply: iter([b"\xfe\x00?!\r\n"] if reply else []),
    "repeat": lambda reply: iter([reply, reply]),
    "late": _late,
    "trickle": _trickle,
}
QUIRKS["break"] = QUIRKS["break"].format(", ".join(BREAKS))


def with_long_exponents(text: str) -> str:
    return re.sub(r"(?<=\d[eE])([-+]?)(\d+)", lambda found: found[1] + found[2].zfill(3), text)


def planned_break(options: EmulatorOptions) -> tuple[int, str]:
    """Which line to break, counting from 1, and how. Line 0 never comes."""
    if "break" not in options.quirks:
        return 0, "close"
    line, _, how = (options.quirks["break"] or "").partition(":")
    if not line.isdecimal() or (how and how not in BREAKS):
        raise SettingError(f"write the quirk as break=N or break=N:HOW, with HOW in {list(BREAKS)}")
    return int(line), how or "close"


def leftovers(options: EmulatorOptions, identity: str, terminator: bytes) -> bytes:
    """What an earlier client asked for and never read."""
    left = b""
    if "stale-block" in options.quirks:
        payload = bytes(range(256)) * 40
        left += b"#9%09d" % len(payload) + payload + terminator
    if "stale-replies" in options.quirks:
        left += b"".join(line + terminator for line in (b"1", b"1", identity.encode(), b"1000"))
    return left
