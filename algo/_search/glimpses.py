"""What each block shows of one line by itself: a local amplitude, phase and frequency."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from .._arrays import Complexes, Floats, Mask, Values, power, turn
from .._lines.evidence import FALSE_ALARM, PINNED
from .._lines.line import Line, Track
from .._lines.seeds import Seed
from .._lines.tracks import tracked
from .._paper.filters import bin_filter

SEEN = 6  # times the noise, for a block's own phase to mean something: noise does so once in 400
IN_STEP = 0.1  # cycles by which each block's phase may miss what its neighbour's foretells
FEWEST_IN_STEP = 12  # blocks; of which half may lie so close to another as to say nothing new
FARTHEST = 1000  # cells: a line whose frequency is known no better than this keeps to no carrier


@dataclass(frozen=True)
class Glimpses:
    """A value for each block, in order of time."""

    times: Floats  # of each one's middle
    sizes: Complexes
    frequencies: Floats
    growths: Floats  # nepers per window
    noise: float  # the variance of a size
    spread: float  # rms time within a block, as the filter weights it

    @classmethod
    def of(cls, times: Floats, values: Values, frequencies: Floats, noise: float) -> Self:
        """From a row for each block, and a first guess at each one's frequency.

        `noise` is the power of one sample's noise near those frequencies.
        """
        middles = times.mean(axis=1)
        offsets, weights = times[0] - middles[0], bin_filter(times.shape[1])
        weights = weights / weights.sum()
        spread, parts = math.sqrt(weights @ offsets**2), 1 if np.iscomplexobj(values) else 2
        noise *= parts**2 * float(weights @ weights)
        kernel = parts * np.column_stack([weights, weights * offsets / spread**2])
        for last in (False, False, True):
            sizes, slopes = ((values * turn(-np.outer(frequencies, offsets))) @ kernel).T
            rates = slopes * sizes.conj() / (power(sizes) + noise + 1e-300)
            if not last:
                steps = (rates.imag / (2 * np.pi)).clip(-0.15 / spread, 0.15 / spread)
                frequencies = frequencies + steps
        return cls(middles, sizes, frequencies, rates.real, noise + 1e-300, spread)

    @property
    def seen(self) -> Mask:
        return power(self.sizes) >= min(SEEN * self.noise, power(self.sizes).max())

    @property
    def _weights(self) -> Floats:
        """One over each frequency's variance."""
        return 2 * (2 * np.pi * self.spread) ** 2 * power(self.sizes) / self.noise * self.seen

    @property
    def is_crowd(self) -> bool:
        """Whether the size changes within blocks faster than one could follow it between them."""
        weights = self._weights / (2 * np.pi) ** 2
        typical = np.median(np.square(self.growths[self.seen]) - PINNED / weights[self.seen])
        return bool(typical > (4 * len(self.times)) ** 2)

    @property
    def sigma(self) -> float:
        """Of the mean frequency."""
        return 1 / math.sqrt(self._weights.sum() or 1e-300)

    def seed(self) -> Seed:
        """The steady tone or sweep that the frequencies point to."""
        weights = (self._weights + 1e-300) / (self._weights + 1e-300).sum()
        middle, mean = float(weights @ self.times), float(weights @ self.frequencies)
        offsets, sigma = self.times - middle, self.sigma
        extent, size = math.sqrt(weights @ offsets**2), float(power(self.sizes).mean())
        drift = float(weights * offsets @ self.frequencies) / (extent**2 or 1.0)
        if abs(drift) * extent < PINNED * sigma or self.seen.sum() < 3:
            return Seed(mean, size)
        return Seed(mean + drift * (0.5 - middle), size, drift=drift)

    def carrier(self) -> float | None:
        """A frequency that the phases keep in step with, better than chance would have it."""
        times, sizes = self.times[self.seen], self.sizes[self.seen]
        scatter = float(self.frequencies[self.seen].std()) / math.sqrt(len(times))
        reach = PINNED * max(self.sigma, scatter) + 1
        if len(times) < FEWEST_IN_STEP or reach > FARTHEST:
            return None
        tried = np.average(self.frequencies, weights=self._weights + 1e-300) + np.arange(
            -reach, reach, 1 / 8
        )
        shares = power(turn(-np.outer(tried, times)) @ sizes) / np.abs(sizes).sum() ** 2
        chance = len(tried) * max(1 - shares.max(), 0) ** (len(times) / 2)
        return float(tried[shares.argmax()]) if chance < FALSE_ALARM else None

    def line(self, carrier: float | None = None) -> Line:
        """A line through every glimpse. A `carrier` is known to keep roughly in step with it."""
        seen, weights = self.seen, self._weights[self.seen]
        times, frequencies = self.times[seen], self.frequencies[seen]
        mean = float(weights @ frequencies / weights.sum())
        carrier = self.carrier() if carrier is None else carrier
        mean = mean if carrier is None else carrier
        # Scatter that noise would explain is no wander.
        scatter = weights @ np.square(frequencies - mean) - len(times) - 3 * math.sqrt(len(times))
        wander = max(scatter, 0) / weights.sum() * (carrier is None)
        rates = (frequencies - mean) * wander / (wander + 1 / weights)
        cycles = np.angle(self.sizes[seen] * turn(-mean * times)) / (2 * np.pi)
        foretold = np.diff(times) * (rates[1:] + rates[:-1]) / 2
        misses = (np.diff(cycles) - foretold + 0.5) % 1 - 0.5
        cycles = cycles[0] + np.concatenate([[0.0], np.cumsum(foretold + misses)])
        ends = cycles[[0, -1]] + rates[[0, -1]] * ([-1, 2] - times[[0, -1]])
        phase = CubicHermiteSpline(
            np.r_[-1, times, 2], np.r_[ends[0], cycles, ends[1]], np.pad(rates, 1, mode="edge")
        )
        sizes = np.sqrt((power(self.sizes) - self.noise).clip(min=0)) * seen
        edges = (self.times[:, None] + 2.4 * self.spread * np.array([-1, 1])).ravel()
        track = Track(
            phase,
            lambda at: np.interp(at, edges, np.repeat(sizes, 2)) + 0j,
            span=float(np.abs(rates).max()) + len(self.times),
            parameters=3 * len(times),
            glimpses=len(self.times),
            doubt=self.sigma if carrier is None else 0.0,
            followed=len(misses) > PINNED and bool(np.abs(misses).max() < IN_STEP),
        )
        line = Line(mean, fixed=True, coefficients=np.ones(1, np.complex128))
        return tracked(line, track, edges.clip(0, 1))
