"""COMTRADE (IEEE C37.111) fault records, read by `comtrade`: a .cfg with its .dat, or a .cff."""

import re
from pathlib import Path
from typing import Any

from ...errors import SettingError
from .._channels import choose_channel, told_apart
from .._guards import decoding, library, require_room
from .._record import Record
from .._text import find_encoding
from .._time import Axis, timed_by
from .._units import SECONDS, Unit, parse_unit
from . import table

NAME = "COMTRADE"

_COUNTS = re.compile(r'.*\n[\s"]*\d+[\s",]+(\d+) *A[\s",]+(\d+) *D', re.I)  # on the second line
_SECTION = re.compile(rb"--- *file type: *([a-z]+)[^\n]*\n", re.I)
_BARE_DATA = re.compile(rb" *1, *0+(, *-?\d+)+\s+2, *\d{2,}(, *-?\d+)+\s")  # sample 1 is at 0 µs
_MOST_TEXT = 128 << 20  # bytes; the library holds a string for each line


def recognises(path: Path, head: bytes) -> bool:
    if path.suffix.lower() == ".dat":
        return bool(_configuration_beside(path) or _BARE_DATA.match(head))
    text = _decode(head)
    return bool(
        _SECTION.match(head)
        or _SECTION.match(text.encode())
        or (path.suffix.lower() == ".cfg" and _COUNTS.match(text))
    )


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    if path.suffix.lower() == ".dat" and not _configuration_beside(path):
        if rate is None:
            raise SettingError(
                f"this looks like COMTRADE data, but {path.stem}.cfg, which has its rate and "
                "scale, is missing: put that beside it, or pass --rate HZ"
            )
        return table.read(path, channel, rate)
    comtrade = library("comtrade", "COMTRADE files")
    with decoding("COMTRADE record"):
        record = _parse(comtrade, *_halves(path))
    inputs = record.cfg.analog_channels
    names = told_apart([one.name for one in inputs])
    chosen = choose_channel(names, channel)
    written = inputs[chosen].uu
    unit = parse_unit(written) or Unit("" if written.lower() == "none" else written)
    rates = {rate for rate, _ in record.cfg.sample_rates if rate > 0}
    axis = Axis(
        "the record", unit=Unit(SECONDS), stated_rates=tuple(rates) if len(rates) == 1 else ()
    )
    warnings: list[str] = []
    return Record(
        **timed_by(record.time, record.analog[chosen], axis, rate, warnings)._asdict(),
        scale=unit.scale,
        delay=inputs[chosen].skew * 1e-6,
        unit=unit.base,
        channel=names[chosen],
        channels=tuple(names),
        warnings=tuple(warnings),
    )


def _parse(comtrade: Any, configuration: str, data: bytes) -> Any:
    """The library sets aside whatever a file asks for, and leaves zeros where data is missing."""
    counts = _COUNTS.match(configuration)
    if not counts or int(counts[1]) + int(counts[2]) > configuration.count("\n"):
        raise ValueError("its configuration does not list its channels")
    if not int(counts[1]):
        raise SettingError("the file holds no analogue channel")
    settings = comtrade.Cfg(ignore_warnings=True)
    settings.read(configuration)
    samples = settings.sample_rates[-1][1]
    require_room(size=samples * (8 + 8 * int(counts[1]) + 4 * int(counts[2])), samples=samples)
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    if settings.ft.upper() == "ASCII":
        require_room(size=len(data), most=_MOST_TEXT)
        record.read(configuration, [line for line in _decode(data).split("\n") if line.strip()])
    else:
        record.read(configuration, data)
    if samples < 2 or not record.time[-1]:
        raise SettingError(f"the data is truncated: it lacks some of its {samples:,} samples")
    return record


def _halves(path: Path) -> tuple[str, bytes]:
    """The configuration and the data."""
    if path.suffix.lower() == ".dat":
        return _configuration_beside(path), _contents(path)
    content = _contents(path)
    if b"\0" in content[:4] or b"\n" not in content[:4096]:
        content = _decode(content).encode()  # saved again by an editor, so all of it is text
    sections: dict[bytes, bytes] = {}
    marks = _SECTION.finditer(content)
    mark = next(marks, None)
    while mark:
        kind = mark[1].upper()
        following = None if kind == b"DAT" else next(marks, None)
        sections[kind] = content[mark.end() : following.start() if following else None]
        mark = following
    if sections:
        return _decode(sections.get(b"CFG", b"")), sections.get(b"DAT", b"")
    if (data := _beside(path, ".dat")) is None:
        raise SettingError(f"a COMTRADE record is two files, and {path.stem}.dat is missing")
    return _decode(content), _contents(data)


def _configuration_beside(path: Path) -> str:
    other = _beside(path, ".cfg")
    text = _decode(_contents(other)) if other else ""
    return text if _COUNTS.match(text) else ""


def _beside(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((other for other in spellings if other.is_file()), None)


def _contents(path: Path) -> bytes:
    require_room(size=path.stat().st_size)
    return path.read_bytes()


def _decode(data: bytes) -> str:
    text = data.decode(find_encoding(data[:4096]), "replace")
    return re.sub(r"\r+\n?", "\n", text).lstrip().rstrip("\x1a\0")
