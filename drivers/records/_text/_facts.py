"""What a header says about the samples, wherever it says it.

A fact is a known key with values to its right (`Sample Interval,1e-9`), in its own cell
(`tInc = 1e-9`) or beneath it (`Increment`), above the samples or beside them.
"""

import re
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from .._record import OVERLOAD
from .._units import Unit, parse_unit, split_title
from ._cells import EITHER, SPACES, Kind, kind_of, quantity, split
from ._grid import Grid

_SIDE_HEADER_ROWS = 64
_LOOSE_SEPARATOR = re.compile(r"[;\t]|(?<!\d),|,(?!\d)|\s{2,}")
_KEY_AND_VALUE = re.compile(r"(.*?)(?:\s*[:=]\s*|\s+(?=[\d.]))(.*)")
_SENTENCE_END = re.compile(r"(?<=[^\W\d])\.(?: |$)")
_PER_CHANNEL = re.compile(r"\b(?:CH\d|Analog):\s*(\S+)", re.I)


class Key(Enum):
    """Each as a pattern for its letters, in lower case."""

    INTERVAL = (
        r"(x|t|time)?inc(r|rement)?|(sampl(e|ing)|time)(interval|period|step)|interval"
        r"|d[tx]|delta[tx]|hresolution|horiz(ontal)?interval"
    )
    RATE = r"(sampl(e|ing)|scan)(rate|freq(uency)?)|fs|rate|abtastrate"
    LENGTH = r"recordlength|segmentsize"
    SEGMENTS = r"(numberof)?segments|segmentcount|fastframecount"
    POINT_FORMAT = r"pointformat|ptfmt"
    NAME = r"source|channel(name|data)?|tracename"
    TIME_UNIT = r"(horizontal|time|h|x)units?"
    VALUE_UNIT = r"(vertical|v|y)?units?"
    COLUMN_UNIT = r"yunitlabel"
    DIMENSION = r"xdimension"
    DIVISION = r"verticalscale"
    VOLT_BASE = r"voltbase"


class Fact(NamedTuple):
    key: Key
    column: int  # of the key
    unit: str  # as in `Sample Interval (us)`
    values: list[str]
    row: list[str]


class Facts:
    def __init__(self, grid: Grid) -> None:
        self._decimals = (grid.decimal, EITHER, ".")
        rows = [header_cells(line, grid) for line in grid.header]
        beside = [_without(grid.numeric, row) for row in grid.rows[:_SIDE_HEADER_ROWS]]
        rows = [row for row in rows + beside if any(row)]
        self._facts = [
            fact
            for row, below in zip(rows, [*rows[1:], []], strict=False)
            for fact in facts_in(row, below)
        ]

    def values(self, key: Key, column: int) -> list[str]:
        return next((fact.values for fact in self._near(key, column)), [])

    def above(self, key: Key, column: int) -> str:
        """The cell of a fact's row that stands over a column, in a header that is aligned so."""
        rows = (fact.row for fact in self._near(key, column) if fact.column == 0 < column)
        return "".join(next(rows, [])[column:][:1])

    def number(self, key: Key, column: int, usual: Unit | None = None) -> float | None:
        """A positive count, or a quantity in the base of `usual`, its unit unless it has one."""
        for fact in self._near(key, column):
            first, after = [*fact.values, ""][:2]
            first = _SENTENCE_END.split(first)[0]
            if key is Key.INTERVAL and self.above(Key.DIMENSION, column):
                first = self.above(key, column)  # LabVIEW gives each channel its own
            found = next(filter(None, (quantity(first, mark) for mark in self._decimals)), None)
            if found is None or not 1 / OVERLOAD < found[0] < OVERLOAD:
                continue
            if usual is None:
                return found[0]
            if first.isdigit() and re.fullmatch(r"\d+\D*", after):
                continue  # a comma has cut the number in two
            unit = found[1] or (parse_unit(fact.unit) if fact.unit else parse_unit(after) or usual)
            if unit and unit.base == usual.base:
                return found[0] * unit.scale
        return None

    def _near(self, key: Key, column: int) -> list[Fact]:
        """Nearest on the left first, since channels side by side each have their own header."""
        found = (fact for fact in self._facts if fact.key is key)
        return sorted(found, key=lambda fact: (fact.column > column, abs(column - fact.column)))


def header_cells(line: str, grid: Grid) -> list[str]:
    line = line.lstrip("#%!/ \ufeff")
    if grid.separator == SPACES or grid.separator not in line:
        return [cell.strip('" ') for cell in _LOOSE_SEPARATOR.split(line)]
    return split(line, grid.separator)


def facts_in(row: list[str], below: list[str]) -> Iterator[Fact]:
    for column, cell in enumerate(row):
        inline = _KEY_AND_VALUE.fullmatch(cell)
        name, unit = split_title(inline[1] if inline else cell)
        letters = re.sub(r"[\W_]", "", name.lower())
        key = next((key for key in Key if re.fullmatch(key.value, letters)), None)
        if key is None:
            continue
        values = [inline[2]] if inline and inline[2] else []
        for value in row[column + 1 :]:
            if not value:
                break
            values += _PER_CHANNEL.findall(value) or [value]
        if values:
            yield Fact(key, column, unit, values, row)
        if not inline and column < len(below) and kind_of(below[column]) is Kind.NUMBER:
            yield Fact(key, column, unit, [below[column]], [])


def _without(columns: list[int], row: list[str]) -> list[str]:
    return ["" if column in columns else cell for column, cell in enumerate(row)]
