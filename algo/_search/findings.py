"""What a search hands over when it ends, and how deep it has looked."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from .._arrays import Floats
from .._lines.pursuit import Pursuit
from .._report.tones import sightings
from .._sampling.points import Points
from .._sampling.sampler import Sampler

MethodUsed = Literal["pairs", "zoom", "blocks", "whole"]

SUBSTANTIAL = 0.04  # a residual with this share of the power is measured with care
DOMINANT = 0.4  # a residual with this share of the power may be a crowd of tones: look harder
FOUND = 0.92  # how often a tone at the floor is found: nine in ten, with a little to spare
AIM = 1.2  # times the samples that an order seems to need, so that one more step meets it


@dataclass(frozen=True)
class Findings:
    method: MethodUsed
    pursuit: Pursuit
    floor: float
    check: Points | None = None  # samples that stand for the whole window, unless all were read
    cut_short: bool = False  # while something still stood out
    codes: frozenset[str] = frozenset()  # of warnings
    # Requests that are enough to fit the lines on another channel. None stands for every tick.
    enough: list[Floats] | None = field(default=None, repr=False)


def floor_of(levels: Floats, bar: float, samples: float, parts: int) -> float:
    """The amplitude at which a tone, anywhere among these noise `levels`, is `FOUND` to pass `bar`.

    The root of its evidence scatters about the root of its energy over the level, by 0.71.
    """
    roots, least = np.sqrt(levels) + 1e-300, math.sqrt(max(bar - 0.5, 0))

    def surplus(log_size: float) -> float:
        chances = ndtr(math.sqrt(2) * (math.exp(log_size) / roots - least))
        return float(chances.sum()) - FOUND * len(roots)

    low, high = math.log(roots.min() / 2), math.log((least + 3) * roots.max())
    return math.exp(brentq(surplus, low, high, xtol=1e-4)) * math.sqrt(parts / samples)


def shortfalls(sampler: Sampler, pursuit: Pursuit, floor: float) -> tuple[float, float]:
    """How many times the samples so far `dynamic_range` needs, and `precision`. Up to 1 is met."""
    problem = sampler.problem
    if problem.dynamic_range is None and problem.precision is None:
        return 0.0, 0.0
    inside = [s.tone for s in sightings(pursuit) if pursuit.frame.holds(s.tone.frequency)]
    if not inside:
        return 0.0, 0.0
    depth = floor / inside[0].amplitude * 10 ** min((problem.dynamic_range or -math.inf) / 20, 30)
    doubt = inside[0].frequency_sigma / problem.duration / (problem.precision or math.inf)
    return depth**2, min(doubt, 1e30) ** 2
