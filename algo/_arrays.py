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


def turn(cycles: Floats) -> Complexes:
    """exp(2πi · cycles), with whole cycles dropped first so that 2π does not round them."""
    # One tangent of the half angle is as exact as a sine and a cosine, and several times faster.
    tangent = cycles - np.rint(cycles)
    tangent *= np.pi
    np.tan(tangent, out=tangent)
    scale = tangent * tangent
    scale += 1
    np.divide(2, scale, out=scale)
    phasor = np.empty(tangent.shape, np.complex128)
    np.subtract(scale, 1, out=phasor.real)
    np.multiply(scale, tangent, out=phasor.imag)
    return phasor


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
