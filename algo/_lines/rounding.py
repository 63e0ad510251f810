"""A converter's rounding, which makes a pattern of small lines unless noise dithers it."""

from typing import TYPE_CHECKING

import numpy as np

from .._sampling.ticks import Samples

if TYPE_CHECKING:
    from .pursuit import Pursuit

FEWEST_LEVELS = 16  # among the values: a square wave has few too, but not because of rounding


def code_step(samples: Samples) -> float:
    """The finest step among the values, or nil if they have too few levels to tell."""
    levels = np.unique(samples.values[:: len(samples) // 2**16 | 1].real)
    return float(np.diff(levels).min()) if len(levels) >= FEWEST_LEVELS else 0.0


def is_undithered(pursuit: "Pursuit", step: float, fitted: float = 0.0) -> bool:
    """Whether rounding alone explains the residual, and a further power that was `fitted`."""
    return fitted + pursuit.residual.mean_power() < 1.5 * step**2 / 6 / pursuit.frame.parts
