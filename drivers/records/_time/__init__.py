"""From a column of times to a sample rate, or to the times at which to fit.

A column is even if a straight line passes within the rounding of every time (`_clock`). Minimum
and maximum pairs are merged first, and rows are put in order. What is still uneven keeps its times
(`_uneven`). Then the times get their unit (`_scale`), and are checked against the header's rate and
the user's (`_rate`).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._record import OVERLOAD
from ._axis import Axis, Floats, Timed
from ._clock import Clock
from ._pairs import PEAK_DETECT, are_pairs, mean_of_pairs, require_pairs
from ._rate import even_rate, uneven_times
from ._uneven import (
    MOST_ROWS,
    are_batched,
    fit_batches,
    in_order,
    merge_repeats,
    spread_batches,
)

__all__ = [
    "PEAK_DETECT",
    "Axis",
    "Clock",
    "Timed",
    "mean_of_pairs",
    "require_pairs",
    "timed",
    "timed_by",
]


def timed_by(
    times: NDArray[Any], samples: NDArray[Any], axis: Axis, given: float | None, warnings: list[str]
) -> Timed:
    """As `timed`, for times that are already in memory."""
    with np.errstate(invalid="ignore"):
        times = np.asarray(times, np.float64)
    if len(times) < 2 or not (times.min() > -OVERLOAD and times.max() < OVERLOAD):
        raise SettingError(f"{axis.label} does not give each of several samples a time")
    return timed(samples, axis, Clock.of(times), lambda: times, given, warnings)


def timed(
    samples: NDArray[Any],
    axis: Axis,
    clock: Clock,
    read_times: Callable[[], Floats],
    given: float | None,
    warnings: list[str],
) -> Timed:
    """The samples in order of time. `clock` has seen their times, which are read only at need."""
    head = clock.head[: len(clock.head) // 2 * 2]
    is_doubled = np.array_equal(head[::2], head[1::2]) and np.all(np.diff(head[::2]))
    if is_doubled and are_pairs(samples):
        times = read_times()[: len(samples) // 2 * 2]
        if np.array_equal(times[::2], times[1::2]):
            return timed_by(times[::2], mean_of_pairs(samples, warnings), axis, given, warnings)
    if fit := clock.fit(exact=axis.counts):
        return Timed(samples, *even_rate(axis, fit, clock.head, given, warnings))

    if len(samples) > MOST_ROWS:
        raise SettingError(
            f"{axis.label} is uneven or out of order, and such a record may have {MOST_ROWS:,} "
            "samples at most: save a shorter stretch"
        )
    times = read_times()
    if (order := in_order(times, axis, warnings)) is not None:
        return timed_by(times[order], samples[order], axis, given, warnings)
    if are_batched(times):
        warning = (
            f"rows share their times in {axis.label}, so they are taken to be evenly spaced "
            "between its changes: a missing row would not show"
        )
        warnings.append(Notice("shared_times", warning))
        if fit := fit_batches(times, is_rate_given=given is not None):
            return Timed(samples, *even_rate(axis, fit, clock.head, given, warnings))
        times = spread_batches(times)
    return uneven_times(*merge_repeats(times, samples, warnings), axis, given, warnings)
