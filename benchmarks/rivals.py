"""`pairs`, `zoom` and their rivals on the same real signals."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._estimators import CannotRun, esprit, lomb_scargle, whole_fft
from benchmarks._report import duration, short, table
from benchmarks._signals import Probe, Signal, frequencies_of
from sparsescope.algo import Method, recover

TONES, SNR = 8, 20
RUNS = {1e5: 20, 1e7: 3}  # for each band × duration
ESPRIT_SAMPLES = 4000  # about as many as `pairs` takes

Estimator = Callable[[Probe, int], Sequence[float]]


def ours(method: Method, probe: Probe, _: int) -> list[float]:
    return frequencies_of(recover(probe, probe.signal.problem(), method, probe.rng.spawn(1)[0]))


def row(top: float, name: str, estimate: Estimator) -> tuple[object, ...]:
    right, samples, errors, cpu = 0, [], [], []
    for rng in map(np.random.default_rng, range(RUNS[top])):
        signal = Signal.separated(rng, True, top, TONES, SNR)
        probe = Probe(signal, rng)
        start = probe.clock()
        try:
            found = estimate(probe, TONES)
        except CannotRun as reason:
            return short(top), name, f"not run: {reason}", "", "", ""
        cpu.append(probe.clock() - start)
        right += signal.is_found(found)
        samples.append(len(probe.times))
        errors.append(signal.errors(found))
    figures = f"{np.median(samples):,.0f}", short(np.median(errors)), duration(np.median(cpu))
    return short(top), name, f"{right} of {RUNS[top]}", *figures


def rows() -> Iterator[tuple[object, ...]]:
    for top in RUNS:
        yield row(top, "`pairs`", partial(ours, "pairs"))
        yield row(top, "`zoom`", partial(ours, "zoom"))
        yield row(top, "FFT", whole_fft)
        yield row(top, "ESPRIT", partial(esprit, samples=ESPRIT_SAMPLES))
        for samples in (160, 176, 192, 224) if top == min(RUNS) else (224,):
            yield row(top, "nifty-ls", partial(lomb_scargle, samples=samples))


def main() -> None:
    with threadpool_limits(1):
        table(
            f"{TONES} real tones at {SNR} dB, medians. The error is in cycles a window.",
            "Band × duration | Method | Right | Samples | Error | CPU time",
            rows(),
        )


if __name__ == "__main__":
    main()
