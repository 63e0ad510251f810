"""Samples at any times, and their baseband."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Protocol, Self

import numpy as np

from .._arrays import PIECE, Complexes, Floats, Integers, Mask, Values, mean_power, power, turn

_MOST_LIKE_ITS_IMAGE = 0.95  # a stretch more like its mirror image would only magnify noise


class Wave(Protocol):
    """Something that can be added to samples: a carrier times a slow envelope."""

    @property
    def frequency(self) -> float: ...

    @property
    def onset(self) -> float: ...

    @property
    def pace(self) -> float:
        """The most cycles per window by which the envelope turns."""

    def at(self, times: Floats, centre: float = 0.0, width: float = 0.0) -> Complexes:
        """The values at `times`, shifted down by `centre`."""


@dataclass(frozen=True, eq=False)
class Points:
    """Values at increasing times in [0, 1), none of them lost.

    In a baseband, each value is a mean over a stretch `width` long, shifted down by `centre`. Its
    weight is such that misfits are in the same unit as on the samples themselves.
    """

    times: Floats
    values: Values
    weights: Floats | None = None
    centre: float = 0.0
    width: float = 0.0
    even: bool = False  # the times are evenly spaced, but perhaps for the last
    block: float | None = None  # the length of the runs of ticks in which they were read
    gaps: Floats | None = None  # the times of samples that were asked for with them, and lost

    @classmethod
    def of(cls, times: Floats, values: Values) -> Self:
        """Sort samples, dropping those that were lost, or read twice from a stored record."""
        order = np.argsort(times, axis=None, kind="stable")
        times, values = times.ravel()[order], values.ravel()[order]
        kept = ~np.isnan(values)
        gaps = None if kept.all() else times[~kept]
        kept[1:] &= (times[1:] != times[:-1]) | (values[1:] != values[:-1])
        return cls(times[kept], values[kept], gaps=gaps)

    @classmethod
    def joined(cls, batches: Iterable[Self]) -> Self:
        times, values = zip(*((batch.times, batch.values) for batch in batches), strict=True)
        return cls.of(np.concatenate(times), np.concatenate(values))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Mask | Integers | slice) -> Self:
        weights = None if self.weights is None else self.weights[chosen]
        times, values = self.times[chosen], self.values[chosen]
        return replace(self, times=times, values=values, weights=weights, even=False)

    @property
    def real(self) -> bool:
        return self.values.dtype.kind != "c"

    @cached_property
    def masses(self) -> Floats:
        """The weights, which are 1 unless given."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def mass(self) -> float:
        return len(self) if self.weights is None else float(self.weights.sum())

    @property
    def lost_share(self) -> float:
        return 0.0 if self.gaps is None else len(self.gaps) / (len(self.gaps) + len(self))

    def times_lost(self) -> Floats:
        return np.empty(0) if self.gaps is None else self.gaps

    def extremes(self) -> tuple[float, float]:
        return self.values.min(), self.values.max()

    def abut(self, index: int) -> bool:
        """Whether this point and the one before it are means over stretches that touch."""
        return bool(self.times[index] - self.times[index - 1] < 1.5 * self.width)

    def points(self) -> "Points":
        return self

    def having(self, values: Values) -> Self:
        return replace(self, values=values)

    def copy(self) -> Self:
        return self.having(self.values.copy())

    def without(self, indices: Integers) -> Self:
        return self[np.delete(np.arange(len(self)), indices)]

    def mean(self) -> complex:
        return complex(self.masses @ self.values) / self.mass

    def mean_power(self) -> float:
        if self.weights is None:
            return mean_power(self.values)
        return float(self.weights @ power(self.values)) / self.mass

    def add(self, waves: Iterable[Wave], sign: int = 1) -> None:
        """Add waves to the values in place, or with a negative `sign` take them away."""
        combine = np.add if sign > 0 else np.subtract
        for wave, first in product(waves, range(0, len(self), PIECE)):
            own = self.values[first : first + PIECE]
            values = wave.at(self.times[first : first + PIECE], self.centre, self.width)
            combine(own, values.real if self.real else values, out=own)

    def stretches(self, count: float) -> Integers:
        """The first point in each of about `count` equal stretches, none spanning two blocks."""
        if self.block:
            count = max(math.ceil(count * self.block - 0.01), 1) / self.block
        # A time that should start a stretch can round to just below it.
        numbers = np.floor(self.times * count + 1e-7)
        return np.flatnonzero(np.concatenate([[True], numbers[1:] != numbers[:-1]]))

    def baseband(self, centre: float, count: int, *, real: bool = False) -> "Points":
        """Means over about `count` stretches, of the values shifted down by `centre`.

        They stay `real` only about a mirror.
        """
        starts = self.stretches(count)
        if self.even:
            starts = np.arange(0, len(self), max(len(self) // count, 1))
        shift = turn((self.centre - centre) * self.times)
        weighted = shift if self.weights is None else shift * self.weights
        masses = np.add.reduceat(self.masses, starts)
        times = np.add.reduceat(self.masses * self.times, starts) / masses
        means = np.add.reduceat(weighted * self.values, starts) / masses
        width = float(times[1] - times[0]) if self.even and len(times) > 1 else 0.0
        if self.block:
            width = self.block / max(math.ceil(count * self.block - 0.01), 1)
        band = Points(times, means, masses, centre, width, self.even, self.block)
        if real:
            return band.having(means.real.copy())
        if not self.real:
            return band
        images: Values = np.add.reduceat(weighted * shift, starts) / masses
        return without_image(band, images)


def without_image(band: Points, images: Complexes) -> Points:
    """The complex amplitudes behind a real signal's shifted means.

    A stretch's mean is (z + g z̄) / 2 for an amplitude z, where g is in `images`: the mean of the
    squared shift.
    """
    images = images / np.maximum(np.abs(images) / _MOST_LIKE_ITS_IMAGE, 1)
    distinct = 1 - power(images)
    amplitudes = 2 * (band.values - images * band.values.conj()) / distinct
    return replace(band, values=amplitudes, weights=band.masses * distinct / 2)
