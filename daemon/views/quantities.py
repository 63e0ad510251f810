"""Numbers as an engineer writes them: SI prefixes, and no more digits than are known."""

import math
from decimal import Decimal

UNKNOWN = "-"

_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnµm", "", *"kMGT"], strict=True))
# "mFS", "kcounts" and "mdBm" would mislead, so any other unit stands bare.
_SI_UNITS = frozenset({"Hz", "Hz/s", "s", "Sa/s", "V", "A", "W", "Ω", "Pa", "N", "T", "m"})
_ABBREVIATIONS = {"full scale": "FS"}
_SIGMA_DIGITS = 2
_FLOAT_DIGITS = 15  # all that float64 is sure to hold
_DIGITS_WITHOUT_SIGMA = 6
_DEGREE_PLACES = 4  # finer than any instrument holds a phase


def quantity(value: float | None, unit: str, digits: int = 4) -> str:
    """`value` to at most `digits` significant figures: "2.5 MHz"."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return _written(_significant(value, digits).normalize(), unit)


def measured(value: float | None, sigma: float | None, unit: str) -> tuple[str, str]:
    """A value and its uncertainty, ending at the same decimal place: "1.0020 V", "± 1.5 mV"."""
    if value is None or sigma is None or not (math.isfinite(value) and 0 < sigma < math.inf):
        return quantity(value, unit, _DIGITS_WITHOUT_SIGMA), ""
    doubt = _significant(sigma, _SIGMA_DIGITS)
    exact = Decimal(value)
    place = doubt.adjusted() - _SIGMA_DIGITS + 1
    if value:  # neither digits that a float lacks, nor a value rounded away altogether
        place = min(max(place, exact.adjusted() - _FLOAT_DIGITS + 1), exact.adjusted())
    return _written(exact.quantize(Decimal(1).scaleb(place)), unit), f"± {_written(doubt, unit)}"


def known(value: float, sigma: float | None, digits: int) -> Decimal:
    """`value` to at most `digits` figures, and to fewer if `sigma` leaves the rest unknown."""
    if sigma and value:
        digits = min(digits, max(Decimal(value).adjusted() - Decimal(sigma).adjusted() + 1, 1))
    return _significant(value, digits) if value else Decimal(0)


def brief(value: float | None, sigma: float | None, unit: str, digits: int) -> str:
    """What is `known` of a value, with its unit."""
    return UNKNOWN if value is None else _written(known(value, sigma, digits), unit)


def degrees(radians: float | None, sigma: float | None) -> tuple[str, str]:
    """A phase and its uncertainty: "17.19°", "± 0.57°"."""
    if radians is None:
        return UNKNOWN, ""
    if not sigma:
        return f"{math.degrees(radians):z.2f}°", ""
    doubt = _significant(math.degrees(min(sigma, math.pi)), _SIGMA_DIGITS)
    places = min(max(_SIGMA_DIGITS - 1 - doubt.adjusted(), 0), _DEGREE_PLACES)
    least = 10.0**-_DEGREE_PLACES
    return f"{math.degrees(radians):z.{places}f}°", f"± {max(float(doubt), least):.{places}f}°"


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """The factor and the prefixed unit in which to show values of about `size`: 1e3, "kHz"."""
    power = _power(Decimal(size), unit) if math.isfinite(size) else 0
    return 10.0**power, _prefixed(power, unit)


def decibels(amplitude: float | None, reference: float | None) -> float | None:
    if not amplitude or not reference:
        return None
    return 20 * (math.log10(amplitude) - math.log10(reference))


def percent(fraction: float) -> str:
    return f"{_significant(100 * fraction, 3).normalize():f}%"


def _significant(value: float, digits: int) -> Decimal:
    return Decimal(f"{value:.{digits - 1}e}")


def _power(number: Decimal, unit: str) -> int:
    power = 3 * (number.adjusted() // 3)
    if unit == "s":
        power = min(power, 0)  # nobody counts in kiloseconds
    return power if number and unit in _SI_UNITS and power in _PREFIXES else 0


def _prefixed(power: int, unit: str) -> str:
    return _PREFIXES[power] + _ABBREVIATIONS.get(unit, unit)


def _written(number: Decimal, unit: str) -> str:
    power = _power(number, unit)
    scaled = number.scaleb(-power) if number else abs(number)
    style = "f" if not scaled or -6 <= scaled.adjusted() < 9 else "e"
    return f"{scaled:{style}} {_prefixed(power, unit)}".rstrip()
