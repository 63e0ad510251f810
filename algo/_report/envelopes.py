"""What kind of line an envelope makes, and the figures of its nearest perfect form."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from .._arrays import Floats, turn
from .._lines.line import Line
from .._lines.rivals import STEADY
from .._result import Kind

LEVEL = 0.15  # rms swing of an amplitude that still counts as steady, beside a moving frequency
EXPLAINED = 0.9  # of a variance, that a decay or a sweep must explain to give a line its name


class Trend(NamedTuple):
    """A straight line through a quantity, weighted by the line's energy."""

    middle: float  # its value at the energy's mean time
    slope: float
    scatter: float  # rms about the straight line


class Envelope:
    """A line's size and phase, on a grid fine enough to follow them."""

    def __init__(self, line: Line) -> None:
        count = int(
            np.clip(16 * line.span + (8 * line.track.pace if line.track else 0), 256, 2**17)
        )
        self.times = (np.arange(count) + 0.5) / count
        wave, known = line.at(self.times, line.frequency), line.cycles(self.times)
        self.sizes = np.abs(wave)
        self.weights = np.square(self.sizes) + 1e-300
        self.weights /= self.weights.sum()
        self.mean_time = self.mean(self.times)
        self.spread = max(self.deviation(self.times), 1 / count)
        self.cycles = known + np.unwrap(np.angle(wave * turn(-known))) / (2 * np.pi)
        # From one point to the next, so that a jump of phase where the line is nil has no weight.
        steps = wave[1:] * wave[:-1].conj()
        self._rates = np.diff(self.cycles) * count
        self._rate_weights = np.abs(steps) / (np.abs(steps).sum() or 1.0) + 1e-300
        self.phase = self._trend(self.cycles)
        steady = np.abs(np.mean(wave * turn(-self.phase.slope * self.times)))
        self.departure = math.sqrt(max(1 - steady**2 / (np.mean(self.sizes**2) or 1.0), 0))
        self.swing = float(self.sizes.std() / (np.sqrt(np.mean(self.sizes**2)) or 1.0))

        self.onset, self.growth = line.onset, self._trend(np.log(self.sizes + 1e-300))
        if line.track or line.degree:
            risen = int(np.argmax(self.sizes > self.sizes.max() / 2))
            after = self._trend(np.log(self.sizes + 1e-300), risen)
            if risen and after.slope < 0:
                self.onset, self.growth = float(self.times[risen]), after

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values)

    def deviation(self, values: Floats) -> float:
        return math.sqrt(self.mean(np.square(values - self.mean(values))))

    def _trend(self, values: Floats, first: int = 0) -> Trend:
        return _trend(self.times[first:] - self.mean_time, values[first:], self.weights[first:])

    @property
    def rate(self) -> Trend:
        """The instantaneous frequency, from the carrier's."""
        times = (self.times[1:] + self.times[:-1]) / 2
        return _trend(times - self.mean_time, self._rates, self._rate_weights)

    @property
    def width(self) -> float:
        rate = self.rate
        return math.hypot(rate.scatter, rate.slope * self.spread)

    @property
    def bend(self) -> float:
        """The rms cycles by which the phase leaves its nearest parabola."""
        times = (self.times - self.mean_time) / self.spread
        parabola = polynomial.polyfit(times, self.cycles, 2, w=np.sqrt(self.weights))
        return self.deviation(self.cycles - polynomial.polyval(times, parabola))

    def exponential(self, times: Floats) -> Floats:
        """The size that the nearest decay or growth would have."""
        growth = self.growth.middle + self.growth.slope * (times - self.mean_time)
        return np.where(times >= self.onset, np.exp(np.minimum(growth, 300)), 0.0)

    @property
    def kind(self) -> Kind:
        if self.departure < STEADY:
            return "steady"
        if self.swing < min(LEVEL, 2 * np.pi * self.phase.scatter):
            explained = 1 - (self.rate.scatter / (self.width or 1.0)) ** 2
            return "sweeping" if explained > EXPLAINED + (1 - EXPLAINED) / 2 else "wandering"
        misfit = np.mean(np.square(self.sizes - self.exponential(self.times)))
        changes = abs(self.growth.slope) * self.spread > max(STEADY / 2, self.growth.scatter / 2)
        return "decaying" if changes and misfit < (1 - EXPLAINED) * self.sizes.var() else "cluster"


def _trend(times: Floats, values: Floats, weights: Floats) -> Trend:
    weights = weights / weights.sum()
    offsets, mean = times - weights @ times, float(weights @ values)
    slope = float((weights * offsets) @ (values - mean) / (weights @ offsets**2 or 1.0))
    scatter = math.sqrt(weights @ np.square(values - mean - slope * offsets))
    return Trend(mean - slope * float(weights @ times), slope, scatter)
