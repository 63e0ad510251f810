"""An instrument's past in bounded memory: all its recent results, and fewer the older they are."""

import math
import statistics
from array import array
from collections.abc import Iterator
from itertools import count, groupby, pairwise
from typing import NamedTuple

from ..messages import Message
from ..views.quantities import quantity
from ..views.tracks import clock_of

PER_OCTAVE = 128  # results kept for each doubling of age: about 1,800 out of a million
MOST_TONES = 32  # the strongest of each result
# How far a tone may move between two kept results and be the same tone: the larger of the two.
_REACH_BINS, _REACH_FRACTION = 2.0, 0.01
_OUTAGE_TURNS = 10  # missed in a row, before a chart's line is broken
_FIGURES = ("frequency_hz", "frequency_sigma_hz", "amplitude", "amplitude_sigma")


class Point(NamedTuple):
    seq: int
    clock: float
    is_alarmed: bool
    reach: float  # the least, in hertz
    centre: float
    tones: "array[float]"  # the figures of each, one after another

    def nearest(self, frequency: float) -> "array[float] | None":
        starts = range(0, len(self.tones), len(_FIGURES))
        start = min(starts, key=lambda start: abs(self.tones[start] - frequency), default=None)
        reach = max(self.reach, _REACH_FRACTION * abs(frequency - self.centre))
        if start is None or abs(self.tones[start] - frequency) > reach:
            return None
        return self.tones[start : start + len(_FIGURES)]


def stride(age: int) -> int:
    """Of the results that lie this many behind the newest, one in so many is kept."""
    return 1 << max((age // PER_OCTAVE).bit_length() - 1, 0)


def kept_between(first: int, last: int, newest: int) -> Iterator[int]:
    """The numbers worth having from `last` down to `first`."""
    seq = last
    while seq >= first:
        if excess := seq % stride(newest - seq):
            seq -= excess
        else:
            yield seq
            seq -= 1


class Trend:
    def __init__(self) -> None:
        self._points: dict[int, Point] = {}
        self._thin_at = PER_OCTAVE

    def add(self, result: Message, newest: int) -> None:
        tones = result["tones"][:MOST_TONES]
        figures = array("d", (tone[key] or 0.0 for tone in tones for key in _FIGURES))
        reach = _REACH_BINS / result["model"]["duration_s"]
        seq, is_alarmed = result["seq"], bool(result.get("alarms"))
        point = Point(seq, clock_of(result), is_alarmed, reach, result["centre_hz"], figures)
        self._points[seq] = point
        if len(self._points) >= self._thin_at:
            kept = (seq for seq in self._points if seq % stride(max(newest - seq, 0)) == 0)
            self._points = {seq: self._points[seq] for seq in kept}
            self._thin_at = len(self._points) + PER_OCTAVE // 4

    def newest_first(self) -> list[Point]:
        return [self._points[seq] for seq in sorted(self._points, reverse=True)]


def series(points: list[Point], frequency: float, seconds: float, *, is_chosen: bool) -> Message:
    """The tone that is now at this frequency, followed back from the first point.

    Where it is missing, one that `is_chosen` has a gap. Otherwise the strongest stands in.
    """
    points = _within(points, seconds)
    outages = _outages(points)
    rows: list[tuple[float, array[float] | None]] = []
    for point in points:
        if point.seq in outages:
            rows.append((point.clock, None))
        tone = point.nearest(frequency) or (None if is_chosen else point.tones[: len(_FIGURES)])
        frequency = tone[0] if tone else frequency
        rows.append((point.clock, tone))
    rows.reverse()
    reference = _round_reference([tone[0] for _, tone in rows if tone])
    shifts = {"frequency_hz": reference}
    return {
        "time": [clock for clock, _ in rows],
        "alarms": list(_alarms(points)),
        "reference_hz": reference,
        "reference": quantity(reference, "Hz", 15) if reference else "",
        **{
            key: [tone[n] - shifts.get(key, 0) if tone else None for _, tone in rows]
            for n, key in enumerate(_FIGURES)
        },
    }


def _within(points: list[Point], seconds: float) -> list[Point]:
    chosen: list[Point] = []
    for point in points:
        if points[0].clock - point.clock > seconds:
            break
        if not chosen or point.clock <= chosen[-1].clock:  # or the clock has since stepped back
            chosen.append(point)
    return chosen


def _outages(points: list[Point]) -> set[int]:
    """The results after which measuring stopped for a while."""
    paces = [(new.clock - old.clock) / (new.seq - old.seq) for new, old in pairwise(points)]
    # Only its neighbours tell a stop from a change of the interval.
    usual = (max(paces[max(n - 1, 0) : n] + paces[n + 1 : n + 2] or paces) for n in count())
    steps = zip(points[1:], paces, usual, strict=False)
    return {old.seq for old, pace, beside in steps if pace > _OUTAGE_TURNS * beside}


def _alarms(points: list[Point]) -> Iterator[tuple[float, float]]:
    """From each result that raised an alarm to the one that cleared the last."""
    end = points[0].clock if points else 0.0
    for is_alarmed, run in groupby(points, lambda point: point.is_alarmed):
        *_, oldest = run
        if is_alarmed:
            yield oldest.clock, end
        end = oldest.clock


def _round_reference(frequencies: list[float]) -> float:
    """A round frequency from which to count, so that the axis shows only the digits that move."""
    if len(set(frequencies)) < 2:
        return 0.0
    spread, middle = max(frequencies) - min(frequencies), statistics.median(frequencies)
    return 0.0 if 10 * spread > abs(middle) else round(middle, -math.ceil(math.log10(spread)))
