"""A record in hand: every sample is used, and the residual's spectrum proposes the lines."""

import math

import finufft
import numpy as np

from .._arrays import Complexes, power
from .._lines.evidence import PINNED, SLIGHT
from .._lines.noise import NEIGHBOURHOOD
from .._lines.pursuit import Pursuit
from .._lines.seeds import Seed
from .._lines.widening import FAINT
from .._paper.energy import BACKGROUND_BINS, heavy_bins
from .._sampling.sampler import Sampler, Steps
from .._sampling.ticks import Samples, Ticks
from .findings import DOMINANT, SUBSTANTIAL, Findings, floor_of

MAX_TICKS = 2**25  # a quarter of a gigabyte of real values, of which a recovery holds a few copies
MOST_USED = 0.4  # of the samples, by parameters: beyond it a fit proves little


def read_whole(sampler: Sampler) -> Steps[Findings]:
    return search_whole(sampler, (yield from sampler.read_whole()))


def search_whole(sampler: Sampler, samples: Samples) -> Findings:
    frame = sampler.frame
    pursuit = Pursuit(frame, sampler.problem.tones, samples)
    spectrum = _Spectrum()
    pursuit.grow(spectrum.seeds)
    noise = pursuit.white_noise()
    bar = noise.gain(pursuit.bar) / noise.level
    levels = (
        spectrum.levels(pursuit) * (samples.mass / frame.parts / noise.freedom) + pursuit.negligible
    )
    floor = floor_of(levels, bar, pursuit.residual.mass, frame.parts)
    used = 1 - noise.freedom * frame.parts / samples.mass
    too_few = used > MOST_USED or (
        noise.freedom < pursuit.bar and pursuit.unexplained > SUBSTANTIAL
    )
    codes = {"too_few_samples"} if too_few else set()
    left = [] if pursuit.crowded else spectrum.left
    strays = [seed for seed in left if _is_stray(seed, pursuit, floor)]
    codes |= {"coloured_noise"} if strays else set()
    most = DOMINANT * (pursuit.power + pursuit.residual.mean_power()) * frame.parts
    unlisted = bool(pursuit.found) and any(seed.span and seed.power > most for seed in strays)
    cut_short = pursuit.crowded or too_few or unlisted
    return Findings("whole", pursuit, floor, cut_short=cut_short, codes=frozenset(codes))


def _is_stray(seed: Seed, pursuit: Pursuit, floor: float) -> bool:
    """Whether it stands far over the floor, and is not on the skirt of a far stronger line."""
    skirted = (
        abs(line.frequency - seed.frequency) < NEIGHBOURHOOD + 2 * (line.span + seed.span)
        for line in pursuit.found
        if seed.power < SLIGHT * line.power
    )
    least = SUBSTANTIAL * pursuit.residual.mean_power() if seed.span else (2 * PINNED * floor) ** 2
    large = seed.power > max(least, FAINT * pursuit.power)
    return large and pursuit.frame.holds(seed.frequency) and not any(skirted)


class _Spectrum:
    """Of a pursuit's residual, as it was when seeds were last asked for."""

    bins: Complexes
    lowest: float  # the first bin's frequency
    spacing: float
    left: list[Seed]

    def seeds(self, pursuit: Pursuit) -> list[Seed]:
        frame, residual = pursuit.frame, pursuit.residual
        self.bins = np.empty(0, np.complex128)  # frees the last spectrum first
        if isinstance(residual, Ticks):
            (self.bins, self.spacing), self.lowest = residual.spectrum(), 0.0
        else:
            self._of_uneven(pursuit)
        mirrored = frame.real or not isinstance(residual, Ticks)
        scale = frame.parts**2 / residual.mass
        self.left = [
            Seed(
                frame.fold(self.lowest + heavy.place * self.spacing),
                heavy.energy * scale,
                heavy.reach * self.spacing,
            )
            for heavy in heavy_bins(self.bins[None], math.exp(-pursuit.bar), mirrored=mirrored)
        ]
        return self.left

    def _of_uneven(self, pursuit: Pursuit) -> None:
        frame, points = pursuit.frame, pursuit.residual.points()
        # What is strong just outside the band leaks into it, and so is sought too.
        low = max(frame.low - frame.cells, 0.0) if frame.real else frame.low - 2
        half = math.ceil((frame.high + 2 - low) / 2)
        values = points.masses * points.values * np.exp(-2j * np.pi * (low + half) * points.times)
        bins = finufft.nufft1d1(
            2 * np.pi * points.times, values, 2 * half + 1, isign=-1, nthreads=1
        )
        self.bins = np.asarray(bins / math.sqrt(points.mass), np.complex128)
        self.lowest, self.spacing = low, 1.0

    def levels(self, pursuit: Pursuit) -> np.ndarray:
        """The noise level in stretches across the band."""
        frame, count = pursuit.frame, len(self.bins)
        first, last = (round((edge - self.lowest) / self.spacing) for edge in frame.band)
        length = max(min(BACKGROUND_BINS, last - first), 1)
        starts = np.unique(np.linspace(first, max(last - length, first), 128).astype(np.int64))
        powers = power(self.bins[(starts[:, None] + np.arange(length)) % count])
        return np.asarray(powers.mean(axis=1) * frame.parts)
