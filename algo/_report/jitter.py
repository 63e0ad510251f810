"""Timing jitter, the one common noise that biases a result.

It shrinks a tone by exp(−φ²/2), φ being the rms error of its phase, and puts what is lost into
the residual along the signal's slope. A misfit or phase noise can follow the slope too, but only
jitter is independent from each sample to the next.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays import power
from .._lines.pursuit import Pursuit
from .._result import Tone
from .._sampling.ticks import Ticks

LOOKED_AT = 2**14  # samples: jitter that needs more to show takes under a sigma from an amplitude
SIGMAS = 3.5  # by which the residual must follow the slope; noise does so once in 4,000
MEMORY = 0.2  # correlation of neighbouring misses, beyond which they are a misfit


def timing_variance(pursuit: Pursuit) -> float:
    """Of the sampling times, or nil if the residual does not show jitter."""
    left = pursuit.residual
    if isinstance(left, Ticks):
        first = max(len(left) - LOOKED_AT, 0) // 2
        left = left.picked(np.arange(first, min(first + LOOKED_AT, len(left))))
    left = left[:: len(left) // LOOKED_AT + 1]
    if len(left) < 16 or not pursuit.found:
        return 0.0
    slopes = sum(2j * np.pi * line.frequency * line.at(left.times) for line in pursuit.found)
    slopes = np.real(slopes) if left.real else np.asarray(slopes)
    pattern, misses = np.square(slopes), np.square(left.values)
    if left.real:
        pattern, misses = pattern - pattern.mean(), misses - misses.mean()
    votes = (misses * pattern.conj()).real
    delays = (left.values * slopes.conj()).real
    memory = abs(delays[1:] @ delays[:-1]) / (delays @ delays or 1.0)
    independent = memory < MEMORY + SIGMAS / math.sqrt(len(delays))
    if votes.sum() <= SIGMAS * math.sqrt(votes @ votes) or not independent:
        return 0.0
    return float(votes.sum() / power(pattern).sum())


def allowing_for(variance: float, tone: Tone) -> Tone:
    """The tone, with what jitter may have taken from its amplitude added to the sigma."""
    loss = tone.amplitude * (2 * math.pi * tone.frequency) ** 2 * variance / 2
    return replace(tone, amplitude_sigma=math.hypot(tone.amplitude_sigma, loss))
