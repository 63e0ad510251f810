"""What a table's header and its samples must say of each other, and the doubts that remain."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._record import OVERLOAD, only_rises
from .._units import HERTZ, Unit, is_time_title, parse_unit
from ._cells import Kind, kind_of, split
from ._columns import DIVISIONS, Channel, Role
from ._facts import Facts, Key, facts_in
from ._grid import Grid
from ._titles import is_like_a_number, stray_unit

_MOST_VOLTS = 1000.0  # a scope's input with no unit that reads more is likely in mV or in codes
_LINES_SEARCHED = 4  # upwards from the samples, for one of them


def require_one_waveform(grid: Grid, facts: Facts, channel: Channel) -> None:
    position = channel.parts[0].position
    if (segments := facts.number(Key.SEGMENTS, position) or 1) > 1:
        raise SettingError(f"the file holds {segments:g} segments: save one")
    along = [*facts.values(Key.TIME_UNIT, position)[:1], facts.above(Key.DIMENSION, position)]
    if any(
        text.lower() == "frequency" or (parse_unit(text) or Unit("")).base == HERTZ
        for text in along
    ):
        raise SettingError(
            "the samples run along frequency, so this is a spectrum: save the waveform"
        )
    if any("values on dB scale" in line for line in grid.header):
        raise SettingError(
            "the samples are in decibels, without their signs: export them as linear"
        )


def require_signal(channel: Channel, samples: NDArray[Any]) -> None:
    has_time = channel.axis is not None and channel.axis.role is Role.TIME
    if not has_time and channel.parts[0].unit is None and only_rises(samples):
        raise SettingError(
            f"channel {channel.name} only rises, like a time column: if it is a signal, "
            "title it with a unit such as (V)"
        )


def check_default(channels: list[Channel], chosen: Channel) -> list[str]:
    if all(channel.is_blank for channel in channels[: channels.index(chosen)]):
        return []
    warning = f"channel {chosen.name} is taken, as those before it look like constants or counters"
    return [Notice("channel_chosen", warning)]


def settle_unit(
    grid: Grid, facts: Facts, channel: Channel, samples: NDArray[Any], warnings: list[str]
) -> Unit:
    """The channel's unit. Any doubt about it is added to `warnings`."""
    column = channel.parts[0]
    unit, written, doubt = column.unit or Unit(""), column.title.unit, None
    volt_base = re.match(r"\d+", "".join(facts.values(Key.VOLT_BASE, column.position)[:1]))
    if volt_base and not written:
        # Hantek gives microvolts a division, and writes volts or millivolts by model.
        is_milli = _peak(samples) > DIVISIONS * float(volt_base[0]) * 1e-6
        unit = Unit("V", 1e-3 if is_milli else 1.0)
        doubt = f"the values are taken for {'milli' * is_milli}volts, which suits the voltbase"
    elif written in ("MV", "MA", "MW"):
        doubt = f"{written} is read as m{unit.base}"
    elif not written and (stray := stray_unit(grid, unit.base or "V")):
        doubt = f"the header mentions {stray}, but not as this column's unit: it is not applied"
    elif column.is_unit_assumed and _is_unlike_volts(column.first_values):
        doubt = f"{channel.name} has no unit and is taken for volts, but may be in mV or in codes"
    if doubt:
        warnings.append(Notice("unit_guessed", doubt))
    return unit


def _peak(samples: NDArray[Any]) -> float:
    sizes = np.abs(samples)
    return float(sizes.max(initial=0, where=sizes < OVERLOAD))


def _is_unlike_volts(values: NDArray[np.float64]) -> bool:
    are_codes = len(values) and np.all(values == np.rint(values)) and np.ptp(values) > DIVISIONS
    return bool(are_codes or _peak(values) > _MOST_VOLTS)


def check_first_rows(grid: Grid, count: int) -> list[str]:
    """A first sample with something wrong in its row looks like the end of the header."""
    lines = [(n, line) for n, line in enumerate(grid.header, 1) if line.strip()][-_LINES_SEARCHED:]
    for number, line in lines:
        cells = split(line, grid.separator)
        over = [cells[column] for column in grid.numeric if column < len(cells)]
        is_count = [cell for cell in cells if cell] == [str(count)]
        is_numbering = [cell for cell in over if cell] in (
            [*map(str, range(len(over) - n))] for n in (0, 1)
        )
        if is_count or is_numbering or is_time_title(cells[0]) or any(facts_in(cells, [])):
            continue
        is_whole = list(map(kind_of, cells)) == list(map(kind_of, grid.rows[0]))
        is_comment = line.startswith(("#", "%")) and kind_of(cells[0]) is not Kind.LOST
        is_last = number == lines[-1][0] and not is_comment
        if (is_whole and len(over) > 1) or (is_last and any(map(is_like_a_number, over))):
            warning = f"line {number} was taken for part of the header, not for a sample"
            return [Notice("lines_left_out", warning)]
    return []


def check_length(facts: Facts, channel: Channel, count: int, ends_in_newline: bool) -> list[str]:
    """A short file that ends cleanly may be a gated export, so that is only a warning."""
    stated = facts.number(Key.LENGTH, channel.parts[0].position)
    if stated is None or count == stated:
        return []
    mismatch = f"the header gives {stated:,.0f} samples, but {count:,} are there"
    if count < stated and not ends_in_newline:
        raise SettingError(f"the file is truncated: {mismatch}")
    if count > stated > 0 and count % stated == 0 and channel.axis is None:
        raise SettingError(f"{mismatch}, so the file holds several segments: save one")
    if count < stated:
        return [Notice("truncated", f"{mismatch}: the file may be truncated")]
    return [Notice("length_mismatch", mismatch)]
