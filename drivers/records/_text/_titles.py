"""The title and the unit that stand above each column."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .._units import is_time_title, parse_unit, split_title
from ._cells import SPACES, Kind, kind_of, split
from ._facts import Key, facts_in
from ._grid import Grid

_ROWS_SEARCHED = 4  # upwards from the samples
_WORDY = 3  # words; a title seldom has more
_VALUE = re.compile(r"^[+-]?\d[\d.,:/ -]*(e[+-]?\d+)?$|\d[.,]\d\d+(e[+-]?\d+)?$", re.I)
_SPOILT = re.compile(r"[+-]?\d+\D")
_BRACKETS = re.compile(r"[(\[{<].*[)\]}>]")
_KEY_AND_NUMBER = re.compile(r"(\D+)[:=]\s*[-+]?\.?\d")
_SETTING = re.compile(r"(\w+ )?(mode|model|firmware|version|format|coupling|operator|type)", re.I)
_END_OF_SETTINGS = re.compile(r"(\W*(waveform )?data\W*)+", re.I)
_SPACED_TITLES = (  # ways in which titles stand above columns that blanks separate
    re.compile(r"\S+(?: \S+)*"),
    re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]"),
    re.compile(r"\S[^)\]]*[)\]]"),
)


class Title(NamedTuple):
    name: str = ""
    unit: str = ""
    text: str = ""  # as written


def find_titles(grid: Grid) -> dict[int, Title]:
    """By column. A row of units outranks a unit within a title."""
    lines = [line for line in grid.header if re.search(r"\w", line)][-_ROWS_SEARCHED:]
    if len(lines) > 1 and grid.width > 1 and _END_OF_SETTINGS.fullmatch(lines[-1]):
        lines = [line for line in lines if is_time_title(split(line, grid.separator)[0])]
    rows = [row for line in reversed(lines) if (row := _aligned(line, grid))]
    first = grid.numeric[0]
    candidates = [row for row in rows if _can_be_titles(row, grid)]
    named = [row for row in candidates if not _is_units(row, grid)]
    timed = [row for row in named if is_time_title(row[first])]
    titles = next(iter(timed + named), None)
    units = next((row for row in rows if row is not titles and _is_units(row, grid)), None)

    if (
        titles
        and grid.width == 1
        and len(titles[0].split()) > _WORDY
        and not _aligned(lines[-1], grid)
    ):
        titles = None  # a caption above settings
    if titles is None:
        titles, units = units or [], None  # such as `second,Volt` with nothing above it
    elif units is None and titles is not rows[0]:
        below = rows[rows.index(titles) - 1]  # units, some of which are unknown, such as `ms,degC`
        has_unit = any(parse_unit(below[column]) for column in grid.numeric)
        units = below if has_unit and not any(facts_in(below, [])) else None

    found = {}
    for column, text in enumerate(titles):
        name, unit = split_title(text)
        beneath = units[column] if units and column < len(units) else ""
        if column not in grid.numeric and kind_of(beneath) is Kind.NUMBER:
            continue  # a fact and its value, such as Increment
        if not unit and name.upper() not in ("A", "H", "W") and parse_unit(name):
            unit = name
        if kind_of(beneath) is Kind.TEXT and (parse_unit(beneath) or not parse_unit(unit)):
            unit = beneath.strip("()[]{}<> ")
        found[column] = Title(name, unit, text)
    return found


def stray_unit(grid: Grid, base: str) -> str | None:
    """A multiple of `base` that the header mentions, other than as the unit of a number."""
    for line in grid.header:
        for word in re.finditer(r"(\d\W{0,2})?([^\W\d_]+)", line):
            unit = None if word[1] else parse_unit(word[2])
            if unit and unit.base == base and unit.scale < 1:
                return word[2]
    return None


def _aligned(line: str, grid: Grid) -> list[str] | None:
    """The line as one cell for each column, if it can be read so."""
    line = line.lstrip("#%!/\ufeff")
    if grid.separator != SPACES and (grid.separator in line or grid.width == 1):
        row = split(line, grid.separator)
        if grid.width == 1 and re.search(r"[,\t]\s*\S|[:=]", _BRACKETS.sub("", line)):
            return None  # a key and its value
        return row + [""] * (grid.numeric[-1] + 1 - len(row))
    rows = (row for row in _splittings(line) if len(row) == grid.numeric[-1] + 1)
    # Above another separator, a caption may have as many words as there are columns.
    return next((row for row in rows if grid.separator == SPACES or is_time_title(row[0])), None)


def _splittings(line: str) -> Iterator[list[str]]:
    yield from (split(line, separator) for separator in ",;\t" if separator in line)
    if '"' in line:
        yield split(line, SPACES)
    yield from (pattern.findall(line) for pattern in _SPACED_TITLES)


def _can_be_titles(row: list[str], grid: Grid) -> bool:
    cells = [row[column] for column in grid.numeric]
    stated = next(facts_in(row, []), None)
    if stated and stated.column == 0 and stated.key is not Key.NAME:
        return False
    if row[0].endswith((":", "=")) and not (cells[-1].endswith(":") or _is_units(row, grid)):
        return False  # a key and its values
    if _is_settings(cells):
        return False
    if any(holds_value(cell) for cell in cells):
        return False
    if all(_SPOILT.match(cell) and is_like_a_number(cell) for cell in cells):
        return False
    # A channel's title may be a number, but `Points,1000` is a key and its value.
    lead = next(filter(None, row), "")
    if any(map(str.isdigit, cells)) and not (lead.isdigit() or is_time_title(lead)):
        return False
    if any(map(is_time_title, [row[0], *cells])) or _is_units(row, grid):
        return True
    is_key = grid.numeric[0] > 0 and bool(row[0]) and not any(grid.cells(0))
    return any(cells[1:] or cells) and not is_key


def _is_settings(cells: list[str]) -> bool:
    """Whether a row that has a cell for each column is `a=1,b=2` or `Mode,Detail` all the same."""
    if any(map(is_time_title, cells)):
        return False
    if len(cells) == 2 and _SETTING.fullmatch(cells[0]):
        return True
    keys = [found[1] for cell in cells if (found := _KEY_AND_NUMBER.match(cell))]
    return len(set(keys)) == sum(map(bool, cells)) > 0  # whereas `CH:1,CH:2` are titles


def holds_value(cell: str) -> bool:
    """Whether a cell is a quantity or a date, or ends in a decimal. Digits may name a channel."""
    return (kind_of(cell) is Kind.NUMBER or bool(_VALUE.search(cell))) and not cell.isdigit()


def is_like_a_number(cell: str) -> bool:
    """As a sample is, even one that noise on the line has spoilt."""
    digits, letters = len(re.findall(r"\d", cell)), len(re.findall(r"[^\W\d]", cell))
    return holds_value(cell) or digits > letters


def _is_units(row: list[str], grid: Grid) -> bool:
    if any(fact.key is Key.TIME_UNIT for fact in facts_in(row, [])):
        return False
    cells = [row[column] for column in grid.numeric if row[column].strip("-")]
    return bool(cells) and all(parse_unit(cell) or _BRACKETS.fullmatch(cell) for cell in cells)
