"""Array types, and the one way in which a phase becomes a phasor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Values = NDArray[Any]  # float64 for a real signal, complex128 otherwise

EPSILON = float(np.finfo(np.float64).eps)
PIECE = 8192  # values at a time: larger temporaries come from the system, at a fault for each page


def turn(cycles: Floats) -> Complexes:
    """exp(2πi · cycles), with whole cycles dropped first so that 2π does not round them."""
    phasors = np.empty(cycles.shape, np.complex128)
    angles, results = cycles.ravel(), phasors.ravel()
    for first in range(0, len(angles), PIECE):
        some, result = angles[first : first + PIECE], results[first : first + PIECE]
        # One tangent of the half angle is as exact as a sine and a cosine, and far faster.
        tangent = some - np.rint(some)
        tangent *= np.pi
        np.tan(tangent, out=tangent)
        scale = tangent * tangent
        scale += 1
        np.divide(2, scale, out=scale)
        np.subtract(scale, 1, out=result.real)
        np.multiply(scale, tangent, out=result.imag)
    return phasors


def power(values: Values) -> Floats:
    """The squared magnitude of each value."""
    squared: Floats = (values * values.conj()).real
    return squared


def energy(values: Values) -> float:
    return float(np.vdot(values, values).real)


def mean_power(values: Values) -> float:
    return energy(values) / max(len(values), 1)


def median(values: Floats, axis: int = -1) -> Floats:
    """As NumPy's, whose checks take ten times as long as sorting a few hundred values."""
    ordered, count = np.sort(values, axis), values.shape[axis]
    middle: Floats = (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
    return middle


def envelope_power(envelope: Complexes) -> float:
    """The mean square of a Legendre series over the window."""
    return float(power(envelope) @ (1 / (2 * np.arange(len(envelope)) + 1)))
