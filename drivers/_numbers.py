"""The numbers in instruments' replies, in every spelling that IEEE 488.2 and SCPI allow."""

import math
import re

NO_VALUE = 9.9e37  # SCPI's infinity. Its not-a-number lies just above

_DECIMAL = r"(?P<mantissa>[-+]?(?:\d+\.?\d*|\.\d+))(?: *E *(?P<exponent>[-+]?\d{1,5}))?"
_OTHER_BASES = r"#(?P<base>H(?=[0-9A-F]+\b)|Q(?=[0-7]+\b)|B(?=[01]+\b))(?P<digits>\w{1,64})"
_NUMBER = re.compile(
    rf'(?:[*:A-Z]\S* +)?"?(?:{_DECIMAL} *(?P<suffix>[A-Z/]*)|{_OTHER_BASES})"?',
    re.IGNORECASE | re.ASCII,
)
_BASES = {"H": 16, "Q": 8, "B": 2}
_SMALL_UNITS, _LARGE_UNITS = ("V", "A", "S"), ("HZ", "SA/S", "S/S", "PTS")
_POWERS = {"": 0, "P": -12, "N": -9, "U": -6, "K": 3, "MA": 6, "G": 9}


def parse_number(reply: str, unit: str | None = None) -> float:
    """The number in a reply, which may carry a header and a unit: `SARA 1.00E+09Sa/s`.

    A multiplier, as in `500mV` or `1.00GSa/s`, is read only where the caller names the `unit`:
    replies ignore case, so the unit alone says whether M is milli or mega.
    """
    match = _NUMBER.fullmatch(reply.strip())
    if match and match["base"]:
        return int(match["digits"], _BASES[match["base"].upper()])
    power = _power(match["suffix"].upper(), unit) if match else None
    if match and power is not None:
        number = float(f"{match['mantissa']}e{int(match['exponent'] or 0) + power}")
        if math.isfinite(number):
            return number
    raise ValueError("a number was expected")


def _power(suffix: str, unit: str | None) -> int | None:
    if suffix in (*_SMALL_UNITS, *_LARGE_UNITS):
        return 0
    if unit is None:
        return None if suffix else 0
    powers = _POWERS | {"M": -3 if unit.upper() in _SMALL_UNITS else 6}
    return powers.get(suffix.removesuffix(unit.upper()))
