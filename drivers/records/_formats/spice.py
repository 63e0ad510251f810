"""The .raw files of LTspice, ngspice, QSPICE and Xyce, read by spicelib.

spicelib evaluates a file's `.alias` formulas as Python, opens a log beside a stepped run, and never
returns if anything follows a plot in text. So it gets a copy of one transient plot and no more.
"""

import re
import tempfile
from pathlib import Path

import numpy as np

from ...errors import SettingError
from .._channels import choose_channel
from .._guards import decoding, library, require_room
from .._record import Record
from .._time import Axis, timed_by
from .._units import SECONDS, Unit

NAME = "SPICE .raw"

_UNITS = {"voltage": "V", "current": "A", "power": "W"}
_MARKS = b"\xef\xbb\xbf\xff\xfe"  # of byte order, which an editor may have added
_MOST_PLOTS = 1000


def recognises(path: Path, head: bytes) -> bool:
    text = head.replace(b"\0", b"").lstrip(_MARKS)  # LTspice writes UTF-16
    return text.startswith(b"Title:") and b"Plotname:" in text


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    spicelib = library("spicelib", "SPICE .raw files")
    require_room(size=path.stat().st_size)
    warnings: list[str] = []
    with decoding("SPICE file"), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "transient.raw")
        dialect = _copy_transient(path.read_bytes(), copy)
        plot = spicelib.RawRead(copy, dialect=dialect, verbose=False)
        names = tuple(plot.get_trace_names()[1:])
        if not names:
            raise SettingError("the plot has a time, but no trace")
        trace = plot.get_trace(names[choose_channel(names, channel)])
        times, samples = plot.get_trace(0).data, np.array(trace.data)
    if dialect == "ltspice":
        times = np.abs(times)  # it keeps a flag of its compression in the sign
    timed = timed_by(times, samples, Axis("the plot", unit=Unit(SECONDS)), rate, warnings)
    return Record(
        **timed._asdict(),
        unit=next((unit for kind, unit in _UNITS.items() if kind in trace.whattype.lower()), ""),
        channel=trace.name,
        channels=names,
        warnings=tuple(warnings),
    )


def _copy_transient(data: bytes, copy: Path) -> str:
    """Write out the file's transient plot, and return the simulator's dialect."""
    if data[0] in _MARKS or b"\n" not in data[:4096]:  # saved again, so all of it is text
        data = re.sub(rb"\r\n?", b"\n", data.replace(b"\0", b"").lstrip(_MARKS))
    encoding = "latin-1" if data[1] else "utf-16-le"
    header, body = _find_transient(data, encoding)
    if "stepped" in _field(header, "Flags"):
        raise SettingError("the file holds the several runs of a .step: simulate one")
    points, variables = int(_field(header, "No. Points")), int(_field(header, "No. Variables"))
    require_room(size=8 * points * variables, samples=points)
    lines = [line.rstrip() for line in header.split("\n")[:-1] if not line.startswith(".")]
    with copy.open("wb") as file:
        file.write("\n".join([*lines, ""]).encode())
        if lines[-1].lower() == "binary:":
            file.write(body)
        else:
            text = bytes(body).replace(b"\0", b"").rstrip()
            if sum(1 for _ in re.finditer(rb"\S[^\n]*", text)) != points * variables:
                raise ValueError(f"it does not hold the {points:,} points that its header gives")
            file.write(text + b"\n")
    command = _field(header, "Command")
    return next((name for name in ("ltspice", "qspice", "xyce") if name in command), "ngspice")


def _find_transient(data: bytes, encoding: str) -> tuple[str, memoryview]:
    """The header and the data of the one plot that runs along time."""
    wide = b"\0" * (encoding != "latin-1")  # follows each character of UTF-16

    def spelt(word: str) -> bytes:
        return re.escape(word.encode(encoding))

    opening = re.compile(spelt("Title:"))
    words = spelt("\nBinary:"), spelt("\nValues:")
    closing = re.compile(rb"(?:%b|%b)(?:[ \t\r]%b)*\n%b" % (*words, wide, wide))
    plots: list[tuple[str, memoryview]] = []
    start = 0
    while (found := closing.search(data, start)) and len(plots) < _MOST_PLOTS:
        following = opening.search(data, found.end())
        end = following.start() if following else len(data)
        header = data[start : found.end()].decode(encoding, "replace")
        plots.append((header, memoryview(data)[found.end() : end]))
        start = end
    if not plots:
        raise ValueError("it ends within its header")
    transients = [plot for plot in plots if re.search(r"\n\s*0\s+time\s", plot[0], re.I)]
    if len(transients) > 1:
        raise SettingError(f"the file holds {len(transients)} transient runs: save one")
    if not transients:
        along = "frequency" if re.search(r"\n\s*0\s+freq", plots[0][0], re.I) else "no time"
        raise SettingError(
            f"its plot ({_field(plots[0][0], 'Plotname')}) runs along {along}: "
            "save a transient analysis"
        )
    return transients[0]


def _field(header: str, name: str) -> str:
    found = re.search(rf"^{re.escape(name)}:(.*)", header, re.I | re.M)
    return found[1].strip().lower() if found else ""
