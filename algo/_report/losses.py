"""Whether so many samples were lost that the tones cannot be trusted."""

from collections.abc import Iterable

import numpy as np

from .._arrays import mean_power
from .._lines.clipping import modelled, spread, thinned
from .._lines.line import Line
from .._lines.pursuit import Pursuit
from .._sampling.sampler import Sampler

MOSTLY_LOST = 0.2  # of the samples: their gaps may hide anything, unless clipping explains them
MOST_CLIPPED = 0.3  # likewise: what is left of each cycle then fits a tone's harmonics as well
LOOKED_AT = 4096  # samples of each kind, which give a share to a hundredth


def is_mostly_lost(pursuit: Pursuit, sampler: Sampler, lines: Iterable[Line]) -> bool:
    """Over the window, or while any one of the lines sounds: a ring-down clips at its start."""
    if not sampler.lost:
        return False
    gaps, kept = sampler.times_lost(), thinned(pursuit.samples, LOOKED_AT)
    gaps, overall = gaps[spread(gaps, LOOKED_AT)], sampler.lost / sampler.taken

    def share(line: Line) -> float:
        hidden = overall * mean_power(line.at(gaps))
        return hidden / (hidden + (1 - overall) * mean_power(line.at(kept.times)) or 1.0)

    worst = max([overall, *map(share, lines)])
    if worst <= MOSTLY_LOST:
        return False
    if worst > MOST_CLIPPED or not kept.real:
        return True
    foreseen, (low, high) = modelled(pursuit.lines, gaps), np.quantile(kept.values, [0.02, 0.98])
    return bool(np.mean((low <= foreseen) & (foreseen <= high)) >= MOSTLY_LOST)
