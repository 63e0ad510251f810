"""Sparse reading against downloading, through PyVISA and a socket to emulated scopes.

Times are from arming to result on an open connection, as in a running daemon. The emulator runs in
a process of its own. A download counts as the time of its bytes alone: no query, and no fit.
"""

import multiprocessing
import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks._report import table
from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import Measurement, measure
from sparsescope.drivers.emulators.options import EmulatorOptions, Tone
from sparsescope.drivers.emulators.scopes import SCOPES
from sparsescope.drivers.emulators.server import Server
from sparsescope.drivers.scope import Scope, ScopeSettings

MODELS = ("rigol-ds1000z", "siglent-sds2000x", "tektronix-mso5")
LATENCY, THROUGHPUT = 0.025, 1.6e6
RATE, DEEP, SHALLOW, NOISE = 1e9, 24_000_000, 1_500_000, 0.02
WINDOW, CARRIER = DEEP / RATE, 45.6789e6
RUNS = 5
KNOTS = 2**16  # of a disturbance, across the record

# Of the emulator's own `volts`, and the same arguments.
Disturbance = Callable[..., np.ndarray]


class Case(NamedTuple):
    tones: tuple[Tone, ...]
    kind: str = "steady"
    disturbance: Callable[[], Disturbance] | None = None


def phase_noise() -> Disturbance:
    """A random walk of 0.02 rad rms, made by moving the times of the samples."""
    knots = np.linspace(0, DEEP, KNOTS)
    walk = np.cumsum(np.random.default_rng(1).standard_normal(KNOTS))
    walk -= np.polyval(np.polyfit(knots, walk, 1), knots)
    late = walk * 0.02 / walk.std() / (2 * np.pi * CARRIER)
    return lambda volts, shot, at, channel=1, by=0.0: volts(
        shot, at, channel, by + np.interp(at, knots, late)
    )


def pink_noise() -> Disturbance:
    """20 mV in each of the lowest 14 octaves."""
    rng, knots = np.random.default_rng(1), np.linspace(0, DEEP, KNOTS)
    sizes = (2**octave + 2 for octave in range(1, 15))
    noise = sum(CubicSpline(np.linspace(0, DEEP, n), rng.normal(0, 0.02, n))(knots) for n in sizes)
    return lambda volts, shot, at, *rest: volts(shot, at, *rest) + np.interp(at, knots, noise)


def four(*frequencies: float) -> Case:
    return Case(tuple(map(Tone, frequencies, (1.0, 0.5, 0.25, 0.1))))


SPREAD = four(12.3456e6, CARRIER, 161.8034e6, 333.3333e6)
CASES = {
    "Four tones, 12 to 333 MHz": SPREAD,
    "Four tones under 1 MHz": four(61.3e3, 237.7e3, 512.9e3, 940.1e3),
    "A generator with phase noise": Case((Tone(CARRIER, 1.0),), disturbance=phase_noise),
    "A sweep of 21 kHz": Case((Tone(CARRIER, 1.0, drift=500 / WINDOW**2),), "sweeping"),
    "A ring-down of 3 ms": Case((Tone(CARRIER, 1.0, decay=WINDOW / 8),), "decaying"),
    "A tone over 1/f noise": Case((Tone(CARRIER, 1.0),), disturbance=pink_noise),
}


def serve(model: str, case: Case, points: int, pipe: Connection) -> None:
    link = {"latency": LATENCY, "throughput": THROUGHPUT}
    signal = {"points": points, "rate": RATE, "tones": case.tones, "noise": NOISE}
    scope = SCOPES[model](EmulatorOptions(model, seed=1, **link, **signal))
    if case.disturbance:
        plain, disturbed = scope.source.volts, case.disturbance()
        scope.source.volts = lambda *arguments: disturbed(plain, *arguments)
    with Server(scope) as server:
        pipe.send(server.resource)
        pipe.recv()


@contextmanager
def connected(model: str, case: Case, points: int = DEEP) -> Iterator[Scope]:
    ours, theirs = multiprocessing.Pipe()
    emulator = multiprocessing.Process(target=serve, args=(model, case, points, theirs))
    emulator.start()
    theirs.close()
    try:
        with Scope(ScopeSettings(resource=ours.recv())) as scope:
            yield scope
    finally:
        emulator.terminate()
        emulator.join()


def is_right(run: Measurement, case: Case) -> bool:
    """`ok`, with each line of its true kind and no other, within 0.1/duration if it is steady."""
    duration, found = run.capture.duration, run.result.tones
    within = (0.1 if case.kind == "steady" else 3) / duration
    return (run.result.status, len(found)) == ("ok", len(case.tones)) and all(
        abs(tone.frequency - true.frequency - true.drift * duration / 2) < within
        and tone.kind == case.kind
        for tone, true in zip(found, case.tones, strict=True)
    )


def timed(model: str, case: Case, points: int = DEEP, *, tracking: bool = False) -> str:
    with connected(model, case, points) as scope:
        runs = [measure(scope, MeasureSettings(seed=0))]  # this one also times the link
        for seed in range(1, RUNS + 1):
            previous = runs[-1].as_sampled if tracking else None
            runs.append(measure(scope, MeasureSettings(seed=seed), previous=previous))
    seconds = statistics.median(run.elapsed for run in runs[1:])
    reads = statistics.median(run.reads for run in runs[1:])
    wrong = [run.result for run in runs if not is_right(run, case)]
    for result in wrong:
        print("Not right:", result.status, *result.tones, sep="\n  ", file=sys.stderr)
    gain = points / THROUGHPUT / seconds
    return f"{seconds:.2f} s, {gain:.2g}×, {reads:g} reads" + f", {len(wrong)} wrong" * bool(wrong)


def rows() -> Iterator[tuple[str, ...]]:
    for name, case in CASES.items():
        yield name, *(timed(model, case) for model in MODELS)
    yield "Four tones, tracked", *(timed(model, SPREAD, tracking=True) for model in MODELS)
    yield "Four tones in 1.5 M points", *(timed(model, SPREAD, SHALLOW) for model in MODELS)


def main() -> None:
    table(
        f"Medians of {RUNS}, and the gain over the {DEEP / THROUGHPUT:g} s that the bytes of "
        f"{DEEP:,} points take on the link.",
        " | ".join(["Signal", *MODELS]),
        rows(),
    )


if __name__ == "__main__":
    main()
