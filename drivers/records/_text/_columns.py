"""What each column is: a time, a count of samples or a channel. Its unit outranks its title."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from .._channels import told_apart
from .._record import OVERLOAD
from .._units import (
    AXIS_TITLE,
    HERTZ,
    INDEX,
    SECONDS,
    TIME_TITLE,
    Unit,
    is_frequency_title,
    is_time_title,
    parse_unit,
)
from ._cells import SPACES, Kind, kind_of, quantity
from ._facts import Facts, Key
from ._grid import Grid
from ._titles import Title, find_titles, stray_unit

_INDEX_TITLE = re.compile(
    r"(sample|point|row)s?([\W_]?(no|nr|num(ber)?|index|#))?\.?|index|idx|seq(uence)?|n[or]?\.?|#",
    re.I,
)
_SEGMENT_TITLE = re.compile(r"(segment|seg|frame|sweep|record)([\W_]?(no|number|index|id))?", re.I)
_DATE_TITLE = re.compile(r"dat(e|um)(num)?", re.I)
_VOLTAGE_TITLE = re.compile(r"(ch(an(nel)?)?|c)[\W_]?([0-9]+|[a-h])|ampl|.*volt.*", re.I)
_NO_NAME = ("", "value", "volt", "waveform data")
_IQ_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))
_RISES_PER_FALL = 8  # in a time column, which falls only where a segment starts
_SURELY_FALLING = 50  # uneven steps down, with none up, that are unlikely in a signal
DIVISIONS = 20  # no screen has as many, so whole numbers that span more are ADC codes


class Role(Enum):
    TIME = auto()
    INDEX = auto()
    SEGMENT = auto()
    CHANNEL = auto()


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    title: Title
    unit: Unit | None  # None where the file gives none
    first_values: NDArray[np.float64]
    role: Role = Role.CHANNEL
    is_unit_assumed: bool = False


@dataclass(frozen=True)
class Channel:
    name: str
    parts: tuple[Column, ...]  # one column, or I and Q
    axis: Column | None

    @property
    def is_blank(self) -> bool:
        return not len(self.parts[0].first_values)

    @property
    def is_bookkeeping(self) -> bool:
        """Without a unit, and constant or counting and starting over, like the parts of a date."""
        values = self.parts[0].first_values
        if self.parts[0].unit is not None or len(self.parts) > 1:
            return False
        steps = np.diff(values)
        rises, falls = np.unique(steps[steps > 0]), -steps[steps < 0]
        is_whole = np.all(values == np.rint(values))
        return bool(not steps.any() or (is_whole and len(rises) == 1 and np.all(falls > rises[0])))


def find_channels(grid: Grid, facts: Facts) -> list[Channel]:
    columns = _with_roles(_read_columns(grid), facts)
    signals = [column for column in columns if column.role is Role.CHANNEL]
    if not signals:
        raise SettingError("the table has a time column, but no column of samples")
    signals = [_with_stated_unit(column, signals, columns, facts) for column in signals]
    if not stray_unit(grid, "V"):
        signals = list(map(_with_volts_assumed, signals))
    channels = [
        Channel(name, (column,), _axis_for(column, columns))
        for name, column in zip(_names(signals, facts), signals, strict=True)
    ]
    if tuple(channel.name.lower() for channel in channels) in _IQ_NAMES:
        i, q = signals
        if i.unit == q.unit:
            channels.insert(0, Channel("IQ", (i, q), channels[0].axis))
    return channels


def _read_columns(grid: Grid) -> list[Column]:
    titles = find_titles(grid)
    if not titles.get(grid.numeric[-1], Title()).name and grid.separator != SPACES:
        _require_full_rows(grid)
    still_blank = {
        position
        for position, title in titles.items()
        if position < grid.width and title.name and "=" not in title.text
        if not is_time_title(title.name)
        if all(kind_of(cell) is Kind.BLANK for cell in grid.cells(position))
    }
    columns = []
    for position in sorted({*grid.numeric, *still_blank}):
        title = titles.get(position, Title())
        cells = [found for cell in grid.cells(position) if (found := quantity(cell, grid.decimal))]
        bases = Counter(unit and Unit(unit.base) for value, unit in cells if value)
        own = max(bases, key=bases.__getitem__, default=None)
        unit = own or parse_unit(title.unit) or (Unit(title.unit) if title.unit else None)
        values = np.array([value * (unit.scale if unit else 1) for value, unit in cells])
        columns.append(Column(position, title, unit, values[np.abs(values) < OVERLOAD]))
    return columns


def _require_full_rows(grid: Grid) -> None:
    """An untitled column that only some rows reach may be the halves of numbers cut in two."""
    lengths = sorted({len(row) for row in grid.rows[1:-1]})
    if lengths and lengths[0] <= grid.numeric[-1]:
        raise SettingError(
            f"some rows have {lengths[0]} cells and others {lengths[-1]}: remove any thousands "
            "separators, or give each column a title"
        )


def _with_roles(columns: list[Column], facts: Facts) -> list[Column]:
    done: list[Column] = []
    for column in columns:
        if column.title.name == "X_Value" and facts.above(Key.DIMENSION, column.position + 1):
            column = replace(column, unit=Unit(SECONDS))  # LabVIEW's time
        # Only a column with samples after it, and neither samples nor a time just before it, is
        # taken for an axis on its shape alone.
        before = done[-1] if done and done[-1].position == column.position - 1 else None
        leads = before is None or before.role in (Role.INDEX, Role.SEGMENT)
        has_time = any(other.role is Role.TIME for other in done)
        role = _role(column, leads and column is not columns[-1], has_time, leads and not has_time)
        if len(columns) == 1 and not (role is Role.TIME and _is_monotonic(column.first_values)):
            role = Role.CHANNEL
        if role is Role.TIME and column.unit is None:
            stated = next(iter(facts.values(Key.TIME_UNIT, column.position)), None)
            if stated:
                column = replace(column, unit=parse_unit(stated) or Unit(stated))
        is_titled_by_unit = column.title.name == column.title.unit
        if (
            role is Role.CHANNEL
            and is_titled_by_unit
            and column.unit
            and column.unit.base == SECONDS
            and column.unit.scale > 1
        ):
            column = replace(column, unit=None)  # `hr` and `min` beside a time are not hours
        done.append(replace(column, role=role))
    return done


def _role(column: Column, leads: bool, has_time: bool, is_first: bool) -> Role:
    name, values = column.title.name, column.first_values
    base = column.unit.base if column.unit else None
    steps = np.diff(values)
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    is_axis = rises >= max(3, _RISES_PER_FALL * falls) or (
        falls == len(steps) > 2
        and (falls > _SURELY_FALLING or np.allclose(steps, steps[0], atol=0))
    )
    is_known = column.unit is not None and parse_unit(column.unit.base) is not None

    if base == SECONDS:
        return Role.TIME if is_axis or (len(values) and not has_time) else Role.CHANNEL
    if is_axis and (base == INDEX or (not is_known and _INDEX_TITLE.fullmatch(name))):
        return Role.INDEX if np.all(values == np.rint(values)) else Role.TIME
    if is_first and _is_spectrum(
        column, max(rises, falls) >= max(3, _RISES_PER_FALL * min(rises, falls))
    ):
        raise SettingError(
            "the first column is frequency, so this is a spectrum or a frequency response: "
            "save the waveform"
        )
    if is_known or base == INDEX or _VOLTAGE_TITLE.fullmatch(name) or not len(values):
        return Role.CHANNEL
    if _SEGMENT_TITLE.fullmatch(name) and not falls and rises < len(steps) / 2:
        return Role.SEGMENT
    if _DATE_TITLE.fullmatch(name) and is_axis and np.any(values != np.rint(values)):
        return Role.TIME
    if TIME_TITLE.fullmatch(name) and (is_axis or (leads and not has_time)):
        return Role.TIME
    if is_axis and (leads or (AXIS_TITLE.fullmatch(name) and not has_time)):
        return Role.INDEX if base is None and np.median(steps) == 1 else Role.TIME
    return Role.CHANNEL


def _is_monotonic(values: NDArray[np.float64]) -> bool:
    return len(values) > 2 and len(set(np.sign(np.diff(values))) - {0}) == 1


def _is_spectrum(column: Column, is_swept: bool) -> bool:
    """Whether a first column is titled as a frequency, or has no title and is a log sweep."""
    title, values = column.title, column.first_values
    if not is_swept:
        return False
    if column.unit:
        return column.unit.base in (HERTZ, "rad/s", "rad/sec")
    if title.name and not AXIS_TITLE.fullmatch(title.name):
        return is_frequency_title(title.name)
    if title.name.lower() == "t" or values.min() <= 0 or values.max() < 10 * values.min():
        return False
    ratios = np.diff(np.log(values))
    return bool(np.mean(np.abs(ratios / (np.median(ratios) or 1) - 1) < 0.1) > 0.9)


def _axis_for(channel: Column, columns: list[Column]) -> Column | None:
    """The nearest time on the left, or else any time, or else a count of samples."""
    left = [column for column in reversed(columns) if column.position < channel.position]
    for role in (Role.TIME, Role.INDEX):
        for column in left + columns:
            if column.role is role:
                return column
    if any(column.role is Role.SEGMENT for column in columns):
        raise SettingError("the table is in segments and has no time column: save one segment")
    return None


def _stated_for(key: Key, column: Column, groups: list[list[Column]], facts: Facts) -> str:
    """A column's value of a fact that has one value, or one for each column of a group."""
    values = facts.values(key, column.position)
    for group in groups:
        if len(values) == len(group):
            return values[[other.position for other in group].index(column.position)]
    return values[0] if values else ""


def _with_stated_unit(
    column: Column, signals: list[Column], columns: list[Column], facts: Facts
) -> Column:
    if label := facts.above(Key.COLUMN_UNIT, column.position):
        # Brackets in the title then hold a part of the name, unless they repeat the unit.
        name, _, text = column.title
        own = parse_unit(label) or Unit(label)
        title = Title(name if column.unit in (None, own) else text, label, text)
        return replace(column, unit=own, title=title)
    if column.unit is not None:
        return column
    stated = _stated_for(Key.VALUE_UNIT, column, [signals, columns], facts)
    unit = parse_unit(stated) or (Unit(stated) if re.fullmatch(r"\D+", stated) else None)
    values = column.first_values
    division = quantity(_stated_for(Key.DIVISION, column, [signals], facts), ".")
    is_whole = len(values) > 0 and np.all(values == np.rint(values))
    if is_whole and division and not division[1] and np.ptp(values) > DIVISIONS * division[0] > 0:
        unit = Unit("counts")
    return replace(column, unit=unit, title=column.title._replace(unit=stated))


def _with_volts_assumed(column: Column) -> Column:
    is_bare_input = column.unit is None and _VOLTAGE_TITLE.fullmatch(column.title.name)
    return replace(column, unit=Unit("V"), is_unit_assumed=True) if is_bare_input else column


def _names(signals: list[Column], facts: Facts) -> list[str]:
    """Titles, else the header's names, else positions; whichever first tells the columns apart."""
    titles = [column.title.name for column in signals]
    stated = [_stated_for(Key.NAME, column, [signals], facts) for column in signals]
    choices = [titles, [column.title.text for column in signals], stated]
    if all(title.lower() in _NO_NAME for title in titles):
        choices.insert(0, stated)
    for names in choices:
        if all(names) and len(set(names)) == len(names):
            return names
    return told_apart(titles)
