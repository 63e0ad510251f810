"""One measurement: arm the instrument, and carry times and values between it and the algorithm."""

import math
import re
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

import numpy as np

from ..algo import Problem, ProblemError, Request, Result, recover_record, recovery
from ..drivers.base import Capture, Driver, Notice, Times, Values
from ..drivers.excerpt import Excerpt
from .config import MeasureSettings
from .response import gain_range, without_response

Observer = Callable[[Request, Values], None]

_ROUNDING = 1e-9  # of the band's width, forgiven where an edge was worked out from the rate
_REUSED_BYTES = 2**23  # more than any array of a sparse reading, whose page faults cost 25 ms
_ORDERS = ("dynamic_range", "precision", "at", "harmonics", "fundamental")
_COUNTED_LOSSES = {"clipped", "late_samples"}  # drivers' warnings that count the samples lost
_PLAIN_COUNT = re.compile(r"\d+ of \d+ samples")  # likewise, from a driver that gives no codes


@dataclass(frozen=True)
class Measurement:
    """A result, with what it was taken from. Its frequencies leave out `capture.centre`.

    `result` has the instrument's response undone, except in its residual and noise. `as_sampled`
    keeps tones and noise on the one scale of the samples, as the `previous` of a measurement must.
    """

    result: Result
    as_sampled: Result
    capture: Capture
    problem: Problem
    time: datetime  # of arming
    elapsed: float

    @property
    def reads(self) -> int:
        """The exchanges with the instrument that fetched samples, of all channels."""
        return self.capture.reads + sum(other.reads for other in self.capture.channels.values())


def measure(
    driver: Driver,
    settings: MeasureSettings,
    *,
    previous: Result | None = None,
    observe: Observer | None = None,
) -> Measurement:
    """Recover the tones in one new capture of an open driver, starting from `previous` if given.

    `observe` is called after each read, and may raise to abandon the measurement.
    """
    began, started = datetime.now(UTC), time.monotonic()
    # Once glibc has freed a large array, it reuses smaller ones instead of mapping each anew.
    np.empty(_REUSED_BYTES, np.uint8)
    capture = driver.arm(settings.window)
    problem = pose(capture, settings)
    steps = plan(problem, capture, settings, previous)
    try:
        request = next(steps)
        while True:
            channel = capture if request.channel is None else capture.channels[request.channel]
            values = channel.read(request.times)
            if observe:
                observe(request, values)
            request = steps.send(values)
    except StopIteration as finished:
        as_sampled: Result = finished.value
    for channel in (capture, *capture.channels.values()):
        channel.finish()
    result = _with_warnings_of(capture, without_response(as_sampled, capture, problem.band))
    if isinstance(capture, Excerpt):
        result = _with_doubt_in_rate(result, capture.record.rate_sigma)
    return Measurement(result, as_sampled, capture, problem, began, time.monotonic() - started)


def pose(capture: Capture, settings: MeasureSettings) -> Problem:
    """The problem that the settings pose on this capture, or a `ProblemError`."""
    least, most = capture.band
    low, high = (edge - capture.centre for edge in settings.band) if settings.band else capture.band
    slack = (most - least) * _ROUNDING
    if low < least - slack or high > most + slack:
        why = f" at a tick of {capture.tick:g} s" if capture.tick else ""
        if capture.tick and max(-low, high) * capture.tick > 0.5:
            why += ", which sets the Nyquist frequency"
        raise ProblemError(
            f"band is {low + capture.centre:.10g} to {high + capture.centre:.10g} Hz, but the "
            f"instrument allows {least + capture.centre:.10g} to {most + capture.centre:.10g} Hz"
            f"{why}: narrow the band"
        )
    band = max(low, least), min(high, most)

    def in_baseband(name: str, frequency: float) -> float:
        if not band[0] - slack <= frequency - capture.centre <= band[1] + slack:
            raise ProblemError(
                f"{name} is {frequency:.10g} Hz, beyond the band of "
                f"{band[0] + capture.centre:.10g} to {band[1] + capture.centre:.10g} Hz"
            )
        return min(max(frequency - capture.centre, band[0]), band[1])

    fundamental, depth = settings.fundamental, settings.dynamic_range
    if depth is not None:  # undoing the response can raise the floor by this much more than a tone
        weakest, strongest = gain_range(capture, band)
        depth += round(20 * math.log10(strongest / weakest), 2)
    return Problem(
        duration=capture.duration,
        band=band,
        tones=settings.tones,
        real=capture.real,
        tick=capture.tick,
        max_samples=settings.max_samples,
        dynamic_range=depth,
        precision=settings.precision,
        at=tuple(in_baseband("at", frequency) for frequency in settings.at),
        harmonics=settings.harmonics,
        fundamental=None if fundamental is None else in_baseband("fundamental", fundamental),
    )


def plan(
    problem: Problem, capture: Capture, settings: MeasureSettings, previous: Result | None = None
) -> Generator[Request, Values, Result]:
    """The recovery, not yet begun, or a `ProblemError` if the method does not suit the capture."""
    if isinstance(capture, Excerpt) and capture.times is not None:
        _require_whole(settings, len(capture.times))
        return _at_own_times(problem, capture.times, tuple(capture.channels))
    further: dict[str, Any] = {"channels": tuple(capture.channels)} if capture.channels else {}
    return recovery(
        problem,
        settings.method,
        settings.seed,
        costs=capture.costs,
        previous=previous,
        rounds=settings.rounds,
        **further,
    )


def _require_whole(settings: MeasureSettings, count: int) -> None:
    cause = "the times are uneven, so every sample is fitted"
    if settings.method not in ("auto", "whole"):
        raise ProblemError(f"{cause}: use method auto or whole, not {settings.method}")
    if count > (settings.max_samples or count):
        raise ProblemError(f"{cause}, and there are {count:,}: raise max_samples, or leave it out")


def _at_own_times(
    problem: Problem, times: Times, channels: tuple[str, ...]
) -> Generator[Request, Values, Result]:
    """An uneven record leaves no choice of times, so all of it is read at once."""
    values, others = (yield Request(times, "fit")), {}
    for name in channels:
        others[name] = yield Request(times, "fit", name)
    orders = {name: getattr(problem, name) for name in _ORDERS}
    return recover_record(
        values, times=times, band=problem.band, tones=problem.tones, channels=others, **orders
    )


def _with_doubt_in_rate(result: Result, share: float) -> Result:
    """Each frequency is in doubt by the same share as the sample rate."""
    tones = (
        replace(tone, frequency_sigma=math.hypot(tone.frequency_sigma, share * tone.frequency))
        for tone in result.tones
    )
    return replace(result, tones=tuple(tones)) if share else result


def _with_warnings_of(capture: Capture, result: Result) -> Result:
    """Each thing said once. Both may count lost samples, but only the driver knows the cause."""
    codes = {str(warning): _code(warning) for warning in capture.warnings}
    for name, channel in capture.channels.items():
        codes |= {f"{name}: {w}": _code(w) for w in channel.warnings if w not in capture.warnings}
    has_counted = not _COUNTED_LOSSES.isdisjoint(codes.values()) or any(
        _PLAIN_COUNT.search(warning) for warning, code in codes.items() if code == "instrument"
    )
    for warning, code in zip_longest(result.warnings, result.warning_codes, fillvalue="unknown"):
        if not (has_counted and code == "lost_samples"):
            codes.setdefault(warning, code)
    return replace(result, warnings=tuple(codes), warning_codes=tuple(codes.values()))


def _code(warning: str) -> str:
    return warning.code if isinstance(warning, Notice) else "instrument"
