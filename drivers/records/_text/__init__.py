"""Tables of samples as scopes, spreadsheets and people write them.

No maker's layout is known here. The first lines give the shape of the table (`_grid`), then what
its header says (`_facts`, `_titles`) and what each column is (`_columns`). One pass over the rest
(`_body`) keeps the chosen channel and tells whether time is even. Only if not is the time kept too,
in a second pass.
"""

import io
import re
from array import array
from gzip import GzipFile
from typing import IO, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel
from .._record import Record, settle_rate
from .._time import Axis, Clock, Timed, mean_of_pairs, require_pairs, timed, timed_by
from .._units import SECONDS
from . import _checks
from ._body import Body
from ._columns import Channel, Column, Role, find_channels
from ._encoding import find_encoding, is_text
from ._facts import Facts, Key
from ._grid import Grid, NoTable, find_grid
from ._stated import doubt_in_interval, stated_rates
from ._titles import stray_unit

__all__ = ["NoTable", "find_encoding", "is_text", "read_table"]

_HEAD_BYTES = 1 << 16  # looked at for the encoding
_HEAD_LINES = 2000  # looked at for the layout; a header must be well within them
_HEAD_CHARACTERS = 1 << 20
_DECLARED_SEPARATOR = re.compile(r'"?sep=([;,|\t])', re.I)  # Excel's convention


def read_table(
    raw: IO[bytes] | GzipFile, channel: str | None, rate: float | None, separator: str | None = None
) -> Record:
    raw.seek(0)
    encoding = find_encoding(raw.read(_HEAD_BYTES), channel)
    raw.seek(0)
    with io.TextIOWrapper(raw, encoding, errors="replace") as file:
        grid = _read_head(file, separator)
        facts = Facts(grid)
        channels = find_channels(grid, facts)
        chosen = _choose(channels, channel)
        _checks.require_one_waveform(grid, facts, chosen)
        body = _body_of(file, grid, chosen)
        samples, clock = _read_samples(body, chosen)
        _checks.require_signal(chosen, samples)
        warnings = [
            *body.warnings,
            *(_checks.check_default(channels, chosen) if channel is None else []),
            *_checks.check_length(facts, chosen, len(samples), body.ends_in_newline),
            *_checks.check_first_rows(grid, len(samples)),
        ]
        unit = _checks.settle_unit(grid, facts, chosen, samples, warnings)
        placed = _place_in_time(file, grid, facts, chosen, samples, clock, rate, warnings)
    # Even times show that text amid them displaced no sample, but cannot vouch for the first line.
    if body.passed_line and (placed.times is not None or body.passed_line == body.first_line):
        warning = f"line {body.passed_line} is not a sample, and was left out"
        warnings.append(Notice("lines_left_out", warning))
    return Record(
        **placed._asdict(),
        scale=unit.scale,
        unit=unit.base,
        channel=chosen.name,
        channels=tuple(other.name for other in channels),
        real=len(chosen.parts) == 1,
        warnings=tuple(warnings),
    )


def _read_head(file: TextIO, separator: str | None) -> Grid:
    lines = file.read(_HEAD_CHARACTERS).split("\n", _HEAD_LINES)[:_HEAD_LINES]
    if declared := _DECLARED_SEPARATOR.match(lines[0]):
        lines[0], separator = "", declared[1]
    return find_grid(lines, separator)


def _choose(channels: list[Channel], wanted: str | None) -> Channel:
    if wanted is None:
        return min(channels, key=lambda channel: (channel.is_blank, channel.is_bookkeeping))
    return channels[choose_channel([channel.name for channel in channels], wanted)]


def _body_of(file: TextIO, grid: Grid, channel: Channel) -> Body:
    file.seek(0)
    for _ in grid.header:
        file.readline()
    return Body(file, grid, channel)


def _read_samples(body: Body, channel: Channel) -> tuple[NDArray[Any], Clock]:
    clock, values = Clock(), array("d")
    for rows in body:
        values.frombytes(rows[:, : len(channel.parts)].tobytes())  # grows without a copy
        if channel.axis:
            clock.extend(rows[:, -1])
    samples = np.frombuffer(values, np.float64 if len(channel.parts) == 1 else np.complex128)
    if len(samples) < 2:
        raise SettingError("the table holds no run of samples")
    return samples, clock


def _place_in_time(
    file: TextIO,
    grid: Grid,
    facts: Facts,
    channel: Channel,
    samples: NDArray[Any],
    clock: Clock,
    given: float | None,
    warnings: list[str],
) -> Timed:
    def read_times() -> NDArray[np.float64]:
        times = array("d")
        for rows in _body_of(file, grid, channel):
            times.frombytes(rows[:, -1].tobytes())
        if len(times) != len(samples):
            raise SettingError("the file changed while it was being read")
        return np.frombuffer(times)

    position = channel.parts[0].position
    stated = stated_rates(facts, position)
    has_pairs = "ENV" in map(str.upper, facts.values(Key.POINT_FORMAT, position))
    if has_pairs:
        require_pairs(samples)
        stated = tuple(rate / 2 for rate in stated)
    merged = mean_of_pairs(samples, warnings) if has_pairs else samples
    if channel.axis is None or (has_pairs and channel.axis.role is Role.INDEX):
        rate = settle_rate(next(iter(stated), None), given, warnings)
        return Timed(
            merged, rate, 0.0 if given else doubt_in_interval(facts, position, rate, warnings)
        )
    axis = _axis_of(channel.axis, grid, stated)
    if has_pairs:
        return timed_by(read_times()[:-1:2], merged, axis, given, warnings)
    return timed(samples, axis, clock, read_times, given, warnings)


def _axis_of(column: Column, grid: Grid, stated: tuple[float, ...]) -> Axis:
    return Axis(
        f"column {column.position + 1}",
        column.title.name,
        column.unit,
        counts=column.role is Role.INDEX,
        stated_rates=stated,
        stray_unit=stray_unit(grid, SECONDS),
    )
