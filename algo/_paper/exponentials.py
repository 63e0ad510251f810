"""Rewrite an envelope as a plain sum of exponentials, the form of the paper's main theorem.

The paper (lem:polynomial_to_FT) takes frequencies so close together that Taylor's theorem does the
work, at the price of vast coefficients. Spacing them a fixed part of a cell apart keeps those
within float64.
"""

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Complexes, Floats, turn
from .._errors import ProblemError

EXPONENTIAL_SPACING = 0.25  # cells: closer ones converge sooner, but need larger amplitudes
MAX_EXPONENTIALS_PER_TERM = 8  # of an envelope; more do not help in float64


def as_exponentials(envelope: Complexes, cycles: float, error: float) -> tuple[Floats, Complexes]:
    """Offsets in cells, and amplitudes, whose sum is within `error` of `envelope` everywhere.

    `cycles` is the carrier's frequency in cells, whose rounding large amplitudes would magnify.
    """
    if len(envelope) == 1:
        return np.zeros(1), envelope
    rounding = 2 * np.pi * np.finfo(np.float64).eps * (1 + abs(cycles))
    side = 1
    while (count := 2 * side + 1) <= MAX_EXPONENTIALS_PER_TERM * (len(envelope) + 2):
        offsets = EXPONENTIAL_SPACING * np.arange(-side, side + 1, dtype=np.float64)
        # Both sides are as smooth as polynomials of a degree that so many points pin down.
        across = np.cos(np.linspace(0, np.pi, 4 * (count + len(envelope))))
        waves, target = turn(np.outer((across + 1) / 2, offsets)), legendre.legval(across, envelope)
        amplitudes = np.linalg.lstsq(waves, target, rcond=rounding)[0]
        worst = np.abs(waves @ amplitudes - target).max() + rounding * np.abs(amplitudes).sum()
        if 2 * worst <= error:
            return offsets, amplitudes.astype(np.complex128)
        side += 1 + side // 4
    raise ProblemError(
        f"an envelope of degree {len(envelope) - 1} cannot be written as exponentials so exactly "
        "in float64: loosen the tolerance"
    )
