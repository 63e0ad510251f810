"""Find samples that are far wilder than their neighbours in time, and than the signal itself."""

import math

import numpy as np

from .._arrays import Integers, Values

CHANCE = 1e-3  # that Gaussian noise has one glitch among all the samples, roughly
SIZE = 1.5  # of the model's rms: what a few harmonics leave at a square wave's edge is less
NEIGHBOURS = 9  # a real transient lifts its neighbours too, and so is kept
SHARE = 0.05  # outliers commoner than this are the signal
_REAL_MEDIAN, _COMPLEX_MEDIAN = 0.6745, 0.8326  # of a Gaussian's size, over its rms


def glitches(residual: Values, model_power: float) -> Integers:
    """Their places in a residual that is in order of time and has no NaN."""
    if len(residual) < 2 * NEIGHBOURS:
        return np.empty(0, np.int64)
    sizes = np.abs(residual)
    sigmas = math.sqrt(2 * math.log(len(sizes) / CHANCE))
    factor = sigmas / (_COMPLEX_MEDIAN if np.iscomplexobj(residual) else _REAL_MEDIAN)
    # Not the median, which is nil when most samples of a quiet signal round to one code.
    usual = float(np.sort(some := sizes[:: len(sizes) // 4096 | 1])[len(some) * 4 // 5]) / 1.8
    suspects = np.flatnonzero(sizes > max(factor * usual, SIZE * math.sqrt(model_power)))
    first = np.clip(suspects - NEIGHBOURS // 2, 0, len(sizes) - NEIGHBOURS)
    nearby = np.sort(sizes[first[:, None] + np.arange(NEIGHBOURS)])
    suspects = suspects[sizes[suspects] > factor * nearby[:, NEIGHBOURS // 2]]
    # Two more than the share, which a few dozen samples can hold by chance.
    few: Integers = suspects if len(suspects) <= SHARE * len(sizes) + 2 else suspects[:0]
    return few
