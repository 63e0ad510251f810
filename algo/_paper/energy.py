"""Where the energy lies: in which bins, and at which times.

GetEmpiricalKEnergy (cla:get_empirical_k_energy) weighs each bin, and GetLegalKSample
(lem:get_legal_k_sample) picks an α at which the bin's signal is strong. The paper weighs a bin
against the noise of the whole signal. Here it is weighed against the bins on either side, so that
a slope of coloured noise, or a line's skirt, has no heavy bin.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from .._arrays import Complexes, Floats, Integers, median, power

BACKGROUND_BINS = 256  # in a median, which is then good to a tenth
NEAR_BINS = 32  # on each side of a peak, for a level that follows a skirt
UNEVEN = 0.6  # log of that level over the wider one, which white noise passes once in 1,000
CONTRAST = 4  # of a hump over both its flanks; an instrument's own ripple is less
CORE = 0.75  # of its energy in half of a stretch, for the hump to be narrower than the stretch
TAIL = 0.005  # of a hump's energy: it ends where half its width again would add less
MAX_PEAKS = 512  # looked at closely, of the highest


class Heavy(NamedTuple):
    """A peak or a hump. `energy` is the sum of its bins' powers, less the noise's share."""

    place: float  # in bins
    energy: float
    noise: float  # in one bin
    reach: float = 0.0  # of a hump, in bins to either side


def heavy_bins(signals: Complexes, chance: float, *, mirrored: bool = False) -> list[Heavy]:
    """The peaks and humps in some spectra, a row for each α; noise gives one bin the `chance`.

    A `mirrored` row is half of a real signal's spectrum. Any other row is a circle.
    """
    spectrum = _Spectrum(signals, mirrored)
    humps = spectrum.humps(chance)
    return spectrum.peaks(chance, humps) + humps


def strongest_row(signals: Complexes) -> int:
    """The α at which these bins are strongest."""
    return int(power(signals).sum(axis=1).argmax())


def energetic_times(times: Floats, energies: Floats, shares: Floats) -> Floats:
    """The times by which these `shares` of the energy have passed (lem:get_legal_1_sample)."""
    edges = np.concatenate([[0.0], (times[1:] + times[:-1]) / 2, [1.0]])
    passed = np.concatenate([[0.0], np.cumsum(np.diff(edges) * (energies + 1e-300))])
    found: Floats = np.interp(shares * passed[-1], passed, edges)
    return found


class _Spectrum:
    def __init__(self, signals: Complexes, mirrored: bool) -> None:
        self.signals, self.mirrored, self.looks = signals, mirrored, len(signals)
        squares = np.abs(signals)
        squares *= squares  # in place, since a whole record's spectrum is large
        self.powers: Floats = squares[0] if self.looks == 1 else squares.mean(axis=0)

    def _wrapped(self, places: Integers, count: int) -> Integers:
        if not self.mirrored:
            return places % count
        period = max(2 * (count - 1), 1)
        places = places % period
        return np.minimum(places, period - places)

    def _bar(self, bins: int, chance: float) -> float:
        """What the mean of so many bins of unit noise passes with this chance."""
        return float(gammainccinv(bins * self.looks, chance)) / (bins * self.looks)

    def _crests(self, powers: Floats, ratio: float, stretch: int) -> Integers:
        """The local maxima that pass `ratio` times the median of their stretch, highest first."""
        count = max(len(powers) // stretch, 1)
        length = len(powers) // count
        rows = powers[: count * length].reshape(count, length)
        some = rows[:, :: 2 if count > 64 else 1]
        medians = np.partition(some, some.shape[1] // 2, axis=1)[:, some.shape[1] // 2] + 1e-300
        high = np.flatnonzero(rows > ratio * medians[:, None])
        rest = count * length + np.flatnonzero(powers[count * length :] > ratio * medians[-1])
        if not len(high := np.concatenate([high, rest])):
            return high
        for side in (-1, 1):
            high = high[powers[high] >= powers[self._wrapped(high + side, len(powers))]]
        heights = powers[high] / medians[np.minimum(high // length, count - 1)]
        return high[np.argsort(-heights)[:MAX_PEAKS]]

    def peaks(self, chance: float, humps: list[Heavy]) -> list[Heavy]:
        count, middle, bar = len(self.powers), self._bar(1, 0.5), self._bar(1, chance)
        # Half way between two bins, a tone shows 0.4 of its power in each.
        tops = self._crests(self.powers, max(0.3 * bar, 1) / middle, BACKGROUND_BINS)
        tops = np.union1d(tops, [self.powers.argmax()])
        offsets, energies = self._interpolated(tops)

        def level(reach: int, step: int) -> Floats:
            around = self._wrapped(tops[:, None] + np.arange(-reach, reach + 1, step), count)
            return median(self.powers[around]) / middle

        wide = level(min(BACKGROUND_BINS, count // 2), 3 if count > BACKGROUND_BINS else 1)
        near = level(min(NEAR_BINS, count // 2), 1)
        noise = np.where(np.abs(np.log((near + 1e-300) / (wide + 1e-300))) > UNEVEN, near, wide)
        # This level is rough, so it only proposes, and the fitter decides.
        passed = energies > 0.75 * bar * noise
        # Among a crowd no peak stands out, so the highest is tried, unless it is a wide hump's.
        top = int(energies.argmax())
        around = sum(hump.energy for hump in humps if abs(hump.place - tops[top]) < hump.reach)
        usual = float(median(self.powers[:: count // 4096 | 1]))
        passed[top] |= energies[top] > max(2 * usual, around / NEAR_BINS)
        found: list[Heavy] = []
        for at in sorted(np.flatnonzero(passed), key=lambda at: -energies[at]):
            place = float(tops[at] + offsets[at])
            leakage = sum(p.energy / (1 + (np.pi * (p.place - place)) ** 2) for p in found[:64])
            if energies[at] > 4 * leakage:
                found.append(Heavy(place, float(energies[at]), float(noise[at])))
        return found

    def _interpolated(self, tops: Integers) -> tuple[Floats, Floats]:
        """Each peak's offset from its bin (Jacobsen's estimate), and the energy of a tone there."""
        sides = np.arange(-1, 2)[:, None]
        places = self._wrapped(tops + sides, len(self.powers))
        bins = self.signals[:, places]
        if self.mirrored:
            bins = np.where(places == tops + sides, bins, bins.conj())
        bend = 2 * bins[:, 1] - bins[:, 0] - bins[:, 2]
        lean = ((bins[:, 0] - bins[:, 2]) * bend.conj()).real.sum(axis=0)
        offsets = (lean / (power(bend).sum(axis=0) + 1e-300)).clip(-0.5, 0.5)
        kernel = np.sinc(offsets - sides) * (-1.0) ** sides
        matched = power((bins * kernel).sum(axis=1)).mean(axis=0) / power(kernel).sum(axis=0)
        return offsets, np.maximum(matched, self.powers[tops])

    def humps(self, chance: float) -> list[Heavy]:
        """Stretches that stand over both their flanks, at any scale."""
        found, means, scale = [], self.powers, 1
        flanks = np.array([-np.arange(3, 9), np.arange(4, 10)])[:, None]
        while len(means) >= (12 if self.mirrored else 24):
            even = len(means) // 2 * 2
            means, scale = (means[:even:2] + means[1:even:2]) / 2, 2 * scale
            pairs = (
                means + np.concatenate([means[1:], means[-1:] if self.mirrored else means[:1]])
            ) / 2
            ratio = max(CONTRAST, 1.5 * self._bar(2 * scale, chance))
            tops = self._crests(pairs, ratio, 4 * NEAR_BINS)[:, None]
            if not len(tops):
                continue
            below, above = median(means[self._wrapped(tops + flanks, len(means))])
            clear = np.flatnonzero(pairs[tops[:, 0]] > ratio * np.maximum(below, above))
            clear = clear[np.argsort(-pairs[tops[clear, 0]])[:NEAR_BINS]]
            found += [(scale, int(tops[at, 0]), float(min(below[at], above[at]))) for at in clear]
        extents = {self._extent(scale, cell, noise): noise for scale, cell, noise in found}
        humps: list[Heavy] = []

        def merit(extent: tuple[int, int]) -> float:
            """A wide hump must hold much more than a narrow one in it, or it is several lines."""
            width = extent[1] - extent[0]
            return float((self._sum(*extent) - extents[extent] * width) / max(width, 1) ** 0.25)

        for low, high in sorted(extents, key=merit, reverse=True):
            if all(low > h.place + h.reach or high < h.place - h.reach for h in humps):
                humps += filter(None, [self._hump(low, high, extents[low, high])])
        return humps

    @cached_property
    def _passed(self) -> "memoryview[float]":
        """The sum before each bin, in a form that is quick to read one number from."""
        return (
            np.concatenate([[0.0], np.cumsum(self.powers, dtype=np.float64)])
            .data.cast("B")
            .cast("d")
        )

    def _sum(self, start: int, stop: int) -> float:
        passed, count = self._passed, len(self.powers)
        if 0 <= start <= stop <= count:
            return passed[stop] - passed[start]
        if self.mirrored:
            return passed[min(max(stop, 0), count)] - passed[min(max(start, 0), count)]
        turns = stop // count - start // count
        return turns * passed[count] + passed[stop % count] - passed[start % count]

    def _extent(self, scale: int, cell: int, noise: float) -> tuple[int, int]:
        """Narrow down to a hump's core, then widen for as long as there is more of it."""
        count = len(self.powers)
        low, high = cell * scale, (cell + 2) * scale
        while (half := (high - low) // 2) > 2:
            starts = (low + half * quarter // 4 for quarter in range(5))
            start = max(starts, key=lambda start: self._sum(start, start + half))
            if self._sum(start, start + half) - noise * half < CORE * (
                self._sum(low, high) - noise * 2 * half
            ):
                break
            low, high = start, start + half
        while high - low < count / 2:
            step, held = max((high - low) // 2, 2), self._sum(low, high)
            # What would double it is another hump.
            least = max(TAIL * held, 2 * noise * step)
            down, up = (least < self._sum(at, at + step) < held for at in (low - step, high))
            if not (down or up):
                break
            low, high = low - step * down, high + step * up
        return (max(low, 0), min(high, count)) if self.mirrored else (low, high)

    def _hump(self, low: int, high: int, noise: float) -> Heavy | None:
        excess = (self.powers.take(np.arange(low, high), mode="wrap") - noise).clip(min=0) + 1e-30
        middle = float(np.arange(len(excess)) @ excess / excess.sum())
        half = math.ceil((low + middle) / 2)
        above, below = self._sum(half, 3 * half), self._sum(0, half)
        if self.mirrored and low < half and above - 2 * half * noise < 4 * (below - half * noise):
            return None  # a slope that rises all the way to 0 Hz is noise
        energy = self._sum(low, high) - noise * len(excess)
        return Heavy(low + middle, energy, noise, max(middle, len(excess) - middle, 1.0))
