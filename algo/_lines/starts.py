"""Starting values, for descriptions that Gauss-Newton steps could not reach from a steady tone."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre, polynomial
from scipy.ndimage import uniform_filter1d

from .._arrays import Complexes, Floats, Values, power, turn
from .._sampling.points import Points
from .line import Line
from .rivals import CLOSE

PENCIL_COLUMNS = 64  # finds up to 32 modes, in about a millisecond
FEWEST_BEFORE = 3  # samples ahead of an onset; fewer may be glitches
MOST_MODES = 4  # within one envelope; more could mimic a burst
SUBSPACE_GAP = 2.5  # between singular values: neither noise nor a skirt falls so steeply


def ring_down(points: Points, frequency: float) -> Line:
    """A damped line that starts when the points' energy does, and has spent half when they have."""
    powers = power(points.values)
    spent = np.cumsum((powers - np.median(powers)).clip(min=0) * np.gradient(points.times))
    start, half = np.interp([0.02 * spent[-1], 0.5 * spent[-1]], spent, points.times)
    decay = math.log(2) / 2 / max(half - start, 1 / len(points))
    return Line(frequency, decay, onset=float(start) if start * decay > 0.3 else 0.0)


def with_best_onset(points: Points, line: Line) -> Line:
    """A fitted line, started where the points' values begin to follow it."""
    earliest = max(line.onset - 4 / max(line.decay or 0, 1), 0.0)
    growth = math.exp(max(line.decay or 0, 0) * (line.onset - earliest))
    early = replace(line, onset=earliest, coefficients=line.coefficients * growth)
    wave: Values = early.at(points.times, points.centre)
    wave = wave.real if points.real else wave
    match, size = (points.values * wave.conj()).real, power(wave)
    first = int(np.cumsum((points.masses * (2 * match - size))[::-1])[::-1].argmax())
    if first < FEWEST_BEFORE:
        return replace(line, onset=0.0)
    if not points.abut(first) or points.real:
        return replace(line, onset=float(points.times[first - 1 : first + 1].mean()))
    # The means on either side say how much of their stretches the line filled.
    near = slice(first - 1, first + 1)
    filled = (match[near] / np.maximum(size[near], 1e-300)).clip(0, 1).sum()
    return replace(line, onset=max(float(points.times[first] + points.width * (0.5 - filled)), 0.0))


def unwrapped(points: Points) -> Floats:
    """The phase of a complex baseband in cycles. Its smoothed rate guides it through noise."""
    values, smooth = points.values, max(len(points) // 256, 1)
    turns = uniform_filter1d(values[1:] * values[:-1].conj(), 2 * smooth - 1)
    rough = np.concatenate([[0.0], np.cumsum(np.angle(turns))]) / (2 * np.pi)
    rough += np.unwrap(np.angle(uniform_filter1d(values * turn(-rough), 2 * smooth - 1))) / (
        2 * np.pi
    )
    cycles: Floats = rough + np.angle(values * turn(-rough)) / (2 * np.pi)
    return cycles


def sweep(points: Points) -> Line:
    """The line whose phase is the nearest parabola to that of a complex baseband."""
    weights = np.abs(points.values) * np.sqrt(points.masses) + 1e-300
    _, slope, bend = polynomial.polyfit(points.times - 0.5, unwrapped(points), 2, w=weights)
    return Line(points.centre + float(slope), drift=2 * float(bend))


def sampled(line: Line) -> Points:
    """A fitted line's own baseband."""
    times = (np.arange(128) + 0.5) / 128
    return Points(times, line.at(times, line.frequency), centre=line.frequency)


def modes(points: Points, more_than: int) -> list[Line]:
    """Damped modes of evenly spaced points, if more than so many stand clear of the rest."""
    values = (points.values[:-1] if points.width else points.values)[: 16 * PENCIL_COLUMNS]
    columns = min(PENCIL_COLUMNS, len(values) // 2)
    parts = 2 if points.real else 1
    if columns < 2 * parts * (more_than + 2):
        return []
    _, sizes, basis = np.linalg.svd(
        np.linalg.qr(sliding_window_view(values, columns), mode="r"), full_matrices=False
    )
    least = parts * more_than
    sizes = np.maximum(sizes, 1e-14 * sizes[0] + 1e-300)
    gaps = (sizes[:-1] / sizes[1:])[least : 3 * columns // 4]
    if gaps.max() < SUBSPACE_GAP:
        return []
    rates = _poles(basis[: least + 1 + int(gaps.argmax())].T) / (points.times[1] - points.times[0])
    side = -1 if points.real and points.centre else 1  # below the Nyquist frequency's mirror
    return [
        Line(points.centre + side * float(rate.imag) / (2 * np.pi), -float(rate.real))
        for rate in rates
        if not points.real or rate.imag > 0
    ]


def tones_within(line: Line, most: int, tolerance: float) -> Iterator[list[Line]]:
    """Ever more tones, that make up a polynomial envelope but for a share of its power.

    They are steady at first, and then damped if they lie apart and none grows.
    """
    length = 3 * (line.terms + most)
    samples = legendre.legval(np.linspace(-1, 1, length), line.envelope)
    basis, sizes, _ = np.linalg.svd(sliding_window_view(samples, length // 3), full_matrices=False)
    for count in range(2, most + 1):
        if power(sizes[count:]).sum() <= tolerance * power(sizes).sum():
            poles = _poles(basis[:, :count]) * (length - 1)
            poles = poles[np.argsort(poles.imag)]
            frequencies = (line.frequency + poles.imag / (2 * np.pi)).tolist()
            yield [Line(frequency) for frequency in frequencies]
            if count <= MOST_MODES and np.diff(frequencies).min() > CLOSE and poles.real.max() < 1:
                yield [
                    Line(*mode) for mode in zip(frequencies, (-poles.real).tolist(), strict=True)
                ]


def _poles(subspace: Values) -> Complexes:
    """The matrix pencil: the logarithms of what advances a signal subspace by one sample."""
    advance = np.linalg.lstsq(subspace[:-1], subspace[1:])[0]
    return np.log(np.linalg.eigvals(advance).astype(np.complex128) + 1e-300)
