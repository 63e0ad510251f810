"""`whole` on records in hand: beside its rivals on short ones, and its cost on long ones.

The rivals are told how many lines there are. Needs Linux.
"""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import hlsvdpropy
import nafflib
import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from benchmarks._estimators import CannotRun, run_harminv
from benchmarks._report import duration, short, table
from benchmarks._signals import cpu_time, turn
from sparsescope.algo import recover_record

RUNS = 20
FOUND_WITHIN = 0.5  # cycles in the record
LENGTHS = (1_000_000, 10_000_000)

# From a record and its count of lines, to their frequency + i·decay rate / 2π, per sample.
Estimator = Callable[[np.ndarray, int], np.ndarray]


def by_whole(values: np.ndarray, _: int) -> np.ndarray:
    tones = recover_record(values).tones
    return np.array([t.frequency + 1j / (2 * np.pi * (t.decay or np.inf)) for t in tones])


def by_hlsvd(values: np.ndarray, lines: int) -> np.ndarray:
    _, _, frequencies, decays, _, _ = hlsvdpropy.hlsvd(values, lines, 1.0)
    return frequencies - 1j / (2 * np.pi * decays)


def by_harminv(values: np.ndarray, lines: int) -> np.ndarray:
    """Its modes of most energy, from a basis function for every two bins that a line may lie in."""
    reach = min(16 * lines / len(values), 0.5)
    cycles, rates, _, sizes, _, _ = np.transpose(
        run_harminv(values, reach, round(reach * len(values)))
    )
    envelopes = sizes * np.exp(-np.outer(np.arange(len(values)), np.abs(rates)))
    return (cycles + 1j * rates / (2 * np.pi))[np.argsort(-np.square(envelopes).sum(0))[:lines]]


def by_naff(values: np.ndarray, lines: int) -> np.ndarray:
    """With the first-order window, which is more accurate in noise than its default."""
    return nafflib.harmonics(values.real, -values.imag, num_harmonics=lines, window_order=1)[1] + 0j


def contest(
    name: str, count: int, lines: int, damped: bool, noise: float, methods: dict[str, Estimator]
) -> Iterator[tuple[object, ...]]:
    """Complex lines of amplitude 0.3 to 1, 3 to 20 cycles apart, that decay by e² to e¹²."""
    for method, estimate in methods.items():
        errors, seconds = [], []
        try:
            for rng in map(np.random.default_rng, range(RUNS)):
                cycles = np.cumsum(rng.uniform(3, 20, lines)) - 6 * lines
                truth = (cycles + 1j * damped * rng.uniform(2, 12, lines) / (2 * np.pi)) / count
                weights = rng.uniform(0.3, 1, lines) * turn(rng.random(lines))
                values = np.exp(2j * np.pi * np.outer(np.arange(count), truth)) @ weights
                values += rng.normal(0, noise / np.sqrt(2), 2 * count).view(complex)
                start = cpu_time()
                found = estimate(values, lines)
                seconds.append(cpu_time() - start)
                errors.append(count * np.abs(truth[:, None] - found).min(axis=1, initial=np.inf))
        except CannotRun as reason:
            yield name, method, reason, "", ""
            continue
        right = np.sum(np.max(errors, axis=1) < FOUND_WITHIN)
        cpu = duration(np.median(seconds))
        yield name, method, f"{right} of {RUNS}", short(np.median(errors)), cpu


def short_records() -> Iterator[tuple[object, ...]]:
    modal = {"`whole`": by_whole, "hlsvdpropy": by_hlsvd, "harminv": by_harminv}
    yield from contest("8 damped modes, 256 points", 256, 8, True, 0.001, modal)
    yield from contest("3 damped modes, 1,024 points", 1024, 3, True, 0.05, modal)
    steady = {"`whole`": by_whole, "nafflib": by_naff}
    yield from contest("3 steady tones, 128 points", 128, 3, False, 0.01, steady)


def long_records() -> Iterator[tuple[object, ...]]:
    for count in LENGTHS:
        values = np.random.default_rng(0).normal(0, 0.02, count)
        for cycles, size in ((0.0123456, 1), (0.0456789, 0.5), (0.1618034, 0.25), (0.31, 0.1)):
            values += size * np.cos(2 * np.pi * (cycles * np.arange(count) % 1))
        whole, fft = (least_cpu(job, values) for job in (recover_record, scipy.fft.rfft))
        tracemalloc.start()
        found = len(recover_record(values).tones)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{count:,}", found, duration(whole), short(whole / fft), f"{peak / 1e6:.0f} MB"


def least_cpu(job: Callable[[np.ndarray], object], values: np.ndarray) -> float:
    seconds = []
    for _ in range(3):
        start = time.process_time()
        job(values)
        seconds.append(time.process_time() - start)
    return min(seconds)


def main() -> None:
    with threadpool_limits(1):
        table(
            "Medians. The error, in cycles a record, takes in the decay rate over 2π.",
            "Record | Method | All found | Error | CPU time",
            short_records(),
        )
        table(
            "Four real tones. Memory is the peak of the arrays beyond the record itself.",
            "Samples | Tones found | CPU time | In real FFTs | Memory",
            long_records(),
        )


if __name__ == "__main__":
    main()
