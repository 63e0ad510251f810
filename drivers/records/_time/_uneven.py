"""Times that are out of order, shared by several rows, or simply uneven."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from ._axis import Axis, Floats
from ._clock import Fit, line_through, rounding_of

MOST_ROWS = 1 << 24  # several arrays of this length are held at once

_SLIP = 5  # usual steps by which a late row may go back; further is a new segment
_MOST_SLIPS = 0.05  # of the rows; a column that falls more often is no time
_SHARED = 0.1  # of the rows; fewer repeats are a simulator's breakpoints or a logger's stutter
_BATCHES_ADRIFT = 1.5  # from a straight line, within which batches show no gap
_OFF_GRID = 0.01  # of a step, forgiven beyond the rounding, as for even times
_EMPTIEST_GRID = 100  # ticks for each sample; a finer grid is only that of the printed digits


def in_order(times: Floats, axis: Axis, warnings: list[str]) -> slice | NDArray[np.intp] | None:
    """The order in which to take the rows, unless they are in order already."""
    steps = np.diff(times)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not rises + falls:
        raise SettingError(f"the time in {axis.label} never increases: print more digits")
    if not falls:
        return None
    if falls > rises and times[-1] < times[0] and rises <= _MOST_SLIPS * len(steps):
        warning = f"the time in {axis.label} counts down, so the rows are read last to first"
        warnings.append(Notice("time_reversed", warning))
        return slice(None, None, -1)
    worst = int(steps.argmin())
    is_slip = -steps[worst] <= _SLIP * np.median(steps[steps > 0]) if rises else False
    if not is_slip or falls > max(_MOST_SLIPS * len(steps), 1):
        raise SettingError(
            f"the {'index' if axis.counts else 'time'} in {axis.label} goes back from "
            f"{times[worst]:.9g} to {times[worst + 1]:.9g} after sample {worst + 1}, so the file "
            "holds several segments or rows out of order: save one segment"
        )
    warning = f"rows were put in order of time, which goes back after sample {worst + 1}"
    warnings.append(Notice("rows_sorted", warning))
    return np.argsort(times, kind="stable")


def are_batched(times: Floats) -> bool:
    """Whether rows were stamped in batches, as a serial monitor or a coarse clock does."""
    return bool(np.mean(times[1:] == times[:-1]) > _SHARED)


def fit_batches(times: Floats, *, is_rate_given: bool) -> Fit | None:
    """A line through batches that show no gap, or through any whose rate the user vouches for."""
    step, strays = line_through(np.arange(len(times), dtype=np.float64), times)
    gaps = np.diff(times)
    gaps, scatter = gaps[gaps > 0], float(np.abs(strays).max())
    if scatter > _BATCHES_ADRIFT * np.median(gaps) and not is_rate_given:
        return None
    return Fit.scattered(step, scatter, len(times), independent=len(gaps))


def spread_batches(times: Floats) -> Floats:
    """Each batch's rows about its stamp, at the usual pace, but clear of its neighbours."""
    stamps, firsts, sizes = np.unique(times, return_index=True, return_counts=True)
    gaps = np.diff(stamps)
    pace = np.median(gaps) / sizes.mean()
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    places = np.arange(len(times)) - np.repeat(firsts + (sizes - 1) / 2, sizes)
    spread: Floats = times + places * np.repeat(np.minimum(pace, room / sizes), sizes)
    return spread


def merge_repeats(
    times: Floats, samples: NDArray[Any], warnings: list[str]
) -> tuple[Floats, NDArray[Any]]:
    """One sample for each time: the mean of those that share it."""
    firsts = np.flatnonzero(np.append(True, times[1:] > times[:-1]))
    if len(firsts) == len(times):
        return times, samples
    warning = f"{len(times) - len(firsts):,} rows repeat the time before, and are averaged with it"
    warnings.append(Notice("shared_times", warning))
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.add.reduceat(samples, firsts, dtype=np.result_type(samples, np.float64))
        return times[firsts], sums / np.diff(firsts, append=len(times))


def find_grid(times: Floats) -> tuple[Floats, Fit] | None:
    """Each time's tick and their line, if these are even times with some rows missing."""
    steps = np.diff(times)
    step = steps[steps < 1.5 * steps.min()].mean()
    if times[-1] - times[0] > _EMPTIEST_GRID * len(times) * step:
        return None
    ticks = np.zeros(len(times))
    np.cumsum(np.rint(steps / step), out=ticks[1:])
    step, strays = line_through(ticks, times)
    scatter, digit = float(np.abs(strays).max()), rounding_of(times)
    if digit > step / 2 and np.mean(steps < 1.5 * step) < _SHARED:
        return None
    if scatter > _OFF_GRID * step + (digit if digit < step / 2 else 0):
        return None
    fit = Fit.scattered(step, scatter, int(ticks[-1]) + 1, independent=len(times))
    return ticks, fit._replace(is_rounded=scatter <= digit)
