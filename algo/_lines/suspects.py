"""A quick look for the lines that are worth describing anew."""

import numpy as np

from .._arrays import power
from .evidence import NOVELTY, PER_PARAMETER
from .families import may_have_family
from .fit import Fit, whitener
from .line import Line
from .noise import noises
from .rivals import CLOSE, are_close, is_poor


def misfits(fit: Fit) -> list[bool]:
    """For each line, whether the residual at its frequency has a trend, or is not white."""
    late = 2 * fit.points.times - 1
    trends = np.array([np.ones(len(late)), late, late * late, late * late * late])
    trends = trends if fit.root is None else trends * fit.root
    trends = whitener(trends @ trends.T)[1:] @ trends  # orthonormal, and without the constant
    places = np.cumsum([0, *(1 + len(line.orders) for line in fit.shapes)])[:-1]
    matches = (fit.phasors @ (trends * fit.residual.conj()).T)[places]
    gains = power(matches) * (2 if fit.points.real else 1)
    worth = np.cumsum(gains / fit.level - PER_PARAMETER, axis=1).max(axis=1, initial=0)
    heard = noises(fit)
    return [
        bool(w > NOVELTY or heard[place].coloured) for w, place in zip(worth, places, strict=True)
    ]


def suspects(fit: Fit) -> list[Line]:
    """The lines that may be other than they are described, strongest first."""
    found = []
    for line, misfitted in zip(fit.lines, misfits(fit), strict=True):
        few_cycles = may_have_family(line, fit) or (fit.points.real and line.frequency <= CLOSE)
        close = sum(are_close(line, other) for other in fit.shapes) > 1
        if not line.is_plain or (not line.mirrored and (misfitted or few_cycles or close)):
            found.append(line)
    # What looks like noise in a short record may be a crowd of damped modes.
    tones = [line for line in fit.lines if not line.mirrored]
    if tones and not found and fit.points.even and not fit.points.width and is_poor(fit):
        found.append(max(tones, key=lambda line: line.power))
    return sorted(found, key=lambda line: (line.is_baseline, -line.power))
