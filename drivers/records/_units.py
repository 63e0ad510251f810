"""Units as files spell them, and the titles that carry them."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """A value written in this unit is `scale` of the `base` unit."""

    base: str
    scale: float = 1.0


SECONDS, HERTZ, INDEX = "s", "Hz", "index"

_BASES = {
    SECONDS: "s sec secs second seconds sek sekunde sekunden seconde secondes с сек 秒",  # noqa: RUF001
    "V": "v volt volts в",
    "A": "a amp amps ampere amperes",
    "W": "w watt watts",
    HERTZ: "hz hertz s/s sa/s sps samples/s sample/s samples/sec samples/second",
}
_PREFIXES = {
    1e-15: "f femto",
    1e-12: "p pico",
    1e-9: "n nano н",
    1e-6: "u μ micro мк",
    1e-3: "m milli м",
    1.0: "",
    1e3: "k kilo",
    1e6: "mega",
    1e9: "g giga",
}
_UNPREFIXED = {
    Unit(SECONDS, 1e-3): "millis 毫秒",
    Unit(SECONDS, 1e-6): "micros 微秒",
    Unit(SECONDS, 60.0): "min mins minute minutes",
    Unit(SECONDS, 3600.0): "h hr hrs hour hours",
    Unit(SECONDS, 86400.0): "day days",
    Unit(INDEX): "sequence samples points pts",
    Unit("counts"): "counts lsb",
}
_LOOK_ALIKES = {"pa", "fs", "gs", "ks", "ga", "fa"}  # pascals, full scale, gauss and the like
_UNITS = {
    prefix + spelling: Unit(base, scale)
    for base, spellings in _BASES.items()
    for spelling in spellings.split()
    for scale, prefixes in _PREFIXES.items()
    for prefix in prefixes.split(" ")
    if prefix + spelling not in _LOOK_ALIKES
} | {spelling: unit for unit, spellings in _UNPREFIXED.items() for spelling in spellings.split()}

_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # as East Asian keyboards type
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]\s*(?:in )?([^()\[\]{}<>]*?)\s*[)\]}>]")
_SUFFIXED = re.compile(
    r"(.+?)(\s*/\s*|\s+(?i:in)\s+|,\s*|[\s_.:-]+|(?<=\d)(?=m?V$)|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)"
)
_SPICE = re.compile(r"([VI])\(([\w,:]+)\)")
_ELAPSED = re.compile(r"([a-z]+?)[\s_]?elapsed", re.I)
_NOT_A_UNIT = re.compile(r"x?[\d:]+x?", re.I)  # a number, or a probe's attenuation
_OTHER_UNIT = re.compile(
    r".+[\s_/]([hkM]?Pa|m?bar|psi|°[CF]|deg[CF]?|rad|rpm|dB[mV]?|[cmuµn]m|k?Nm?|[muµn]T|[kM]?[Oo]hm|lux)"
)
_TIME = "(date)?time(stamp)?|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間"
TIME_TITLE = re.compile(rf"(.*[\W_])?({_TIME})([\W_].*)?", re.I)
AXIS_TITLE = re.compile(r"[xt]|x[\W_]?(axis|values?)", re.I)
_FREQUENCY_TITLE = re.compile(r"f|fr[eé][qck]\w*\.?|частота|频率|周波数", re.I)
_CURRENT = re.compile(r"i\d*|.*curr.*", re.I)


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells in any letter case, with or without brackets."""
    spelling = unicodedata.normalize("NFKC", text).strip("()[]{}<> .")
    if spelling == "pA":
        return Unit("A", 1e-12)
    unit = _UNITS.get(spelling.casefold().replace(" ", ""))
    # Case is often lost, so m is mega for a rate and milli for all else, bar the exact mHz.
    if unit == Unit(HERTZ, 1e-3) and spelling != "mHz" and not spelling.lower().startswith("milli"):
        return Unit(HERTZ, 1e6)
    return unit


def split_title(title: str) -> tuple[str, str]:
    """A title's name and the text of its unit: `CH1 (mV)`, `t/ms`, `time_us`, `Time in s`."""
    title = " ".join(title.translate(_WIDE_BRACKETS).split())
    if match := _SPICE.fullmatch(title):
        base, unit = "V" if match[1] == "V" else "A", parse_unit(match[2])
        if unit is None or unit.base != base or match[2] in "av":
            return title, base  # the voltage of a node or the current through a part
    if match := _BRACKETED.fullmatch(title):
        return (title, "") if _NOT_A_UNIT.fullmatch(match[2]) else (match[1], match[2])
    if parse_unit(title):
        return title, ""
    if (match := _ELAPSED.fullmatch(title)) and parse_unit(match[1]):
        return title, match[1]
    if (match := _SUFFIXED.fullmatch(title)) and _is_unit_suffix(*match.groups()):
        return match[1], match[3]
    other = _OTHER_UNIT.fullmatch(title)
    return title, other[1] if other else ""


def is_time_title(text: str) -> bool:
    """Strictly so, for `Time offset` and `Time base` are keys in a header."""
    return bool(re.fullmatch(f"{_TIME}|{AXIS_TITLE.pattern}", split_title(text)[0], re.I))


def is_frequency_title(text: str) -> bool:
    name, written = split_title(text)
    unit = parse_unit(written or name)
    return unit.base == HERTZ if unit else bool(_FREQUENCY_TITLE.fullmatch(name))


def _is_unit_suffix(name: str, joint: str, suffix: str) -> bool:
    if parse_unit(suffix) in (None, Unit(INDEX)) or suffix.lower() in ("min", "amp"):
        return False
    if len(suffix) > 1 or joint.strip().lower() in ("/", "in"):
        return True
    # A lone letter may be part of the name: Channel A, Phase V, accel_h.
    if suffix in "aA":
        return bool(_CURRENT.fullmatch(name))
    return suffix in "sSvV" and name.lower() not in ("phase", "channel", "ch")
