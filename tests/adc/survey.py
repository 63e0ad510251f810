"""The table in docs/serial-adc.md: `python -m tests.adc.survey [TRIALS]`.

It needs the tests' rigs, and is too slow to be one of the tests.
"""

import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers.emulators.dmm import Meter
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.server import Server
from tests.adc.rigs import Emulator, Firmware, adc, build_simulation, dmm, missing_toolchain

AMPLITUDES = (1.0, 0.6, 0.3)
NOISE = 0.01
LOWEST = 1e3
APART = 2  # the least gap between tones, in units of 1 / duration


@contextmanager
def board(rig, command, mode, tones):
    triggered = mode == "triggered"
    settings = {"tones": tones, "noise": NOISE, "trigger": triggered}
    with (
        tempfile.TemporaryDirectory() as folder,
        rig(command, Path(folder, "adc"), speed=100 if triggered else 1, **settings) as running,
        adc(running.port, mode) as driver,
    ):
        yield driver


@contextmanager
def meter(tones):
    options = EmulatorOptions("dmm", tones=tones, noise=NOISE, seed=1)
    with Server(Meter(options)) as server, dmm(server, aperture=20e-6) as driver:
        yield driver


def trial(start, duration, top, method, seed):
    """The samples, and the worst errors in frequency (times duration) and amplitude."""
    random = np.random.default_rng(seed)
    frequencies = np.zeros(3)
    while np.diff(np.sort(frequencies)).min() < APART / duration:
        frequencies = random.uniform(LOWEST, top, 3)
    settings = MeasureSettings(duration=duration, band=(LOWEST, top), method=method, seed=seed)
    with start(tuple(zip(frequencies, AMPLITUDES, strict=True))) as driver:
        result = measure(driver, settings).result
    if result.status != "ok" or len(result.tones) != 3:
        return result.samples, np.inf, np.inf
    found, amplitudes = np.transpose([(tone.frequency, tone.amplitude) for tone in result.tones])
    return (
        result.samples,
        abs(found - frequencies).max() * duration,
        abs(amplitudes / AMPLITUDES - 1).max(),
    )


def row(label, trials, *case):
    samples, frequency, amplitude = np.transpose([trial(*case, seed) for seed in range(trials)])
    right = np.sum((frequency <= 0.1) & (amplitude <= 0.05))
    print(
        f"| {label} | {right} of {trials} | {np.median(samples):,.0f} | {samples.max():,.0f} "
        f"| {frequency.max():.4f} | {amplitude.max():.1%} |",
        flush=True,
    )


def main(trials):
    if reason := missing_toolchain():
        sys.exit(reason)
    print("| Case | Right | Median samples | Most | Frequency error × duration | Amplitude error |")
    print("|---|---|---|---|---|---|")
    emulate = [Path(sys.executable).with_name("sparsescope"), "emulate", "serial-adc"]
    with tempfile.TemporaryDirectory() as build:
        for rig, command in (Emulator, emulate), (Firmware, build_simulation(Path(build))):
            for mode, duration, method in (
                ("free-running", 2.0, "zoom"),
                ("triggered", 0.004, "zoom"),
                ("triggered", 0.004, "pairs"),
            ):
                start = partial(board, rig, command, mode)
                row(f"{rig.__name__}, {mode}, `{method}`", trials, start, duration, 30e3, method)
    for method in "zoom", "whole":  # the window has too few ticks for `pairs` to save any
        row(f"Meter, `{method}`", trials, meter, 0.004, 10e3, method)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
