"""LocateKSignal (cla:locate_k_signal): narrow each bin's frequency by pairs of times α and α + β.

The phase of z(α + β) / z(α) is 2πfβ (lem:angle_between_xgamma_and_xgammabeta_is_betaf). A short β
places f roughly but without ambiguity, and each longer one sharpens it. The ratio is summed over
all of a line's bins, so it holds whatever the line's envelope is. With several votes at a level,
their median counts, as in the paper's boosting (lem:merging).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._arrays import Complexes, Floats, median
from .._sampling.frame import Band, UnitFrame

STEEPEST = 24  # growth of β from level to level; more would trust the phase too far in a collision
STEEP = 8  # likewise, which the leakage between the bins of a short comb seldom upsets
SIGMAS = 3.6  # of a vote's phase that a level survives, so that one line in 3,000 slips


@dataclass(frozen=True)
class Ladder:
    """The βs that tell which alias a bin holds. None depends on a vote, so all go at once."""

    band: Band
    period: float  # between a bin's aliases
    betas: Floats  # a row for each level, and a column for each vote
    weakest: float  # the energy over the noise from which a bin's votes can be trusted
    sure: float  # likewise, from which they slip as seldom as `SIGMAS` says

    @classmethod
    def draw(
        cls,
        band: Band,
        period: float,
        snr: float,
        votes: int,
        frame: UnitFrame,
        rng: np.random.Generator,
        dear: bool,
    ) -> Self:
        """For bins whose energy is at least `snr` times their noise.

        It is as steep as it may be only where each level is `dear`.
        """
        aliases = max((band[1] - band[0]) / period, 1.0)
        most = float(np.clip(math.pi * math.sqrt(snr) / SIGMAS, 2, STEEPEST if dear else STEEP))
        levels = math.ceil(math.log(aliases, most))
        growth = aliases ** (1 / max(levels, 1))
        lengths = growth ** np.arange(levels) / (band[1] - band[0])
        # The jitter keeps any one frequency from being unlucky in every round.
        lengths = lengths[:, None] * rng.uniform(0.9, 1, (levels, votes))
        betas = np.array([frame.interval(length) for length in lengths.ravel().tolist()])
        weakest, sure = ((growth * sigmas / math.pi) ** 2 for sigmas in (SIGMAS - 1, SIGMAS))
        return cls(band, period, betas.reshape(lengths.shape), weakest, sure)

    def vote(self, ratios: Complexes, aliases: Floats) -> tuple[Floats, Floats]:
        """Each line's frequency, and the rms radians by which its votes miss that.

        `ratios` has a row for each β, and a column for each line.
        """
        estimates = np.full(len(aliases), sum(self.band) / 2)
        cycles = np.angle(ratios).reshape(*self.betas.shape, len(aliases)) / (2 * np.pi)
        for betas, measured in zip(self.betas[..., None], cycles, strict=True):
            misses = measured - betas * estimates
            estimates += median((misses - np.rint(misses)) / betas, axis=0)
        estimates = aliases + self.period * np.rint((estimates - aliases) / self.period)
        misses = median(np.abs((cycles - self.betas[..., None] * estimates + 0.5) % 1 - 0.5), 1)
        return estimates, 2 * np.pi * np.sqrt(np.square(misses).sum(axis=0) / max(len(misses), 1))
