"""Whether a time column is even, and its step, without keeping the column.

Times are rounded in print, so steps may differ although the samples are even. The column is even
if some straight line passes within the rounding of every time. Only the times that stray furthest
in each short stretch can prevent that, so only those witnesses are kept.
"""

import math
from array import array
from typing import NamedTuple

import numpy as np

from ._axis import Floats

_PIECE = 1 << 16  # times summarised at once
_STRETCHES = 32  # in each piece
_HEAD = 1000  # times kept as they are
_JITTER = 0.01  # of a step, forgiven beyond the rounding: 2 degrees at the Nyquist frequency
_FEW_SLIPS = 8  # times printed to one step that slip fewer times than this have lost rows
_BISECTIONS = 60


class Fit(NamedTuple):
    """A straight line through the times."""

    step: float
    scatter: float  # the furthest that a printed time lies from the line
    rows: int
    shortest: float  # of the steps that the times allow
    longest: float
    sigma: float  # of the step, as a fraction of it
    is_rounded: bool  # rounding in print explains all the scatter

    @classmethod
    def scattered(cls, step: float, scatter: float, rows: int, independent: int) -> "Fit":
        """For times whose errors, so many of them `independent`, are not merely rounding."""
        doubt = min(2 * scatter / (step * rows), 0.5)
        shortest, longest = step * (1 - doubt), step * (1 + doubt)
        return cls(step, scatter, rows, shortest, longest, doubt / math.sqrt(independent), False)


class Clock:
    def __init__(self) -> None:
        self._waiting = array("d")
        self._count = 0
        self._first = 0.0
        self._pieces: list[tuple[int, float, float, float]] = []  # count, centre, mean, slope
        self._witnesses: list[Floats] = []  # rows of index and time
        self.head: Floats = np.empty(0)

    @classmethod
    def of(cls, times: Floats) -> "Clock":
        clock = cls()
        for start in range(0, len(times), _PIECE):
            clock.extend(times[start : start + _PIECE])
        return clock

    def extend(self, times: Floats) -> None:
        if len(self.head) < _HEAD:
            self.head = np.append(self.head, times[:_HEAD])
        self._waiting.frombytes(times.tobytes())
        if len(self._waiting) >= _PIECE:
            self._summarise()

    def _summarise(self) -> None:
        times, self._waiting = np.frombuffer(self._waiting), array("d")
        count = len(times)
        if not self._count:
            self._first = times[0]
        # A long column spends its time here, so the arrays are worked on in place.
        size = -(-count // _STRETCHES)
        stretches = np.zeros((-(-count // size), size))
        strays = np.subtract(times, self._first, out=stretches.reshape(-1)[:count])
        offsets = np.arange(-(count - 1) / 2, count / 2)
        mean = strays.mean()
        strays -= mean
        slope = np.einsum("i,i", offsets, strays) / _spread(count) if count > 1 else 0.0
        strays -= np.multiply(offsets, slope, out=offsets)
        self._pieces.append((count, self._count + (count - 1) / 2, mean, slope))

        starts = np.arange(0, count, size)
        chosen = [starts + stretches.argmin(1), starts + stretches.argmax(1), [0, count - 1]]
        # Each brings its neighbours, which show how finely times are printed there.
        near = np.concatenate(chosen)[:, None] + [-1, 0, 1]
        kept = np.unique(near.clip(0, count - 1))
        self._witnesses.append(np.column_stack([self._count + kept, times[kept]]))

        self._count += count

    def fit(self, *, exact: bool) -> Fit | None:
        """The line, if the times rise evenly. `exact` is for a count, which is never rounded."""
        if self._waiting:
            self._summarise()
        counts, centres, means, slopes = np.array(self._pieces).T
        middle, mean = (self._count - 1) / 2, np.average(means, weights=counts)
        moment = np.sum(slopes * _spread(counts) + counts * (centres - middle) * (means - mean))
        step = float(moment / _spread(self._count))
        if not step > 0:
            return None

        indices, times = np.concatenate(self._witnesses).T
        indices -= middle
        strays = times - self._first - mean - step * indices
        digit, single = (0.0, 0.0) if exact else _resolution(times)
        hides_slips = self._count * np.abs(step - digit) < _FEW_SLIPS * digit
        # A missing row is then a slip of one digit, so a little less than that is forgiven.
        rounding = np.where(hides_slips, digit * max(0.95 - 4 / self._count, 0), digit + single)
        noise, scatter = 4 * np.spacing(np.abs(times).max()), float(np.abs(strays).max())
        allowed = rounding / 2 + _JITTER * step + noise
        if _some_slope(indices, strays - allowed, strays + allowed) is None:
            return None
        # Times that happen to be round numbers look more coarsely printed than they are.
        allowed = np.minimum(rounding / 2, 2 * scatter) + noise
        if not (slopes_allowed := _slope_range(indices, strays - allowed, strays + allowed)):
            return Fit.scattered(step, scatter, self._count, independent=_STRETCHES)
        shortest, longest = (max(step + slope, step / 2) for slope in slopes_allowed)
        step = step if shortest <= step <= longest else (shortest + longest) / 2
        sigma = max(longest - step, step - shortest) / step / math.sqrt(3)
        return Fit(step, scatter, self._count, shortest, longest, sigma, True)


def line_through(ticks: Floats, times: Floats) -> tuple[float, Floats]:
    """The least-squares step for each tick, and how far each time strays from that line."""
    ticks, strays = ticks - ticks.mean(), times - times[0]
    strays -= strays.mean()
    step = float(np.einsum("i,i", ticks, strays) / np.einsum("i,i", ticks, ticks))
    strays -= np.multiply(ticks, step, out=ticks)
    return step, strays


def rounding_of(times: Floats) -> float:
    """The coarsest step in which any of the times seems to be printed or stored."""
    digits, singles = _resolution(np.concatenate([times[:_HEAD], times[-_HEAD:]]))
    return float((digits + singles).max())


def _spread(count: "int | Floats") -> "float | Floats":
    """The sum of squares of so many consecutive whole numbers about their mean."""
    return count * (count * count - 1) / 12


def _resolution(times: Floats) -> tuple[Floats, Floats]:
    """For each time, its decade's last printed digit, and a float32's if it may have been one."""
    sizes = np.abs(times)
    decades = np.floor(np.log10(np.maximum(sizes, sizes[sizes > 0].min())))
    digits, singles = np.zeros((2, len(times)))
    for decade in np.unique(decades):
        within = decades == decade
        group, digit = sizes[within], 10.0**decade
        noise = 4 * np.spacing(group)
        while np.any(np.abs(group - np.rint(group / digit) * digit) > noise):
            digit /= 10
        digits[within] = digit
        # Whole numbers are float32s by chance, and show no sign of having been rounded to one.
        if np.any(group != np.rint(group)):
            rounded = group.astype(np.float32)
            if np.all(np.abs(rounded - group) <= digit / 2 + noise):
                singles[within] = np.spacing(rounded)
    return digits, singles


def _slope_range(x: Floats, lows: Floats, highs: Floats) -> tuple[float, float] | None:
    """The least and the greatest slope of a line that passes between all `lows` and `highs`."""
    if (found := _some_slope(x, lows, highs)) is None:
        return None

    def edge(inside: float, outside: float) -> float:
        for _ in range(_BISECTIONS // 3):
            slope = (inside + outside) / 2
            fits = (lows - slope * x).max() <= (highs - slope * x).min()
            inside, outside = (slope, outside) if fits else (inside, slope)
        return outside

    steepest = _steepest(x, lows, highs)
    return edge(found, -steepest), edge(found, steepest)


def _some_slope(x: Floats, lows: Floats, highs: Floats) -> float | None:
    """That of a line between all `lows` and `highs`, if any is. The misfit is convex in it."""
    most = _steepest(x, lows, highs)
    least = -most
    for _ in range(_BISECTIONS):
        slope = (least + most) / 2
        floor, ceiling = lows - slope * x, highs - slope * x
        if floor.max() <= ceiling.min():
            return slope
        if x[floor.argmax()] > x[ceiling.argmin()]:
            least = slope
        else:
            most = slope
    return None


def _steepest(x: Floats, lows: Floats, highs: Floats) -> float:
    return float(2 * max(np.abs(lows).max(), np.abs(highs).max()) / np.ptp(x))
