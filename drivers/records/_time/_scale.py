"""The unit of a time column. One that had to be guessed is said aloud, or refused."""

import re

import numpy as np

from ...errors import SettingError
from ...notice import Notice
from .._units import HERTZ, SECONDS, TIME_TITLE
from ._axis import Axis, Floats

_DAY = 86400.0
_SERIAL_DATES = ((25_569, 73_051), (719_529, 767_011))  # 1970 to 2100 in Excel, and in MATLAB
_UNIX_TIMES = (9e8, 4.2e9)  # 1998 to 2103, in seconds
_FRACTIONS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_LONGEST_LOGGED = 600  # seconds; as fractions of a day, longer steps pass for a rate in hertz
_LOOKED_AT = 100
_WHOLE_STEP = 0.99  # times that step by whole numbers are often in a smaller unit than seconds


class UnknownUnit(SettingError):
    """The times cannot give the rate, though the user may."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}, or pass --rate HZ")


def seconds_in_unit(axis: Axis, head: Floats, step: float) -> tuple[float, Notice | None]:
    """The length of the unit, with a warning if that is a guess. `head` has the first times."""
    if axis.unit and axis.unit.base == SECONDS:
        return axis.unit.scale, None
    if axis.unit and axis.unit.base == HERTZ:
        raise SettingError(
            "the samples run along frequency, so this is a spectrum: save the waveform"
        )
    if axis.unit:
        raise UnknownUnit(
            f"{axis.label} rises like a time, but {axis.unit.base!r} is not a known unit of time: "
            "write s, ms, us or ns"
        )
    if unit := axis.stray_unit:
        raise UnknownUnit(
            f"the header mentions {unit!r}, but the time column has no unit: "
            f"title it 'Time ({unit})' or 'Time (s)'"
        )
    for name, scale in _FRACTIONS.items():
        if _UNIX_TIMES[0] < head[0] * scale < _UNIX_TIMES[1]:
            return scale, _guess(axis, f"{name} since 1970")
    may_be_dates = any(first < head[0] < last for first, last in _SERIAL_DATES)
    if may_be_dates and _are_dates(axis, head[:_LOOKED_AT], step):
        return _DAY, _guess(axis, "a spreadsheet's serial dates, which count days")
    if _may_be_time_of_day(head[0], step):
        return 1.0, _guess(axis, "seconds, but may hold a spreadsheet's fractions of a day")
    if TIME_TITLE.fullmatch(axis.title) and step < _WHOLE_STEP and not may_be_dates:
        return 1.0, None
    return 1.0, _guess(axis, "time in seconds")


def _are_dates(axis: Axis, head: Floats, step: float) -> bool:
    """Seconds since midnight lie in the same range, but are not printed to so many decimals."""
    if re.search("dat(e|um)", axis.title, re.I):
        return True
    if np.all(np.abs(head - head.round(4)) < 1e-9) or _is_round(step):
        return False
    if _is_logged(step):
        return True
    raise UnknownUnit(
        f"{axis.label} may hold a spreadsheet's serial dates or seconds: "
        "title it 'Time (days)' or 'Time (s)'"
    )


def _may_be_time_of_day(first: float, step: float) -> bool:
    """As seconds, such times would start far from zero and step at an odd rate, like 86,400 Hz."""
    is_odd = not (_is_round(step) or _is_round(1 / step))
    return _LOOKED_AT * step < first < 1 and is_odd and _is_logged(step)


def _is_logged(days: float) -> bool:
    """Whether a step is a round number of seconds, such as a logger is set to."""
    return days * _DAY < _LONGEST_LOGGED * 1.01 and _is_round(days * _DAY)


def _is_round(number: float) -> bool:
    return abs(float(f"{number:.1e}") / number - 1) < 2e-4


def _guess(axis: Axis, meaning: str) -> Notice:
    return Notice("time_unit_guessed", f"{axis.label} is taken for {meaning}")
