"""The rate from the times, the header and the user, each checked against the others."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._record import settle_rate
from ._axis import Axis, Floats, Timed
from ._clock import Fit, line_through
from ._scale import UnknownUnit, seconds_in_unit
from ._uneven import find_grid

_AGREEMENT = 0.01  # headers print the interval to as few as three digits
_COARSE = 0.25  # steps; with more scatter than this, a missing row could hide in the rounding
_LEAST_SPAN = 50  # times the scatter; a shorter column gives the rate no better than a few percent
# The most chance that the times allow a rate of 1, 2, ... digits that is not the true one.
_CHANCES = (0.05, 0.05, 0.01, 1e-3, 1e-4, 1e-4)
_USUAL = 0.75  # a step that differs more from the median is a gap or a stutter
_CLOCKED = 0.5  # of the median; steps whose quartiles lie further apart follow no clock


def even_rate(
    axis: Axis, fit: Fit, head: Floats, given: float | None, warnings: list[str]
) -> tuple[float, float]:
    """The rate, and its relative sigma."""
    stated = next(iter(axis.stated_rates), None)
    counts_rows = axis.unit is None and math.isclose(fit.step, 1) and (stated or given)
    if axis.counts or counts_rows:
        return settle_rate(stated and stated / max(round(fit.step), 1), given, warnings), 0.0
    try:
        scale, guess = seconds_in_unit(axis, head, fit.step)
        if fit.step * fit.rows < _LEAST_SPAN * fit.scatter:
            raise UnknownUnit(
                "the times are printed too coarsely to give the rate: print more digits"
            )
    except UnknownUnit:
        if given is None and (axis.unit or stated is None):
            raise
        return settle_rate(stated, given, warnings), 0.0
    if guess and not (stated or given):
        warnings.append(guess)
    if fit.scatter > _COARSE * fit.step and fit.is_rounded:
        warning = "the times are printed too coarsely to show whether a row is missing"
        warnings.append(Notice("coarse_times", warning))
    rate, sigma = _reconcile(axis, fit, scale, given, warnings)
    return settle_rate(rate, given, warnings), 0.0 if given else sigma


def _reconcile(
    axis: Axis, fit: Fit, scale: float, given: float | None, warnings: list[str]
) -> tuple[float, float]:
    """The user's rate, the header's or a round one, if the times allow it; otherwise theirs."""
    measured = 1 / (fit.step * scale)
    least, most = 1 / (fit.longest * scale), 1 / (fit.shortest * scale)
    slack = (most - least) / 2 + 1e-12 * measured
    for claim in (given, *axis.stated_rates):
        if claim and least - slack <= claim <= most + slack:
            return claim, 0.0
    _check_header(axis, measured, given, warnings)
    if fit.is_rounded and (rate := _roundest(least, most)):
        return rate, 0.0
    return measured, fit.sigma


def _check_header(axis: Axis, measured: float, given: float | None, warnings: list[str]) -> None:
    if all(abs(rate / measured - 1) > _AGREEMENT for rate in axis.stated_rates or [measured]):
        stated = axis.stated_rates[0]
        conflict = f"the header gives {stated:.6g} samples a second, the times {measured:.6g}"
        thousands = math.log(stated / measured, 1000)
        if axis.unit is None and given is None and abs(thousands - round(thousands)) < _AGREEMENT:
            raise SettingError(f"{conflict}: give the time column a unit, or pass --rate HZ")
        warnings.append(Notice("header_rate_unused", f"{conflict}: the header was not used"))


def _roundest(least: float, most: float) -> float | None:
    """A rate between the two that is too round to be chance, itself or in its interval."""
    for digits, chance in enumerate(_CHANCES):
        for power in (1, -1):
            low, high = sorted((least**power, most**power))
            number = float(f"{(low + high) / 2:.{digits}e}")
            spacing = 10.0 ** (math.floor(math.log10(low)) - digits)
            if low <= number <= high and high - low < chance * spacing:
                return float(number**power)
    return None


def uneven_times(
    times: Floats, samples: NDArray[Any], axis: Axis, given: float | None, warnings: list[str]
) -> Timed:
    """Samples at rising times, in seconds from the first."""
    if grid := find_grid(times):
        ticks, fit = grid
        rate, sigma = even_rate(axis, fit, times, given, warnings)
        if fit.rows == len(ticks):
            return Timed(samples, rate, sigma)
        warning = (
            f"{fit.rows - len(ticks):,} of {fit.rows:,} rows are missing, the first after sample "
            f"{np.argmax(np.diff(ticks) > 1) + 1}: the rest are fitted at their own times"
        )
        warnings.append(Notice("missing_rows", warning))
        return Timed(samples, rate, sigma, ticks / rate)
    if axis.counts:
        raise SettingError(f"the index in {axis.label} is uneven: give each row a time")

    steps = np.diff(times)
    lower, median, upper = np.percentile(steps, [25, 50, 75])
    is_usual = np.abs(steps - median) < _USUAL * median
    has_clock = bool(upper - lower < _CLOCKED * median)
    step = float(steps[is_usual].mean() if has_clock else steps.mean())
    if is_usual.all():
        slope, strays = line_through(np.arange(len(times), dtype=np.float64), times)
        step = slope
        if given and np.abs(strays).max() < slope:
            warning = (
                f"the times jitter, but the rows are taken to be even at the given {given:.9g} Hz"
            )
            warnings.append(Notice("rate_replaced", warning))
            return Timed(samples, given)
    scale = _scale_of(axis, times, step, given, warnings)
    warning = (
        f"the times are uneven, with steps from {steps.min() * scale:.3g} to "
        f"{steps.max() * scale:.3g} s: the samples are fitted at their own times"
    )
    warnings.append(Notice("uneven_times", warning))
    return Timed(samples, 1 / (step * scale), 0.0, (times - times[0]) * scale, has_clock)


def _scale_of(
    axis: Axis, times: Floats, step: float, given: float | None, warnings: list[str]
) -> float:
    """Seconds for each unit of uneven times. The user's rate can only supply a missing unit."""
    try:
        scale, guess = seconds_in_unit(axis, times, step)
    except UnknownUnit:
        if given is None:
            raise
    else:
        if given is None:
            _check_header(axis, 1 / (step * scale), None, warnings)
            warnings += [guess] if guess else []
            return scale
        if guess is None:
            warning = "the given rate is not used, since the file has uneven times of its own"
            warnings.append(Notice("rate_unused", warning))
            return scale
    warning = f"{axis.label} has no known unit, so its usual step is taken for 1/{given:.9g} s"
    warnings.append(Notice("time_unit_guessed", warning))
    return 1 / (step * given)
