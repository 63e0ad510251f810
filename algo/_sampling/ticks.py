"""Every tick of a window.

On an even grid a carrier is a phasor for each stretch times one for each place within it. So
evaluating a line, or averaging against one, is a matrix product, and costs far less than an FFT.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from .._arrays import Complexes, Floats, Integers, Mask, Values, energy, turn
from .points import Points, Wave, without_image

_NODES = 10  # in a stretch over which an envelope turns by a quarter cycle: exact to 1e-10
_STRETCH = 1024  # ticks, at most
_CHUNK = 2**16  # ticks at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Ticks:
    """A value for each tick, which is 0 where it was `lost`."""

    values: Values
    step: float
    lost: Mask | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.values)

    @property
    def mass(self) -> float:
        return len(self) - (0 if self.lost is None else int(np.count_nonzero(self.lost)))

    @property
    def lost_share(self) -> float:
        return 1 - self.mass / len(self)

    def times_lost(self) -> Floats:
        ticks = np.flatnonzero([] if self.lost is None else self.lost)
        return ticks.astype(np.float64) * self.step

    def points(self) -> Points:
        points = Points(np.arange(len(self), dtype=np.float64) * self.step, self.values, even=True)
        if self.lost is None:
            return points
        # Modes that start in phase make a spike, which is set aside until they are found.
        return replace(points[~self.lost], even=not self.lost[np.argmin(self.lost) :].any())

    def picked(self, ticks: Integers) -> Points:
        """Those of them that were not lost."""
        ticks = ticks if self.lost is None else ticks[~self.lost[ticks]]
        return Points(ticks.astype(np.float64) * self.step, self.values[ticks])

    def extremes(self) -> tuple[float, float]:
        values = self.values if self.lost is None else self.values[~self.lost]
        return values.min(), values.max()

    def copy(self) -> Self:
        return replace(self, values=self.values.copy())

    def without(self, indices: Integers) -> Self:
        lost = np.zeros(len(self), np.bool_) if self.lost is None else self.lost.copy()
        lost[indices] = True
        return replace(self, values=np.where(lost, 0, self.values), lost=lost)

    def mean(self) -> complex:
        return complex(self.values.sum()) / self.mass

    def mean_power(self) -> float:
        return energy(self.values) / self.mass

    def spectrum(self) -> tuple[Complexes, float]:
        """The Fourier transform over the root of the mass, and the cells from bin to bin."""
        length = scipy.fft.next_fast_len(len(self), real=True)
        # Single precision shows what lies 130 dB under the residual, and the rest shows later.
        size = math.sqrt(self.mean_power()) or 1.0
        values: Values = np.zeros(length, np.float32 if self.real else np.complex64)
        np.multiply(self.values, 1 / size, out=values[: len(self)], casting="same_kind")
        transform = scipy.fft.rfft if self.real else scipy.fft.fft
        bins: Complexes = transform(values, overwrite_x=True)
        return bins * np.float64(size / math.sqrt(self.mass)), 1 / (length * self.step)

    def add(self, waves: Iterable[Wave], sign: int = 1) -> None:
        """Add waves to the values in place, or with a negative `sign` take them away."""
        together: dict[tuple[int, int], list[Wave]] = {}
        for wave in waves:
            length = min(_STRETCH, 0.25 / (self.step * wave.pace or 1e-300))
            first = math.ceil(wave.onset / self.step)
            together.setdefault((first, 2 ** int(math.log2(max(length, 1)))), []).append(wave)
        for (first, length), alike in together.items():
            self._add(alike, sign, first, length)
        if self.lost is not None:
            self.values[self.lost] = 0

    def _add(self, waves: list[Wave], sign: int, first: int, length: int) -> None:
        places = np.arange(length) * self.step
        carriers = [sign * turn(wave.frequency * places) for wave in waves]
        rules = [_interpolation(length, _NODES if wave.pace else 1) for wave in waves]
        within = np.concatenate([c * rule for c, (_, rule) in zip(carriers, rules, strict=True)])
        if self.real:  # Re(ab) = Re a · Re b − Im a · Im b
            within = np.stack([within.real, -within.imag], axis=1).reshape(-1, length)
        starts = np.arange(first, len(self), length) * self.step
        rows = _CHUNK // length
        for batch in range(0, len(starts), _CHUNK):
            some = starts[batch : batch + _CHUNK, None]
            across = np.hstack(
                [
                    wave.at((some + nodes * self.step).ravel(), wave.frequency).reshape(
                        len(some), -1
                    )
                    * turn(wave.frequency * some)
                    for wave, (nodes, _) in zip(waves, rules, strict=True)
                ]
            ).view(within.dtype)
            for row in range(0, len(some), rows):
                target = self.values[first + (batch + row) * length :][: rows * length]
                target += (across[row : row + rows] @ within).ravel()[: len(target)]

    def baseband(self, centre: float, count: int, *, real: bool = False) -> Points:
        """Means over about `count` stretches, of the values shifted down by `centre`.

        They stay `real` only about a mirror.
        """
        length = max(len(self) // count, 1)
        starts, places = np.arange(0, len(self), length) * self.step, np.arange(length) * self.step
        within, across = turn(-centre * places), turn(-centre * starts)
        facts = np.column_stack(
            [np.ones(length), places, (within * within).view(float).reshape(-1, 2)]
        )
        if self.lost is None:
            totals = np.tile(facts.sum(axis=0), (len(starts), 1))
            totals[-1] = facts[: len(self) - (len(starts) - 1) * length].sum(axis=0)
        else:
            totals = _sums(~self.lost, facts)
        masses = np.maximum(totals[:, 0], 1)
        means = _sums(self.values, within.view(self.values.dtype).reshape(length, -1))
        means = means.view(np.complex128)[:, 0] * across / masses
        band = Points(
            starts + totals[:, 1] / masses, means, masses, centre, length * self.step, True
        )
        if real:
            band = band.having(means.real.copy())
        elif self.real:
            band = without_image(band, (totals[:, 2] + 1j * totals[:, 3]) * across**2 / masses)
        return band if totals[:, 0].all() else band[totals[:, 0] > 0]


def _sums(values: Values, columns: Values) -> Values:
    """The products of `columns` with each stretch of the values, of which the last may be short."""
    length = len(columns)
    whole = len(values) // length * length
    rows = values[:whole].reshape(-1, length)
    step = max(_CHUNK // length, 1)
    sums = [rows[row : row + step] @ columns for row in range(0, len(rows), step)]
    if whole < len(values):
        sums.append(values[None, whole:] @ columns[: len(values) - whole])
    return np.concatenate(sums)


@cache
def _interpolation(length: int, count: int) -> tuple[Floats, Floats]:
    """Places in a stretch, and the weight of each one's value at every tick of the stretch."""
    if length <= count:
        return np.arange(length, dtype=np.float64), np.eye(length)
    nodes, ticks = chebyshev.chebpts1(count), np.linspace(-1, 1, length)
    weights = chebyshev.chebvander(ticks, count - 1) @ np.linalg.inv(
        chebyshev.chebvander(nodes, count - 1)
    )
    return (nodes + 1) * (length - 1) / 2, np.asarray(weights.T, np.float64)


Samples = Points | Ticks
