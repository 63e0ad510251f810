"""The sample rate that a table's header states."""

import math
import re

from ...notice import Notice
from .._units import HERTZ, SECONDS, Unit, parse_unit
from ._facts import Facts, Key

_FASTEST_SCALED = 1e11  # beyond it, the header's unit of time was the screen's, not the interval's
_TELLING_DIGITS = range(3, 7)  # with fewer an interval was chosen round, and with more it is exact


def stated_rates(facts: Facts, column: int) -> tuple[float, ...]:
    """Each way to read it, the likeliest first. `Horizontal Units` may or may not apply."""
    in_seconds = facts.number(Key.INTERVAL, column, Unit(SECONDS))
    if not in_seconds:
        rate = facts.number(Key.RATE, column, Unit(HERTZ))
        return (rate,) if rate else ()
    unit = parse_unit("".join(facts.values(Key.TIME_UNIT, column)[:1]))
    scaled = facts.number(Key.INTERVAL, column, unit) if unit and unit.base == SECONDS else None
    if scaled and scaled * _FASTEST_SCALED > 1:
        return 1 / scaled, 1 / in_seconds
    return (1 / in_seconds,)


def doubt_in_interval(facts: Facts, column: int, rate: float, warnings: list[str]) -> float:
    """The relative sigma of an interval such as 0.000977, which may be 1/1024 rounded in print."""
    printed = re.match(r"[0.,]*([\d.,]*)", "".join(facts.values(Key.INTERVAL, column)[:1]))
    digits = re.sub(r"\D", "", printed[1]) if printed else ""
    if len(digits) not in _TELLING_DIGITS or len(digits.rstrip("0")) < _TELLING_DIGITS[0]:
        return 0.0
    rounding = 0.5 / int(digits)
    for rounder in (
        float(f"{rate:.2e}" if len(digits) > 3 else f"{rate:.1e}"),
        2.0 ** round(math.log2(rate)),
    ):
        if 1e-9 < abs(rounder / rate - 1) < rounding:
            warning = (
                f"the header's interval gives {rate:.7g} Hz, but may be rounded from "
                f"{rounder:.7g} Hz: the sigmas allow for that, unless the rate is given"
            )
            warnings.append(Notice("coarse_times", warning))
            return rounding / math.sqrt(3)
    return 0.0
