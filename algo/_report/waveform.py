"""Write a line in the published form: a Legendre series times a carrier."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._arrays import Complexes, Floats, power
from .._lines.line import Line
from .._model import Cluster

MAX_TERMS = 2048  # 80 kB in a message
LEFT_OUT = 0.03  # of a line's power, that its series may miss; a sharp onset leaves about 0.5%


class Expansion(NamedTuple):
    cluster: Cluster
    error: float  # the mean square of what the series misses


def expanded(line: Line, tolerance: float) -> Expansion | None:
    """With the fewest terms that miss no more than `tolerance`, or None if no series will do."""
    if line.decay is None and line.drift is None and not (line.onset or line.track):
        return Expansion(Cluster(line.frequency, tuple(line.envelope.tolist())), 0.0)
    if line.track and not line.track.followed:
        return None
    tolerance = max(tolerance, 1e-14 * line.power)
    count = MAX_TERMS if line.onset else 32 + 1.25 * math.pi * line.span
    while True:
        count = min(2 ** math.ceil(math.log2(count)), MAX_TERMS)
        series, beyond = _series(line, count)
        shares = power(series) / (2 * np.arange(count) + 1)
        errors = beyond + np.append(np.cumsum(shares[:0:-1])[::-1], 0.0)
        if errors[-1] <= tolerance or count == MAX_TERMS:
            break
        count *= 2
    if errors[-1] > max(LEFT_OUT * line.power, tolerance):
        return None
    last = int(np.argmax(errors <= max(tolerance, errors[-1])))
    return Expansion(
        Cluster(line.frequency, tuple(series[: last + 1].tolist())), float(errors[last])
    )


def _series(line: Line, count: int) -> tuple[Complexes, float]:
    """The first Legendre coefficients of a line's envelope, and the power in the rest."""
    nodes, weights = _quadrature(2 * count)
    wave = line.at((nodes + 1) / 2, line.frequency)
    weighted = (weights * wave).view(np.float64).reshape(-1, 2)
    series = np.empty((count, 2))
    before, current = np.zeros(len(nodes)), np.ones(len(nodes))
    for degree in range(count):
        series[degree] = current @ weighted
        before *= -degree / (degree + 1)
        before += nodes * current * ((2 * degree + 1) / (degree + 1))
        before, current = current, before
    means = series.view(np.complex128)[:, 0]
    sizes = 2 * np.arange(count) + 1
    return means * sizes, max(float(weights @ power(wave) - power(means) @ sizes), 0.0)


@cache
def _quadrature(count: int) -> tuple[Floats, Floats]:
    """Fejér's nodes, and weights that give a mean over [−1, 1]."""
    moments = np.zeros(count)
    moments[::2] = 1 / (1 - np.arange(0, count, 2) ** 2)
    return np.cos(np.pi * (np.arange(count) + 0.5) / count), scipy.fft.dct(moments, 3) / count
