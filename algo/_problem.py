"""What a caller states: the signal's window and band, and what its instrument charges."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from ._errors import ProblemError

Method = Literal["auto", "pairs", "zoom", "blocks", "whole"]

MAX_TONES = 256
MAX_HARMONIC = 100
MAX_CYCLES = 1e13  # float64 holds the phase of the last of so many cycles to about a degree
MAX_TICKS = 2.0**50  # beyond it, float64 times no longer name single ticks
MIN_TICKS = 8
MIN_SAMPLES = 64
MAX_SAMPLES = 4_000_000
_ROUNDING = 1e-9  # forgiven where a duration or a band edge was worked out from the tick


@dataclass(frozen=True)
class Problem:
    """A signal to recover, in seconds and hertz.

    `tones` is an upper limit. With a `tick`, only its multiples are asked for. `max_samples`
    caps the samples taken; without it the cap follows from `tones` and the band.

    Sampling goes on until the floor is `dynamic_range` dB under the strongest tone, and until that
    tone's frequency has a sigma of `precision`. `at` names frequencies to measure whether or not a
    tone shows there. `harmonics` is the highest order counted as distortion of the tone nearest
    to `fundamental`, or else of the strongest.
    """

    duration: float
    band: tuple[float, float]
    tones: int = 16
    real: bool = False
    tick: float | None = None
    max_samples: int | None = None
    dynamic_range: float | None = None
    precision: float | None = None
    at: tuple[float, ...] = ()
    harmonics: int | None = None
    fundamental: float | None = None

    def __post_init__(self) -> None:
        require_positive("duration", self.duration, "seconds")
        require_count("tones", self.tones, 1, MAX_TONES)
        if self.max_samples is not None:
            require_count("max_samples", self.max_samples, MIN_SAMPLES, MAX_SAMPLES)
        self._check_band()
        if self.tick is not None:
            self._check_tick(self.tick)
        self._check_orders()

    @property
    def ticks(self) -> int | None:
        """How many multiples of the tick lie in the window."""
        if self.tick is None:
            return None
        exact = self.duration / self.tick
        return math.ceil(exact - min(exact * _ROUNDING, 0.5))

    def _check_band(self) -> None:
        try:
            low, high = map(float, self.band)
        except (TypeError, ValueError):
            raise ProblemError(f"band must be (low, high) in hertz, not {self.band!r}") from None
        object.__setattr__(self, "band", (low, high))
        if not (math.isfinite(low) and math.isfinite(high)):
            raise ProblemError(f"band must be finite, not ({low:g}, {high:g})")
        if low >= high:
            raise ProblemError(
                f"band ({low:g}, {high:g}) is reversed or empty: give low, then high"
            )
        if self.real and low < 0:
            raise ProblemError(
                f"band starts at {low:g} Hz, but a real signal's starts at 0 or above"
            )
        cycles = max(-low, high) * self.duration
        if cycles > MAX_CYCLES:
            raise ProblemError(
                f"band × duration is {cycles:.3g} cycles, beyond the limit of {MAX_CYCLES:g} "
                "where float64 loses the phase: shorten the duration"
            )

    def _check_orders(self) -> None:
        if self.dynamic_range is not None:
            require_positive("dynamic_range", self.dynamic_range, "decibels")
        if self.precision is not None:
            require_positive("precision", self.precision, "hertz")
        if self.harmonics is not None:
            require_count("harmonics", self.harmonics, 2, MAX_HARMONIC)
        try:
            object.__setattr__(self, "at", tuple(map(float, self.at)))
        except (TypeError, ValueError):
            raise ProblemError(f"at must be frequencies in hertz, not {self.at!r}") from None
        if len(self.at) > MAX_TONES:
            raise ProblemError(f"at has {len(self.at)} frequencies, and the limit is {MAX_TONES}")
        for frequency in self.at:
            self._require_in_band("at", frequency)
        if self.fundamental is not None:
            self._require_in_band("fundamental", self.fundamental)
            if self.harmonics is None:
                raise ProblemError("fundamental names the tone for distortion: set harmonics too")

    def _require_in_band(self, name: str, frequency: object) -> None:
        low, high = self.band
        if not isinstance(frequency, Real):
            raise ProblemError(f"{name} must be a frequency in hertz, not {frequency!r}")
        if not low <= float(frequency) <= high:
            raise ProblemError(
                f"{name} is {float(frequency):.10g} Hz, beyond the band of "
                f"{low:.10g} to {high:.10g} Hz"
            )

    def _check_tick(self, tick: float) -> None:
        require_positive("tick", tick, "seconds")
        ticks = self.duration / tick
        if not MIN_TICKS * (1 - _ROUNDING) <= ticks <= MAX_TICKS:
            raise ProblemError(
                f"duration holds {ticks:.3g} ticks of {tick:g} s; "
                f"it must hold from {MIN_TICKS} to {MAX_TICKS:.3g}"
            )
        low, high = self.band
        if self.real and high * tick > 0.5 * (1 + _ROUNDING):
            raise ProblemError(
                f"band reaches {high:g} Hz, but a tick of {tick:g} s allows {0.5 / tick:g} Hz "
                "(the Nyquist frequency): lower the band"
            )
        if (high - low) * tick > 1 + _ROUNDING:
            raise ProblemError(
                f"band is {high - low:g} Hz wide, but a tick of {tick:g} s allows {1 / tick:g} Hz: "
                "narrow the band"
            )


@dataclass(frozen=True)
class Costs:
    """How an instrument gives out samples, and what it charges for them in seconds.

    A `stored` record is read in runs: consecutive ticks or, with `stride`, evenly spaced ones.
    Each run costs `request`, plus `sample` for each value, and a strided one lasts at most `span`.
    A `triggered` instrument takes any time on a signal that repeats. A `free-running` one is asked
    once, for increasing times at least `spacing` apart. A record that is `held`, such as a file,
    is already in hand.
    """

    kind: Literal["stored", "triggered", "free-running"] = "stored"
    request: float = 0.0
    sample: float = 0.0
    stride: bool = True
    spacing: float = 0.0
    held: bool = False
    span: float = math.inf

    def __post_init__(self) -> None:
        if self.kind not in ("stored", "triggered", "free-running"):
            raise ProblemError(f"kind must be stored, triggered or free-running, not {self.kind!r}")
        if not all(0 <= cost < math.inf for cost in (self.request, self.sample, self.spacing)):
            raise ProblemError("request, sample and spacing must be finite and not negative")
        if not self.span > 0:
            raise ProblemError(f"span must be a positive number of seconds, not {self.span!r}")


def require_count(name: str, value: object, least: int, most: int) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ProblemError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def require_positive(name: str, value: object, unit: str) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ProblemError(f"{name} must be a positive number of {unit}, not {value!r}")
