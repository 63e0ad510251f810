"""What clipping does to the samples that it spares. It strikes at the same place in every cycle.

Its gaps give a tone ghosts at its harmonics, which go when the tone does. And near a rail, a sample
is kept only if its noise points inwards, which would shrink the tone and leave false harmonics.
That bias is taken off as in truncated regression. The rails are the extremes of what was kept, and
the model says how near each sample was to them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from .._arrays import PIECE, Floats, Integers, Values, mean_power
from .._sampling.frame import UnitFrame
from .._sampling.points import Points
from .._sampling.ticks import Samples, Ticks
from .fit import Fit, polished
from .line import BASELINE, Line
from .rounding import code_step
from .seeds import Seed

SURVEYED = 2**15  # samples, which give the noise's rms to 0.4%
ELSEWHERE = 16  # samples' worth of weight, for the noise far from the rails
FARTHEST = 6.0  # sigmas beyond a rail, at which no sample is kept unless the model is wrong
TIE = 1.05  # of the likelihood of chance, which is all that a model of pure noise can match
NOISE_LIKE = 0.5  # of its variance, that rails leave: a residual cut harder is a missing tone
GHOSTS = 8  # peaks, among which is the tone that made them all
GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Rails:
    """Gaussian noise, of which only what leaves the signal from `low` to `high` is seen."""

    low: float
    high: float
    sigma: float

    @classmethod
    def fitted(cls, low: float, high: float, model: Floats, left: Floats) -> Self:
        """With the noise that is `left` near them: phase noise, for one, is least at a crest."""
        rails = cls(low, high, math.sqrt(mean_power(left)))
        for _ in range(4):
            bias, variance = rails.moments(model)
            weights = 1 - variance + ELSEWHERE / len(model)
            excess = weights @ left**2 / (weights @ (variance * rails.sigma**2 + bias**2))
            rails = replace(rails, sigma=rails.sigma * math.sqrt(excess))
        return rails

    def _edges(self, model: Floats) -> tuple[Floats, Floats]:
        reach = FARTHEST * self.sigma
        model = model.clip(self.low - reach, self.high + reach)
        return (self.low - model) / self.sigma, (self.high - model) / self.sigma

    def chance(self, model: Floats) -> Floats:
        """That a sample is clipped."""
        low, high = self._edges(model)
        chance: Floats = ndtr(low) + ndtr(-high)
        return chance

    def moments(self, model: Floats) -> tuple[Floats, Floats]:
        """The mean of a kept sample's noise, and the share of its variance that is left."""
        low, high = self._edges(model)
        kept = (ndtr(high) - ndtr(low)) * math.sqrt(2 * math.pi)
        below, above = np.exp(-low * low / 2) / kept, np.exp(-high * high / 2) / kept
        return self.sigma * (below - above), 1 + low * below - high * above - (below - above) ** 2

    def explain(self, kept: Floats, lost: Floats, share: float) -> bool:
        """Whether they foresee which samples were lost at least as well as chance does."""
        at_kept, at_lost = self.chance(kept), self.chance(lost)
        foreseen = (1 - share) * at_kept.mean() + share * at_lost.mean()
        stray = max(share - foreseen, share / 100)  # lost for other reasons
        surprise = -share * np.log(at_lost + stray).mean()
        surprise -= (1 - share) * np.log((1 - at_kept - stray).clip(min=1e-3)).mean()
        return bool(surprise < TIE * -(share * math.log(share) + (1 - share) * math.log1p(-share)))


def unclipped(samples: Samples, lines: Sequence[Line]) -> Samples:
    """`samples` as if no rail had chosen among them, or the same object if none has.

    What the lines leave is scaled up as well as shifted, so that least squares takes a step of
    Fisher's scoring, and gives the sigmas of the truncated model.
    """
    if not (samples.real and samples.lost_share):
        return samples
    some = thinned(samples, SURVEYED)
    model = modelled(lines, some.times)
    if not (misfit := mean_power(left := some.values - model)) or not np.ptp(some.values):
        return samples
    (low, high), margin = samples.extremes(), code_step(some) / 2
    rails = Rails.fitted(low - margin, high + margin, model, left)
    bias, variance = rails.moments(model)
    if mean_power(bias) * samples.mass < misfit or (shrinkage := variance.mean()) < NOISE_LIKE:
        return samples
    gaps = samples.times_lost()
    if not rails.explain(model, modelled(lines, gaps[spread(gaps, SURVEYED)]), samples.lost_share):
        return samples
    (mended := samples.copy()).add(lines, -1)
    for first in range(0, len(samples), PIECE):
        values, left = (each.values[first : first + PIECE] for each in (samples, mended))
        left[:] = (left - rails.moments(values - left)[0]) / shrinkage
    mended.add(lines)
    return mended


def without_louder_ghosts(frame: UnitFrame, residual: Samples, seeds: list[Seed]) -> list[Seed]:
    """Wide gaps can make a ghost the highest peak, but not the one that fits best."""
    some = thinned(residual, SURVEYED // 16)

    def misfit(seed: Seed) -> float:
        return polished(Fit(frame, some, [Line(seed.frequency), *[BASELINE] * some.real])).misfit

    peaks = sorted((seed for seed in seeds if not seed.span), key=lambda seed: -seed.power)
    best = min(peaks[:GHOSTS], key=misfit, default=None)
    return [seed for seed in seeds if not best or seed.power <= best.power]


def modelled(lines: Sequence[Line], times: Floats) -> Floats:
    (model := Points(times, np.zeros(len(times)))).add(lines)
    return model.values


def thinned(samples: Samples, count: int) -> Points:
    places = spread(samples.values, count)
    return samples.picked(places) if isinstance(samples, Ticks) else samples[places]


def spread(values: Values, count: int) -> Integers:
    """Up to so many places among them, in steps that keep time with no tone."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.unique((np.arange(count) * GOLDEN % 1 * len(values)).astype(np.int64))
