"""Fit plain tones one at a time, each to what the others leave (Li and Stoica's RELAX).

A sweep costs one pass over the samples for each tone, where a joint fit costs one for each pair.
That is good enough to take a crowd of tones away and see what lies under it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._arrays import energy, turn
from .._sampling.points import Points
from .fit import REACH
from .line import Line

MAX_SWEEPS = 6  # a guard: each takes about 20 dB off the error
ENOUGH = 0.2  # of the misfit: after a sweep that gains less, the next would gain next to nothing
DISTINCT = 0.1  # of a real tone's energy: less that differs from its image would magnify noise


def relaxed(lines: Iterable[Line], residual: Points) -> dict[Line, Line]:
    """A better fit for each of the lines that is plain. Their `residual` follows, in place."""
    plain = (line for line in lines if line.is_plain and not line.orders)
    better = {line: line for line in sorted(plain, key=lambda line: line.power)}  # new ones first
    for _ in range(MAX_SWEEPS):
        before = energy(residual.values)
        better = {old: _stepped(line, residual) for old, line in better.items()}
        if before < (1 + ENOUGH) * energy(residual.values):
            break
    return better


def _stepped(line: Line, residual: Points) -> Line:
    """One Gauss-Newton step."""
    times, left = residual.times, residual.values
    middle = float(times.mean())
    late = times - middle
    carrier = turn(line.frequency * times)
    image = complex(carrier @ carrier).conjugate() / len(times)

    def amplitude(mean: complex) -> complex:
        """Behind a shifted mean. Clipping leaves only times at which a tone is like its image."""
        if line.mirrored:
            return mean.real
        if not residual.real:
            return mean
        return 2 * (mean - image * mean.conjugate()) / max(1 - abs(image) ** 2, DISTINCT)

    (old,), shifted = line.coefficients.tolist(), carrier.conj() * left
    size, step = old + amplitude(complex(shifted.mean())), 0.0
    if line.free and size:
        slope = amplitude(complex(late @ shifted / (late @ late)))
        step = min(max((slope / size).imag / (2 * np.pi), -REACH), REACH)
    change = carrier * (old - size * turn(step * late))
    left += change.real if residual.real else change
    size *= np.exp(-2j * np.pi * step * middle)
    return replace(line, frequency=line.frequency + step, coefficients=np.array([size]))
