"""The permutation (def:permutation) and HashToBins: one comb gives every bin's signal at one time.

Sampling every σ moves a frequency f to σf mod 1, and an FFT cuts that circle into bins. With σ
drawn at random, two lines seldom share a bin (lem:often-well-isolated). A tone v·exp(2πift) shows
in its bin in proportion to v·exp(2πifα), α being the comb's start.

The paper's combs are short, and its bins few. Here one comb crosses the whole window, so that it is
one request to an instrument, its bins are a cell wide, and no burst lies outside it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.fft

from .._arrays import Complexes, Floats, Values
from .._sampling.frame import UnitFrame


@dataclass(frozen=True)
class Hash:
    taps: int
    sigma: float
    real: bool

    @classmethod
    def draw(
        cls, taps: int, frame: UnitFrame, rng: np.random.Generator, width: float = 1.0
    ) -> Self:
        """Of a few less than so many taps, across the window or so much of it."""
        sigma = frame.stride(rng.uniform(1, 1.1) * width / taps)
        return cls(min(int(width / sigma) + 1, taps), sigma, frame.real)

    @cached_property
    def bins(self) -> int:
        """Around the circle; a real signal's spectrum keeps the first half."""
        return 2 * scipy.fft.next_fast_len((self.taps + 1) // 2, real=True)

    @property
    def cells(self) -> float:
        """From one bin to the next."""
        return 1 / (self.bins * self.sigma)

    def place_of(self, frequency: float) -> float:
        """Where a frequency falls, in bins. A real one may show at the negative of this."""
        return float((frequency * self.sigma + 0.5) % 1 - 0.5) * self.bins

    def combs(self, alphas: Floats) -> Floats:
        """The times of a comb from each α, a row for each."""
        return alphas[:, None] + self.sigma * np.arange(self.taps)

    def to_bins(self, combs: Values, weights: Floats) -> Complexes:
        """Each bin's signal, a row for each row of values. White noise keeps its power."""
        scale = np.sqrt(np.square(weights).sum(axis=-1, keepdims=True)) + 1e-300
        transform = scipy.fft.rfft if self.real else scipy.fft.fft
        return np.asarray(transform(combs * (weights / scale), self.bins), np.complex128)
