"""Frequency error over the Cramér-Rao bound, and whether the stated sigmas cover the truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft
from numpy.random import Generator

from benchmarks._report import table
from benchmarks._signals import FOUND_WITHIN, Probe, Signal, frequencies_of, rms, trials
from sparsescope.algo import Costs, Method, recover

RUNS = 30
TONES = 4
TICKS = 2**23  # of the stored record that holds coloured noise and is read in blocks
SCOPE = Costs(request=0.025, sample=6e-7, stride=False)
# The noise's amplitude against frequency, in cycles a tick.
COLOURS = {
    "white": np.ones_like,
    "1/f": lambda frequency: 1 / np.sqrt(np.maximum(np.abs(frequency), 1 / TICKS)),
}


@dataclass(frozen=True)
class Conditions:
    """With a `colour`, the signal is a stored record: it has a tick, and its noise is frozen."""

    top: float = TICKS / 2
    snr: float = 20
    colour: str | None = None
    jitter: float = 0.0  # radians rms, at the top of the band
    glitches: float = 0.0


@cache
def noise_record(colour: str) -> np.ndarray:
    white = np.random.default_rng(0).standard_normal(2 * TICKS, np.float32).view(np.complex64)
    record = scipy.fft.ifft(white * COLOURS[colour](scipy.fft.fftfreq(TICKS).astype(np.float32)))
    return record / rms(record)


def frozen_noise(colour: str, real: bool, rng: Generator) -> Callable[[np.ndarray], np.ndarray]:
    record, shift = noise_record(colour), rng.integers(TICKS)

    def noise_at(times: np.ndarray) -> np.ndarray:
        values = record.take(np.rint(times * TICKS).astype(int) + shift, mode="wrap")
        return np.sqrt(2) * values.real if real else values

    return noise_at


def row(name: str, method: Method, conditions: Conditions) -> tuple[object, ...]:
    colour, right, over_bound, covered = conditions.colour, 0, [], []
    for rng, real in trials(RUNS):
        signal = Signal.separated(rng, real, conditions.top, TONES, conditions.snr)
        probe = Probe(
            signal,
            rng,
            jitter=conditions.jitter / (2 * np.pi * signal.top),
            glitches=conditions.glitches,
            noise_at=frozen_noise(colour, real, rng) if colour else None,
        )
        problem = signal.problem(tick=1 / TICKS if colour else None)
        costs = SCOPE if method == "blocks" else None
        result = recover(probe, problem, method, rng.spawn(1)[0], costs=costs)
        right += signal.is_found(frequencies_of(result))
        errors, bounds = signal.errors(frequencies_of(result)), signal.cramer_rao(probe.times)
        for truth, error, bound in zip(signal.frequencies, errors, bounds, strict=True):
            if error <= FOUND_WITHIN:
                tone = min(result.tones, key=lambda tone: abs(tone.frequency - truth))
                sizes = abs(tone.amplitude - 1), tone.amplitude_sigma
                over_bound.append(error / bound)
                covered.append((error <= 2 * tone.frequency_sigma, sizes[0] <= 2 * sizes[1]))
    # The bound is for white noise alone.
    white = colour != "1/f" and not conditions.jitter
    ratio = f"{rms(np.array(over_bound)):.2f}" if white else ""
    shares = (f"{share:.0%}" for share in np.mean(covered, axis=0))
    return name, f"`{method}`", f"{right} of {RUNS}", ratio, *shares


def rows() -> Iterator[tuple[object, ...]]:
    for name, conditions in (
        ("1e9, 20 dB", Conditions(1e9)),
        ("1e6, 0 dB", Conditions(1e6, 0)),
        ("1e9, 20 dB, 1% glitches", Conditions(1e9, glitches=0.01)),
        ("Record, 1/f noise", Conditions(colour="1/f")),
        ("Record, 0.2 rad of jitter", Conditions(snr=40, colour="white", jitter=0.2)),
    ):
        yield from (row(name, method, conditions) for method in ("pairs", "zoom"))
    yield row("Record, 20 dB", "blocks", Conditions(colour="white"))


def main() -> None:
    table(
        f"{TONES} tones. The last three columns are of the tones that were found.",
        "Conditions | Method | Right | Error over the bound | Frequency in 2σ | Amplitude in 2σ",
        rows(),
    )


if __name__ == "__main__":
    main()
