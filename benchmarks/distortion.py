"""THD of 12-bit records, by `whole` and by adctoolbox's windowed FFT."""

from collections.abc import Iterator

import adctoolbox
import numpy as np

from benchmarks._report import table
from benchmarks._signals import rms
from sparsescope.algo import recover_record

RUNS = 30
AMPLITUDE, NOISE = 1843, 0.5  # codes: 90% of full scale
SHARES = {2: 0.8, 3: 0.6}  # of the THD, in each harmonic
ORDERS = 5
WINDOWS = ("hann", "blackmanharris")


def record(count: int, thd_db: float, rng: np.random.Generator) -> np.ndarray:
    """The tone has no whole number of cycles."""
    angles = 2 * np.pi * rng.uniform(0.02, 0.09) * np.arange(count)
    sizes = {1: 1.0} | {order: share * 10 ** (thd_db / 20) for order, share in SHARES.items()}
    wave = sum(size * np.cos(n * angles + rng.uniform(0, 2 * np.pi)) for n, size in sizes.items())
    return np.rint(AMPLITUDE * wave + rng.normal(0, NOISE, count))


def by_adctoolbox(values: np.ndarray, window: str) -> float:
    figures = adctoolbox.analyze_spectrum(
        values, win_type=window, max_harmonic=ORDERS, create_plot=False
    )
    return figures["thd_dbc"]


def row(count: int, thd_db: float) -> tuple[object, ...]:
    records = [record(count, thd_db, np.random.default_rng(seed)) for seed in range(RUNS)]
    ours = [recover_record(values, harmonics=ORDERS).distortion for values in records]
    errors = np.array([each.thd_db for each in ours]) - thd_db
    covered = np.abs(errors) <= [2 * (each.thd_sigma_db or 0) for each in ours]
    theirs = min(
        rms(np.array([by_adctoolbox(values, window) for values in records]) - thd_db)
        for window in WINDOWS
    )
    figures = f"{rms(errors):.3f} dB", f"{theirs:.3f} dB", f"{covered.sum()} of {RUNS}"
    return f"{count:,}", f"{thd_db} dB", *figures


def rows() -> Iterator[tuple[object, ...]]:
    return (row(count, thd_db) for count in (8192, 65_536) for thd_db in (-58, -78, -88))


def main() -> None:
    table(
        f"The rms error of the THD to order {ORDERS}. adctoolbox has the better of two windows.",
        "Points | THD | `whole` | adctoolbox | Within two sigmas",
        rows(),
    )


if __name__ == "__main__":
    main()
