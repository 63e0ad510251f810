"""Signals whose truth is known, on a window of one second so that a hertz is a cycle."""

import os
from dataclasses import dataclass, field

import numpy as np

from sparsescope.algo import Costs, Problem, recover

SCOPE = Costs(request=0.025, sample=6e-7, stride=False)
STRIDED = Costs(request=0.025, sample=6e-7)
SEED = 1000 * int(os.environ.get("SPARSESCOPE_SEEDS", "0"))  # changes every seed in these tests


def seeds(count):
    return range(SEED, SEED + count)


def coverage(misses):
    """The share of errors, given in sigmas, that lie within two."""
    return float(np.mean(np.abs(misses) < 2))


def wrapped(radians):
    return (radians + np.pi) % (2 * np.pi) - np.pi


def turn(cycles):
    return np.exp(2j * np.pi * (cycles - np.rint(cycles)))


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


@dataclass
class Tones:
    """A callable signal with fresh noise at `snr` dB, which keeps the times asked for."""

    frequencies: np.ndarray
    amplitudes: np.ndarray
    rng: np.random.Generator
    snr: float = 20
    real: bool = False
    envelope: object = None
    asked: list = field(default_factory=list)

    def __post_init__(self):
        self.probe = np.linspace(0, 1, 2000, endpoint=False) + self.rng.random(2000) / 2000
        self.sigma = rms(self.clean(self.probe)) * 10 ** (-self.snr / 20)

    @classmethod
    def random(cls, count, seed, top=1e6, sizes=1.0, **options):
        rng = np.random.default_rng([seed, count])
        frequencies = rng.uniform(0.01 * top, 0.99 * top, count)
        return cls(frequencies, sizes * turn(rng.random(count)), rng, **options)

    def clean(self, times):
        waves = turn(np.outer(times, self.frequencies))
        if self.envelope:
            waves *= self.envelope(times)[:, None]
        return (waves @ self.amplitudes).real if self.real else waves @ self.amplitudes

    def __call__(self, times):
        self.asked.append(times)
        noise = self.rng.standard_normal((2, len(times)))
        noise = noise[0] if self.real else (noise[0] + 1j * noise[1]) / np.sqrt(2)
        return self.clean(times) + self.sigma * noise

    def problem(self, top=1e6, tones=None, **options):
        band = (0 if self.real else -top, top)
        return Problem(1.0, band, tones or len(self.frequencies), self.real, **options)

    def error(self, result):
        """The model's rms error, over the noise's."""
        clean = self.clean(self.probe)
        return rms(result.model(self.probe) - clean) / (self.sigma + 1e-6 * rms(clean))

    def is_recovered(self, result):
        return result.status == "ok" and self.error(result) <= 1

    def has_its_tones(self, result, within=0.1):
        found = sorted(tone.frequency for tone in result.tones)
        return len(found) == len(self.frequencies) and np.allclose(
            found, np.sort(self.frequencies), rtol=0, atol=within
        )


def run(signal, method, seed, top=1e6, tones=None, through=None, **options):
    """Recover by any method; blocks get the tick and the costs of a scope."""
    blocks = method == "blocks"
    problem = signal.problem(top, tones, tick=0.4 / top if blocks else None)
    return recover(
        through or signal, problem, method, seed, costs=SCOPE if blocks else None, **options
    )
