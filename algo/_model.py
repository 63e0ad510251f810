"""The recovered waveform: for each cluster, a Legendre series times a carrier."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ._arrays import Complexes, Floats, Values, envelope_power, turn
from ._errors import ProblemError
from ._paper.exponentials import as_exponentials


@dataclass(frozen=True)
class Cluster:
    """exp(2πi · frequency · t) · Σ legendre[n] · Pₙ(2t / duration − 1)."""

    frequency: float
    legendre: tuple[complex, ...]


@dataclass(frozen=True)
class Model:
    """A sum of clusters on [0, duration), or its real part. Call it with times in seconds."""

    duration: float
    real: bool
    clusters: tuple[Cluster, ...]

    def __call__(self, times: ArrayLike) -> Values:
        seconds = np.asarray(times, dtype=np.float64)
        flat = seconds.ravel()
        across = 2 * flat / self.duration - 1
        total = np.zeros(flat.shape, np.complex128)
        for cluster in self.clusters:
            wave = turn(cluster.frequency * flat)
            steady = len(cluster.legendre) == 1
            wave *= cluster.legendre[0] if steady else legendre.legval(across, cluster.legendre)
            total += wave
        return (total.real if self.real else total).reshape(seconds.shape)

    def exponentials(self, tolerance: float = 1e-3) -> tuple[Floats, Complexes]:
        """Frequencies f and amplitudes v of a plain sum Σ v · exp(2πift) that follows the model.

        Throughout the window it errs by at most `tolerance` times the model's rms; for a real
        model, take its real part. An envelope becomes several exponentials, which may be large
        and cancel: they are a way to compute the waveform, and not tones that were measured.
        """
        if not tolerance > 0:
            raise ProblemError(f"tolerance must be positive, not {tolerance!r}")
        envelopes = [np.array(cluster.legendre, np.complex128) for cluster in self.clusters]
        rms = np.sqrt(sum(map(envelope_power, envelopes)) / (2 if self.real else 1))
        error = tolerance * rms / max(1, sum(len(envelope) > 1 for envelope in envelopes))
        frequencies, amplitudes = [np.empty(0)], [np.empty(0, np.complex128)]
        for cluster, envelope in zip(self.clusters, envelopes, strict=True):
            offsets, weights = as_exponentials(envelope, cluster.frequency * self.duration, error)
            frequencies.append(cluster.frequency + offsets / self.duration)
            amplitudes.append(weights)
        return np.concatenate(frequencies), np.concatenate(amplitudes)
