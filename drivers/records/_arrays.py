"""Files of named arrays: HDF5, MATLAB, TDMS and .npz.

Such a file has no fixed layout. Its long arrays are channels, unless one is named or shaped like a
time. The rate, the unit and the scale come from the nearest attribute or single number with a usual
name.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..notice import Notice
from ._channels import choose_channel
from ._guards import require_room
from ._record import Record, Samples, only_rises, settle_rate
from ._time import Axis, Timed, timed_by
from ._units import HERTZ, SECONDS, Unit, is_frequency_title, is_time_title, parse_unit, split_title

Facts = Mapping[str, Any]

SHORTEST = 8  # samples; a shorter array is a setting
_MOST_COLUMNS = 256  # a wider matrix is an image, or a pile of segments

# Patterns for a name's letters, in lower case.
_RATE = r"(analog)?sampl(e|ing)(rate|freq(uency)?)|samprate|fs|sr|srate|fsample"
_INTERVAL = (
    r"x(inc(rement)?|spacing)|wfincrement|[xt]interval|d(elta)?t"
    r"|(sampl(e|ing)|time)(interval|period|step)"
)
_VAGUE_RATE, _VAGUE_INTERVAL = "rate", "ts|interval|increment|spacing"
_UNIT = r"y?units?(string)?"
_AXIS_UNIT = r"(wf)?xunits?(string)?"
_TIME_NAME = re.compile(r"tout|times|timestamps|t(ime)?_?(vec(tor)?|axis|array)", re.I)


@dataclass(frozen=True, eq=False)
class Array:
    """An array that has not been read yet."""

    path: str  # with a slash after each group or structure that holds it
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], NDArray[Any]]
    facts: Sequence[Facts] = ()  # its own, then those of each group around it
    name: str = ""  # where the format has a better one than the path
    mapped: Callable[[], Samples] | None = None  # a way to leave the samples on disk

    @property
    def leaf(self) -> str:
        return self.path.rpartition("/")[2]


def read_arrays(
    arrays: Sequence[Array], channel: str | None, rate: float | None, *, has_counts: bool = True
) -> Record:
    """One channel, by default the first of the longest. `has_counts`: integers are raw codes."""
    series = [part for array in arrays for part in _series_in(array)]
    clocks = [one for one in series if _is_time(one)]
    signals = [one for one in series if one not in clocks]
    if not signals:
        found = "a time, but no array" if clocks else "no array"
        raise SettingError(f"the file holds {found} of at least {SHORTEST} samples")
    first = max(signals, key=lambda one: one.shape)
    beside = [one for one in signals if one.shape == first.shape and one is not first]
    if _nearest(first, clocks) is None and _is_unnamed_axis(first, beside, channel):
        clocks.append(first)
        signals.remove(first)
        first = beside[0]

    names = [one.name or one.path for one in signals]
    chosen = first
    if channel is not None:
        by_path = (one for one in signals if one.path == channel.strip("/"))
        chosen = next(by_path, None) or signals[choose_channel(names, channel)]
    _require_waveform(chosen, series)

    warnings: list[str] = []
    timed = _place_in_time(chosen, _nearest(chosen, clocks), rate, warnings)
    unit, gain, offset = _unit_of(chosen), 1.0, 0.0
    if chosen.dtype.kind in "iu" and (step := _number(_fact(chosen, "yinc(rement)?"))):
        gain, offset = step, _number(_fact(chosen, "yorg|yorigin")) or 0.0
    elif chosen.dtype.kind in "iu" and has_counts:
        unit = unit or Unit("counts")
    unit = unit or Unit("")
    return Record(
        **timed._asdict(),
        scale=gain * unit.scale,
        offset=offset * unit.scale,
        unit=unit.base,
        channel=chosen.name or chosen.path,
        channels=tuple(names),
        real=chosen.dtype.kind != "c",
        warnings=tuple(warnings),
    )


def _series_in(array: Array) -> Iterator[Array]:
    """The array as runs of numbers: itself, its fields, or its rows or columns."""
    shape = tuple(length for length in array.shape if length != 1)
    if not 0 < len(shape) <= 2 or max(shape) < SHORTEST or min(shape) < 1:
        return

    @cache
    def whole() -> NDArray[Any]:
        require_room(size=math.prod(shape) * array.dtype.itemsize, samples=max(shape))
        return array.load().reshape(shape)

    def part(label: object, key: Any, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        return Array(f"{array.path}/{label}", shape, dtype, lambda: whole()[key], array.facts)

    if array.dtype.names == ("real", "imag"):
        join = partial(_complex_of, whole)
        yield from _series_in(replace(array, dtype=np.dtype(complex), load=join, mapped=None))
    elif array.dtype.names:
        for field in array.dtype.names:
            yield from _series_in(part(field, field, array.dtype[field], shape))
    elif array.dtype.kind not in "iufcM":
        return
    elif len(shape) == 1:
        yield replace(array, shape=shape, load=whole)
    elif shape[0] != shape[1] and min(shape) <= _MOST_COLUMNS:
        for n in range(min(shape)):
            yield part(n, np.s_[:, n] if shape[0] > shape[1] else n, array.dtype, (max(shape),))


def _complex_of(load: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    values = load()["real"].astype(complex)
    values.imag = load()["imag"]
    return values


def _is_time(array: Array) -> bool:
    if array.dtype.kind == "M":
        return True
    name = split_title(array.leaf)[0]
    is_named = is_time_title(name) or _TIME_NAME.fullmatch(name)
    return bool(is_named) and name.lower() != "x" and array.dtype.kind != "c"


def _is_unnamed_axis(array: Array, beside: list[Array], wanted: str | None) -> bool:
    """Whether the first array, for which the file gives no rate, rises as a time does."""
    if _stated_rate(array, []) or array.dtype.kind == "c" or wanted in (array.path, array.leaf):
        return False
    if not only_rises(array.mapped() if array.mapped else array.load()):
        return False
    if not beside:
        raise SettingError(
            f"{array.path} only rises, like a time axis, and no samples stand beside it"
        )
    return not is_frequency_title(array.leaf)


def _nearest(array: Array, others: list[Array]) -> Array | None:
    """Of those that are as long, the one that shares most groups with `array`."""
    alike = (other for other in others if other.shape == array.shape)

    def shared(other: Array) -> int:
        pairs = zip(array.path.split("/"), other.path.split("/"), strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))

    return max(alike, key=shared, default=None)


def _require_waveform(array: Array, series: list[Array]) -> None:
    axis = _nearest(array, [one for one in series if _is_time(one) or is_frequency_title(one.leaf)])
    along = _text(_fact(array, _AXIS_UNIT))
    if axis and not _is_time(axis) and only_rises(axis.load()):
        along = HERTZ
    if (parse_unit(along) or Unit("")).base == HERTZ:
        raise SettingError(
            "the samples run along frequency, so this is a spectrum: save the waveform"
        )
    if (segments := _number(_fact(array, "numsegments")) or 1) > 1:
        raise SettingError(f"the file holds {segments:g} segments: save one")


def _place_in_time(
    array: Array, clock: Array | None, given: float | None, warnings: list[str]
) -> Timed:
    if clock is None:
        stated = _stated_rate(array, [] if given else warnings)
        rate = settle_rate(stated, given, warnings)
        return Timed(array.mapped() if array.mapped else array.load(), rate)
    times, (title, written) = clock.load(), split_title(clock.leaf)
    written = written or _text(_fact(replace(clock, facts=clock.facts[:1]), _UNIT))
    if times.dtype.kind == "M":
        times, written = (times - times[0]) / np.timedelta64(1, "s"), SECONDS
    unit = parse_unit(written) or (Unit(written) if written else None)
    stated = _stated_rate(array, [])
    axis = Axis(
        clock.path,
        "time" if _is_time(clock) and "dat" not in title else title,
        unit,
        counts=not _is_time(clock) and times[1] - times[0] == 1,
        stated_rates=(stated,) if stated else (),
    )
    return timed_by(times, array.load(), axis, given, warnings)


def _stated_rate(array: Array, warnings: list[str]) -> float | None:
    """From the nearest facts that give one. Names such as `rate` may mean other things."""
    along = parse_unit(_text(_fact(array, _AXIS_UNIT)))
    tick = along.scale if along and along.base == SECONDS else 1.0
    for patterns in ((_RATE, _INTERVAL), (_VAGUE_RATE, _VAGUE_INTERVAL)):
        for facts in array.facts:
            rates = dict(_rates_in(facts, *patterns, tick))
            if not rates:
                continue
            name, rate = next(iter(rates.items()))
            if not all(math.isclose(rate, other, rel_tol=1e-3) for other in rates.values()):
                return None
            if patterns[0] == _VAGUE_RATE:
                warning = f"{name} is taken to give the sample rate, of {rate:.9g} Hz"
                warnings.append(Notice("rate_guessed", warning))
            return rate
    return None


def _rates_in(facts: Facts, rate: str, interval: str, tick: float) -> Iterator[tuple[str, float]]:
    for key, value in facts.items():
        name, written = (key, "") if re.fullmatch(rate, _letters(key)) else split_title(key)
        unit, number = parse_unit(written), _number(value)
        if number is None or number <= 0:
            continue
        if re.fullmatch(rate, _letters(name)):
            yield key, number * (unit.scale if unit else 1.0)
        elif re.fullmatch(interval, _letters(name)):
            yield key, 1 / number / (unit.scale if unit else tick)


def _unit_of(array: Array) -> Unit | None:
    written = _text(_fact(array, _UNIT)) or split_title(array.leaf)[1]
    return parse_unit(written) or (Unit(written) if written else None)


def _fact(array: Array, pattern: str) -> Any:
    found = (v for f in array.facts for key, v in f.items() if re.fullmatch(pattern, _letters(key)))
    return next(found, None)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _number(value: Any) -> float | None:
    try:
        number = float(np.asarray(value).item())
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _text(value: Any) -> str:
    value = np.asarray(value).item() if np.size(value) == 1 else None
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else ""
