"""The samples and CPU time of `pairs` and `zoom`, against an FFT of the whole record."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from benchmarks._report import duration, short, table
from benchmarks._signals import Probe, Signal, frequencies_of
from sparsescope.algo import Method, recover

SNR = 20
FFT_POINTS = 20_000_000  # the whole record, at a band × duration of 1e7
# The method, the band × duration, the tones, and the runs.
CASES: tuple[tuple[Method, float, int, int], ...] = (
    ("pairs", 1e7, 8, 50),
    ("pairs", 1e10, 8, 20),
    ("pairs", 1e7, 64, 10),
    ("zoom", 1e9, 8, 20),
)


class Run(NamedTuple):
    cpu: float
    samples: int
    right: bool


def run(method: Method, real: bool, top: float, tones: int, seed: int) -> Run:
    rng = np.random.default_rng(seed)
    signal = Signal.separated(rng, real, top, tones, SNR)
    probe = Probe(signal, rng)
    start = probe.clock()
    result = recover(probe, signal.problem(max(tones, 16)), method, seed)
    return Run(probe.clock() - start, result.samples, signal.is_found(frequencies_of(result)))


def time_fft() -> float:
    record = np.full(FFT_POINTS, 1 + 1j)
    start = time.process_time()
    scipy.fft.fft(record)
    return time.process_time() - start


def rows(fft: float) -> Iterator[tuple[object, ...]]:
    for method, top, tones, count in CASES:
        for real in (False, True):
            runs = [run(method, real, top, tones, seed) for seed in range(count)]
            cpu, samples, _ = np.median(runs, axis=0)
            yield (
                f"`{method}`",
                short(top),
                f"{tones} {'real' if real else 'complex'}",
                f"{sum(one.right for one in runs)} of {count}",
                f"{samples:,.0f}",
                duration(cpu),
                short(fft / cpu),
            )


@threadpool_limits.wrap(1)  # threads that making a signal wakes would spin on the method's clock
def main() -> None:
    fft = min(time_fft() for _ in range(3))
    table(
        f"Medians at {SNR} dB. A complex FFT of {FFT_POINTS:,} points takes {duration(fft)}.",
        "Method | Band × duration | Tones | Right | Samples | CPU time | That FFT over it",
        rows(fft),
    )


if __name__ == "__main__":
    main()
