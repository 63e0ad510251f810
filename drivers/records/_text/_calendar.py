"""The day to which each clock time belongs, where no ISO date in the same cell says."""

import re
from datetime import date

from ...errors import SettingError
from ._cells import clock_time
from ._columns import Column

_DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4})[./ -](\d\d?|[a-z]{3})[./ -](\d{1,4})\.?", re.I | re.A)


class Calendar:
    """Follows the rows in order. With no date at all, a fall of over half a day is a midnight."""

    def __init__(self) -> None:
        self._days = 0
        self._date = ""
        self._time = 0.0

    def seconds_to_add(self, cells: list[str], axis: Column, time: float, line: int) -> float:
        """For the days that have passed, in the column's unit, as `time` is."""
        written, is_counted = clock_time(cells[axis.position]) or ("", True)
        if is_counted:
            return 0.0
        if not written and axis.position and _DATE.fullmatch(cells[axis.position - 1]):
            written = cells[axis.position - 1]
        day = _DAY / (axis.unit.scale if axis.unit else 1.0)
        if written and self._date and written != self._date:
            self._days += _days_between(self._date, written, line)
        elif not written and time < self._time - day / 2:
            self._days += 1
        self._date, self._time = written, time
        return self._days * day


def _days_between(before: str, after: str, line: int) -> int:
    """Either the day or the month may stand first. A step of one day settles which."""
    first, second = _readings(before), _readings(after)
    steps = {(second[order] - first[order]).days for order in first.keys() & second.keys()}
    if nearest := steps & {1, -1}:
        return nearest.pop()
    if len(steps) != 1:
        raise SettingError(
            f"line {line}: the days from {before} to {after} are in doubt: "
            "write dates as 2026-03-01"
        )
    return steps.pop()


def _readings(text: str) -> dict[str, date]:
    """The date in each order of year, month and day that makes sense of it."""
    if not (parts := _DATE.fullmatch(text)):
        return {}
    a, b, c = parts.groups()
    orders = ("ymd",) if len(a) == 4 else ("dmy", "mdy") if b.isdigit() else ("dmy",)
    found = {}
    for order in orders:
        try:
            middle = int(b) if b.isdigit() else _MONTHS.index(b.lower()) + 1
            year, month, day = ((int(a), middle, int(c))[order.index(part)] for part in "ymd")
            found[order] = date(year if year > 99 else 2000 + year, month, day)
        except ValueError:
            continue
    return found
