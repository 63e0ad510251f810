"""The noise at a line's frequency, from the residual's spectrum on either side of it.

The wider the neighbourhood, the surer the level, but only while the spectrum keeps its shape. So
take the widest neighbourhood that agrees with every narrower one (Lepski's method). The shape is
flat, or a skirt that falls as 1/k or 1/k² from the line, which is followed in to the line's own
width. Bins that the fit has emptied count for that much less.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.fft

from .._arrays import Complexes, Floats, power, turn
from .fit import Fit

NEIGHBOURHOOD = 512  # cells across: some 400 observations, which cost a threshold under 0.2 dB
DISAGREEMENT = 5.5  # a log-likelihood ratio that white noise passes once in 200 lines
FEWEST_OBSERVATIONS = 4  # under which a level is hardly known at all
LOW = 48  # cells from 0 Hz or a carrier, within which a power law is fitted
ALIASED = 0.01  # of a baseband's power, that averaging may bring in from lines far outside it
_SLOPES = np.array([0, 1, 2])
_REACHES = 3 * 2 ** np.arange(16)


class Noise(NamedTuple):
    level: float  # what a complex coefficient that fits only noise takes off the misfit
    freedom: float  # the complex observations behind that figure
    coloured: bool = False
    rise: float = 1.0  # of a skirt, from a wide line's flanks to its centre
    means: tuple[tuple[float, float, float], ...] = ()  # ever wider: reach, level and freedom

    def within(self, reach: float) -> "Noise":
        """The mean over the widest neighbourhood that reaches no farther, if there is one."""
        _, level, freedom = max((m for m in self.means if m[0] <= reach), default=(0, math.inf, 0))
        return Noise(level, freedom) if freedom > 1 else self

    def evidence(self, gain: float) -> float:
        """The log-likelihood ratio for terms that take `gain` off the misfit."""
        ratio = self.freedom * math.log1p(abs(float(gain)) / float(self.freedom * self.level))
        return math.copysign(ratio, gain)

    def gain(self, evidence: float) -> float:
        """The gain that would give so much evidence."""
        return self.freedom * self.level * math.expm1(min(evidence / self.freedom, 100))


_KNOWN: WeakKeyDictionary[Fit, list[Noise]] = WeakKeyDictionary()


def noises(fit: Fit) -> list[Noise]:
    """The noise at each line and harmonic of a fit."""
    if fit not in _KNOWN:
        _KNOWN[fit] = noises_at(fit, range(len(fit.phasors)))
    return _KNOWN[fit]


def noises_at(fit: Fit, places: Sequence[int]) -> list[Noise]:
    """The noise at some of a fit's lines and harmonics, by their places among its phasors."""
    centres, taken, widths, orders = _components(fit)
    which = np.array(places, np.int64)
    shifted = _shifted_residual(fit, fit.phasors[which], 4 * float(taken.max(initial=0)))
    count = shifted.shape[1]
    powers = power(scipy.fft.fft(shifted)) * ((2 if fit.points.real else 1) / count)
    offsets = np.fft.fftfreq(count, 1 / count)
    kept, inside = _shares_kept(fit, centres, taken, centres[which], offsets)
    distances = np.abs(offsets)
    reaches = _REACHES[: np.searchsorted(_REACHES, count / 2) + 1]
    within = (distances[:, None] <= reaches).astype(np.float64)
    far = np.maximum(distances / widths[which, None], 1)
    tilts = np.array([np.ones_like(far), far, far * far])  # for each of the slopes
    counted = (kept * inside) @ within
    observations = np.minimum(counted, fit.freedom)
    levels = (powers * inside * tilts) @ within / np.maximum(counted, 1e-9)
    # The whole residual is the widest neighbourhood of all, and it can only be flat.
    white = np.where(_SLOPES == 0, fit.level - fit.negligible, math.inf)
    levels = np.dstack([levels, np.broadcast_to(white[:, None], levels.shape[:2])])
    observations = np.column_stack([observations, np.full(len(which), fit.freedom)])
    levels = np.maximum(levels, ALIASED * (fit.level - fit.negligible) * bool(fit.points.width))
    levels += fit.negligible + np.finfo(np.float64).tiny ** 0.5

    # Noise that is bunched in time makes neighbouring bins alike, and so fewer observations.
    sizes = power(shifted / (np.abs(shifted).max(initial=0) or 1.0)) + 1e-150
    gaussian = 3 if fit.points.real and count == len(fit.points) else 2
    bunching = np.square(sizes).mean(axis=1) / np.square(sizes.mean(axis=1)) / gaussian
    widest = _widest_agreeing(levels, observations / bunching.clip(min=1)[:, None])
    # Where the spectrum is not flat, the likeliest shape close to the line (Whittle's likelihood).
    rows, reach = np.arange(len(which)), np.clip(widest[0], 2, None).clip(max=len(reaches) - 1)
    steepness = np.outer(_SLOPES, ((kept * inside * np.log(far)) @ within)[rows, reach])
    likelihoods = steepness - counted[rows, reach] * np.log(levels[:, rows, reach])
    skirted = (widest[0] < len(reaches)) & (orders[which] == 1)
    slopes = np.where(skirted, likelihoods.argmax(axis=0), 0)
    spans = [*reaches.tolist(), 2 * count]
    return [
        Noise(
            float(levels[slope, row, widest[slope, row]]),
            float(observations[row, widest[slope, row]]),
            bool(widest[0, row] < len(reaches)),
            float(widths[which[row]] ** _SLOPES[slope]),
            tuple(zip(spans, levels[0, row].tolist(), observations[row].tolist(), strict=True)),
        )
        for row, slope in enumerate(slopes.tolist())
    ]


def slope_from(fit: Fit, peak: float) -> Callable[[float], Noise] | None:
    """The noise by distance, if it falls as a power law from 0 Hz or a carrier at `peak`.

    So close to it a line has too few neighbours of its own, and has emptied the nearest.
    """
    centres, taken, *_ = _components(fit)
    carrier = turn((peak - fit.points.centre) * fit.points.times)
    shifted = _shifted_residual(fit, carrier[None], 0)[0]
    powers = power(scipy.fft.fft(shifted)) * ((2 if fit.points.real else 1) / len(shifted))
    offsets = np.fft.fftfreq(len(shifted), 1 / len(shifted)).astype(np.float64)
    kept, inside = (row[0] for row in _shares_kept(fit, centres, taken, np.array([peak]), offsets))
    used = (np.abs(offsets) >= 1) & (np.abs(offsets) <= LOW) & (kept * inside > 0.5)
    if (count := float(kept[used].sum())) < 2 * FEWEST_OBSERVATIONS:
        return None
    slopes, logs = np.arange(0, 3.1, 0.125), np.log(np.abs(offsets[used]))
    levels = np.exp(np.outer(slopes, logs)) @ powers[used] / count + np.finfo(np.float64).tiny
    likelihoods = slopes * (kept[used] @ logs) - count * np.log(levels)
    # The more of the lowest cells the lines have taken, the less a flat remainder proves.
    hidden = float(taken[np.abs(centres - peak) < LOW / 4].sum())
    if likelihoods.max() - likelihoods[0] < DISAGREEMENT - hidden:
        return None
    at = int(np.flatnonzero(likelihoods >= likelihoods.max() - min(hidden / 3, 2))[-1])
    return lambda f: Noise(float(levels[at] / max(abs(f) - 0.25, 0.25) ** slopes[at]), count / 3)


def _widest_agreeing(levels: Floats, observations: Floats) -> np.ndarray:
    """For each slope and line, the index of the widest neighbourhood that can be believed."""
    with np.errstate(all="ignore"):
        ratios = levels[..., :, None] / levels[..., None, :]  # narrow over wide
        surprise = observations[..., None] * (ratios - 1 - np.log(ratios))
    count = levels.shape[-1]
    tests = np.tri(count, k=-1, dtype=np.bool_).T & (observations[..., None] >= FEWEST_OBSERVATIONS)
    agrees = ~(tests & ~(surprise < DISAGREEMENT)).any(axis=-2) & np.isfinite(levels)
    widest: np.ndarray = np.logical_and.accumulate(agrees, axis=-1).sum(axis=-1) - 1
    return widest


def _components(fit: Fit) -> Floats:
    """For each line and harmonic: its frequency, the cells it takes up, half width and order."""
    components = []
    for line in fit.shapes:
        own = (line.parameters - 2 * len(line.orders)) / (1 if line.mirrored else 2)
        width = max(1, own / 2 - 1 + abs(line.decay or 0) / (2 * np.pi))
        components += [(line.frequency, own, width, 1)]
        components += [(order * line.frequency, 1, width, order) for order in line.orders]
    return np.array(components, np.float64).reshape(-1, 4).T


def _shifted_residual(fit: Fit, phasors: Complexes, least: float) -> Complexes:
    """The residual under each carrier, summed over stretches such that white noise keeps its power.

    A block is one observation of whatever lies near a line, however long the block is.
    """
    points, count = fit.points, max(NEIGHBOURHOOD, least)
    shifted: Complexes = phasors.conj() * fit.residual
    if len(points) <= 2 * count and not points.block:
        return shifted
    starts = points.stretches(1 if points.block else count)
    if points.even:
        starts = np.arange(0, len(points), int(len(points) / count))
    if fit.root is not None:
        shifted *= fit.root
    sums: Complexes = np.add.reduceat(shifted, starts, axis=1)
    return sums / np.sqrt(np.add.reduceat(points.masses, starts))


def _shares_kept(
    fit: Fit, centres: Floats, taken: Floats, about: Floats, offsets: Floats
) -> tuple[Floats, Floats]:
    """The share of each bin's noise that the fit has left, and 0 for a bin that repeats another."""
    points, count = fit.points, len(offsets)
    apart = centres - about[:, None]
    near = np.abs(apart) < count / 2
    rows, columns = np.nonzero(near)
    reach, middle = taken[columns, None] / 2, apart[rows, columns, None]
    overlaps = np.minimum(offsets + 0.5, middle + reach) - np.maximum(offsets - 0.5, middle - reach)
    emptied = (rows == np.arange(len(about))[:, None]) @ overlaps.clip(min=0)
    if not points.even:  # every other line takes a little of every bin
        emptied += (~near @ taken)[:, None] * 2 / len(fit.target)
    if points.block:
        emptied += ((~near & (np.abs(apart) * points.block < 1)) @ taken)[:, None] / count
    inside = np.ones(emptied.shape)
    for mirror in fit.frame.mirrors if points.real else ():
        beyond = (about[:, None] + offsets - mirror) * (1 if mirror else -1)
        inside *= (0.5 - beyond).clip(0, 1)
    return (1 - emptied).clip(min=0), inside
