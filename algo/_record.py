"""The one-line way in for samples that are already in hand, evenly spaced or not."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Values
from ._conclusion import Others, conclude
from ._errors import ProblemError
from ._problem import MIN_TICKS, Costs, Problem, require_positive
from ._recovery import drive, recovery
from ._result import Request, Result
from ._sampling.points import Points
from ._sampling.sampler import Sampler, checked
from ._search.whole import MAX_TICKS, search_whole
from ._threads import one_thread

MAX_UNEVEN = 2**23  # samples, and cells of band: each costs several times what an even one does
CROWDED = 4  # times the usual density, beyond which samples share one weight


def recover_record(
    values: ArrayLike,
    rate: float | None = None,
    times: ArrayLike | None = None,
    band: tuple[float, float] | None = None,
    tones: int = 16,
    *,
    channels: Mapping[str, ArrayLike] | None = None,
    **orders: Any,
) -> Result:
    """The tones in an array, sampled at `rate` a second or at `times` in seconds.

    With neither, the rate is 1. The window starts at the earliest time, and the band is by default
    all that the samples support. NaN marks a lost sample. `channels` are further arrays of the
    same times, by name, and `orders` are the other keywords of `Problem`.
    """
    arrays: dict[str | None, Values] = {None: np.asanyarray(values)}
    arrays |= {name: np.asanyarray(each) for name, each in (channels or {}).items()}
    first = arrays[None]
    if first.ndim != 1 or len(first) < MIN_TICKS:
        raise ProblemError(
            f"values must be one row of {MIN_TICKS} samples or more, not of shape {first.shape}"
        )
    for name, array in arrays.items():
        if array.shape != first.shape:
            raise ProblemError(f"channel {name} has shape {array.shape}, not {first.shape}")
    if rate is not None and times is not None:
        raise ProblemError("give rate or times, not both")
    real = not np.iscomplexobj(first)
    if times is not None:
        seconds = _checked_times(times, len(first))
        step = float(np.ptp(seconds)) / (len(seconds) - 1)
        grid = seconds[0] + step * np.arange(len(seconds))
        # Times that are even but for their own rounding are an even record.
        if np.abs(seconds - grid).max() > 4 * np.spacing(np.abs(seconds).max()):
            return _uneven(arrays, seconds, band or supported_band(seconds, real), tones, orders)
        rate = 1 / step
    require_positive("rate", rate := 1.0 if rate is None else rate, "samples a second")
    band = band or (0.0 if real else -rate / 2, rate / 2)
    problem = Problem(len(first) / rate, band, tones, real, 1 / rate, **orders)

    def answer(request: Request) -> Values:
        return np.take(arrays[request.channel], np.rint(request.times * rate).astype(np.int64))

    return drive(
        recovery(problem, seed=0, costs=Costs(held=True), channels=[*(channels or ())]), answer
    )


def supported_band(times: ArrayLike, real: bool = True) -> tuple[float, float]:
    """The band that uneven times can be trusted with: up to half of their usual rate."""
    seconds = np.unique(_checked_times(times, np.size(times)))
    top = 0.5 / _usual_step(np.diff(seconds))
    return (0.0 if real else -top), top


def _usual_step(steps: Floats) -> float:
    """Neither a simulator's crowded steps nor a logger's gaps change it much.

    It is the step under which the first eighth of the time passes, long gaps aside.
    """
    ordered = np.sort(steps)
    passed = np.cumsum(np.minimum(ordered, 8 * ordered[len(ordered) * 15 // 16]))
    shortest = float(ordered[np.searchsorted(passed, passed[-1] / 8)])
    # Where steps jitter about one value, it is their mean that sets the aliases.
    return float(ordered[(ordered >= shortest / 1.5) & (ordered < 1.5 * shortest)].mean())


def _checked_times(times: ArrayLike, count: int) -> Floats:
    try:
        seconds = np.asarray(times, np.float64)
    except (TypeError, ValueError):
        raise ProblemError("times must be numbers, in seconds") from None
    if seconds.shape != (count,):
        raise ProblemError(f"there are {count} values, but times has shape {seconds.shape}")
    if not np.isfinite(seconds).all():
        raise ProblemError("times must all be finite")
    if len(np.unique(seconds[:: max(count // 1024, 1)])) < MIN_TICKS > len(np.unique(seconds)):
        raise ProblemError(f"times must hold {MIN_TICKS} different ones or more")
    return seconds


def _uneven(
    arrays: Mapping[str | None, Values],
    seconds: Floats,
    band: tuple[float, float],
    tones: int,
    orders: Mapping[str, Any],
) -> Result:
    order = np.argsort(seconds, kind="stable")
    seconds = seconds[order] - seconds[order[0]]
    step = _usual_step(np.diff(np.unique(seconds)))
    problem = Problem(seconds[-1] + step, band, tones, not np.iscomplexobj(arrays[None]), **orders)
    if len(seconds) > MAX_UNEVEN:
        raise ProblemError(f"uneven times are limited to {MAX_UNEVEN} samples, not {len(seconds)}")
    if (cells := (problem.band[1] - problem.band[0]) * problem.duration) > MAX_UNEVEN:
        raise ProblemError(
            f"band × duration is {cells:.3g} cycles, and for uneven times the limit is "
            f"{MAX_UNEVEN}: narrow the band, or leave out the longest gaps"
        )
    times = seconds / problem.duration
    samplers = {
        name: Sampler(problem, MAX_TICKS, np.random.default_rng(0), name) for name in arrays
    }
    samples = {}
    for name, sampler in samplers.items():
        sampler.keep(times, checked(arrays[name], len(times), problem.real)[order])
        samples[name] = _weighted(sampler.points(), step / problem.duration)
    others: Others = {
        name: (samples[None], samples[name], samplers[name].scale)
        for name in arrays
        if name is not None
    }
    with one_thread():
        return conclude(samplers[None], search_whole(samplers[None], samples[None]), others)


def _weighted(points: Points, step: float) -> Points:
    """Samples crowded into far less than the usual step say little more than a few of them."""
    reach = 2 * step
    near = np.searchsorted(points.times, points.times + reach) - np.searchsorted(
        points.times, points.times - reach
    )
    if near.max() <= CROWDED * math.ceil(2 * reach / step) / 2:
        return points
    return replace(points, weights=np.minimum(1, 2 * reach / step / near))
