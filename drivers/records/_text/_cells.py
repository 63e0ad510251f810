"""Lines into cells, and cells into numbers."""

import csv
import re
import unicodedata
from datetime import UTC, datetime
from enum import Enum, auto
from functools import lru_cache

from .._units import SECONDS, Unit, parse_unit

SPACES = " "  # as a separator: any run of blanks
PADDING = " \t\u00a0\u200b\ufeff\0\x1a"
EITHER = ".,"  # as a decimal mark: the sample held whole numbers alone, so it did not tell


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    LOST = auto()
    TEXT = auto()


def _number_pattern(mark: str, groupers: str) -> re.Pattern[str]:
    grouped = "".join(rf"[1-9]\d{{0,2}}(?:[{grouper}]\d{{3}})+|" for grouper in groupers)
    return re.compile(
        rf"([+-]?) ?(?=[{mark}]?\d)({grouped}\d*)(?:[{mark}](\d+)|\.)?(?:[ed]([+-]?\d+))?",
        re.I | re.A,
    )


_GROUPERS = " '\u2019"
_NUMBERS = {
    ".": _number_pattern(".", "," + _GROUPERS),
    ",": _number_pattern(",", "." + _GROUPERS),
    EITHER: _number_pattern(EITHER, ""),
}
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_][^\d\s]*)")
_STAMP = re.compile(
    r"(?P<date>\d[\w./ -]{5,16}?[T ]+)?(\d\d?):(\d\d)"
    r"(?::(\d\d(?:[.,]\d+)?)|(?(date)|(?!)))"  # without a date, 12:30 may be minutes and seconds
    r" ?(?P<half>[AP]M)?(?:Z|[+-]\d\d:?\d\d)?",
    re.I | re.A,
)
_MINUTES = re.compile(r"(\d\d?):([0-5]\d[.,]\d+)", re.A)  # as Excel shows a time with decimals
_LOST = re.compile(
    r"[+-]? ?(nan|inf(inity)?|∞|\?+|1[.,]#\w+|o\.?l|ovld|ovf|(over|under)[ _-]?(load|range|flow)?"
    r"|clip(ped)?|err(or)?|n/?a|null|none|#[\w/]+[!?]|#n/?[av]|[-*#\u2013\u2014]+)",
    re.I,
)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and padding."""
    if separator == SPACES:
        line = line.replace("\t", " ").strip(PADDING)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split() if separator == SPACES else line.split(separator)
    return [cell.strip(PADDING) for cell in cells]


def plain_number(cell: str, decimal: str) -> float | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    match = _NUMBERS[decimal].fullmatch(cell)
    if not match:
        return None
    sign, whole, fraction, exponent = match.groups()
    if not whole.isdigit():
        whole = re.sub(r"\D", "", whole)
    return float(f"{sign}0{whole}.{fraction or 0}e{exponent or 0}")


def quantity(cell: str, decimal: str) -> tuple[float, Unit | None] | None:
    """The number in a cell, and the unit if the cell has its own: `1.5`, `20 mV`, `12:00:01.5`."""
    if (value := plain_number(cell, decimal)) is not None:
        return value, None
    if stamp := _STAMP.fullmatch(cell):
        return _seconds(stamp), Unit(SECONDS)
    if lap := _MINUTES.fullmatch(cell):
        return 60 * int(lap[1]) + float(lap[2].replace(",", ".")), Unit(SECONDS)
    if (match := _WITH_UNIT.fullmatch(cell)) and (unit := parse_unit(match[2])):
        value = plain_number(match[1], decimal)
        return None if value is None else (value, unit)
    return None


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.BLANK
    if _NUMBERS["."].fullmatch(cell) or quantity(cell, ".") or quantity(cell, ","):
        return Kind.NUMBER
    return Kind.LOST if _LOST.fullmatch(cell) else Kind.TEXT


def clock_time(cell: str) -> tuple[str, bool] | None:
    """For a clock time, the date that it has, and whether `quantity` counts that date in."""
    stamp = _STAMP.fullmatch(cell)
    return stamp and ((stamp["date"] or "").strip("T "), _moment(stamp) is not None)


def _moment(stamp: re.Match[str]) -> datetime | None:
    try:
        return datetime.fromisoformat(stamp[0].replace("/", "-"))
    except ValueError:
        return None


def _seconds(stamp: re.Match[str]) -> float:
    """Since 1970 for an ISO date. Any other date may be day or month first, so since midnight."""
    if (moment := _moment(stamp)) is None:
        hour = int(stamp[2])
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
        return hour * 3600 + int(stamp[3]) * 60 + float((stamp[4] or "0").replace(",", "."))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
