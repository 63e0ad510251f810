"""What starting from the last result saves, and whether a change is seen at once."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks._report import short, table
from benchmarks._signals import SEPARATION, Probe, Signal, frequencies_of, trials, turn
from sparsescope.algo import Method, Result, recover

RUNS = 20
SNR = 20
CASES = ((1e6, 8),)  # highest frequency × duration, and tones
JUMPS = (0.3, 1, 3, 30)
NEWCOMER = 2  # its amplitude over the noise's rms
CHANGES = ("Steady", "Appears", "Jumps", "Vanishes")


def changed(signal: Signal, rng: Generator) -> Iterator[Signal]:
    """The signal after each of `CHANGES`, with new phases, as a new capture has."""
    frequencies = signal.frequencies
    weights = turn(rng.random(len(frequencies)))
    yield replace(signal, weights=weights)
    while True:
        extra = Signal.separated(rng, signal.real, signal.top, 1, SNR).frequencies
        if signal.errors(extra).min() > SEPARATION:
            break
    louder = np.append(weights, NEWCOMER * signal.noise)
    yield replace(signal, frequencies=np.append(frequencies, extra), weights=louder)
    jumped = np.append(frequencies[:-1], frequencies[-1] + rng.choice(JUMPS))
    yield replace(signal, frequencies=jumped, weights=weights)
    yield replace(signal, frequencies=frequencies[1:], weights=weights[1:])


def measure(signal: Signal, method: Method, rng: Generator, previous: Result | None) -> Result:
    return recover(Probe(signal, rng), signal.problem(), method, rng.spawn(1)[0], previous=previous)


def rows() -> Iterator[tuple[object, ...]]:
    for top, tones in CASES:
        for method in ("pairs", "zoom"):
            right: Counter[str] = Counter()
            shares = []
            for rng, real in trials(RUNS):
                signal = Signal.separated(rng, real, top, tones, SNR)
                first = measure(signal, method, rng, None)
                for change, later in zip(CHANGES, changed(signal, rng), strict=True):
                    result = measure(later, method, rng, first)
                    right[change] += later.is_found(frequencies_of(result))
                    if change == "Steady":
                        shares.append(result.samples / first.samples)
            yield (
                f"{short(top)}, {tones}",
                f"`{method}`",
                f"{np.mean(shares):.2f}",
                f"{max(shares):.2f}",
                *(f"{right[change]} of {RUNS}" for change in CHANGES),
            )


def main() -> None:
    table(
        "The share of a first measurement's samples that a second takes on a steady signal, and "
        "how often the second is right after each change.",
        f"Band × duration, tones | Method | Mean share | Largest | {' | '.join(CHANGES)}",
        rows(),
    )


if __name__ == "__main__":
    main()
