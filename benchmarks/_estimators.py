"""The rivals. Each takes samples of a real signal from a probe, and returns its frequencies.

Unlike sparsescope, each is told how many tones there are.
"""

import math
import os
import shutil
import subprocess
from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal
from scipy.sparse.linalg import LinearOperator, eigsh

from benchmarks._signals import Probe, turn

MAX_RECORD = 2e7  # ten times as many samples take 5 GB to transform
FFT_REACH = 12  # bins fitted on each side of a peak; more gain under 3% in frequency
GRID_PER_CYCLE = 3  # a coarser periodogram loses more than 10% of a peak between its points
MAX_GRID = 3e6  # ten times as many points take over 5 s a run
FALSE_ALARM = 1e-3  # for one scan, of a peak that is taken beside the tallest
REFIT_STEPS = 30
SETTLED = 0.01  # the refit ends when a step would gain less than this much of the noise's variance
DERIVATIVE_STEP = 1e-4

# For some frequencies: a column for the cosine of each, then one for the sine of each.
Design = Callable[[np.ndarray], np.ndarray]


class CannotRun(Exception):
    """The message says what is lacking."""


def whole_fft(probe: Probe, tones: int) -> np.ndarray:
    """Peaks of the whole record's spectrum, refined by a joint fit to the bins around them."""
    count = round(2 * probe.signal.top)
    if count > MAX_RECORD:
        raise CannotRun("memory")
    spectrum = scipy.fft.rfft(probe.consecutive(count))
    found = _tallest(np.abs(spectrum), tones).astype(float)
    reach = np.arange(-FFT_REACH, FFT_REACH + 1)
    bins = np.unique(np.add.outer(found.astype(int), reach).clip(0, len(spectrum) - 1))

    def leakage(frequencies: np.ndarray) -> np.ndarray:
        offsets = frequencies - bins[:, None]
        return (
            turn(offsets * (count - 1) / (2 * count)) * np.sinc(offsets) / np.sinc(offsets / count)
        )

    def design(frequencies: np.ndarray) -> np.ndarray:
        up, down = leakage(frequencies), leakage(-frequencies)
        columns = np.hstack([up + down, 1j * (down - up)])
        return np.vstack([columns.real, columns.imag])

    def peaks(residual: np.ndarray) -> np.ndarray:
        power = np.zeros(bins[-1] + 2)
        power[bins] = (residual.reshape(2, -1) ** 2).sum(axis=0)
        tall = bins[power[bins] >= np.maximum(power[bins - 1], power[bins + 1])]
        # Sidelobes are 13 dB down, and a peak between two bins only 4.
        tall = tall[power[tall] > power.max() / 4]
        left, right = np.sqrt(power[tall - 1]), np.sqrt(power[tall + 1])
        side = np.maximum(left, right)
        between = tall + np.sign(right - left) * side / (side + np.sqrt(power[tall]))
        return between[np.argsort(-power[tall])]

    return _peel(design, np.concatenate([spectrum[bins].real, spectrum[bins].imag]), peaks, tones)


def lomb_scargle(probe: Probe, tones: int, samples: int) -> np.ndarray:
    """Random times, nifty-ls periodograms of the residual, and a joint refit after each."""
    import nifty_ls  # only the `bench` extra has it, and the other rivals are tested without

    top = probe.signal.top
    points = round(GRID_PER_CYCLE * top)
    if points > MAX_GRID:
        raise CannotRun("time" if points <= 10 * MAX_GRID else "memory")
    times = np.sort(probe.rng.random(samples))

    def design(frequencies: np.ndarray) -> np.ndarray:
        phasors = turn(np.outer(times, frequencies))
        return np.hstack([phasors.real, phasors.imag])

    def peaks(residual: np.ndarray) -> np.ndarray:
        scan = nifty_ls.lombscargle(
            times,
            residual,
            fmin=top / points,
            fmax=top,
            Nf=points,
            center_data=False,
            fit_mean=False,
            backend="finufft",
            nthreads=1,
            finufft_kwargs={"eps": 1e-3},
        )
        tallest = _tallest(scan.power, tones)
        level = max(2 * math.log(points / FALSE_ALARM) / samples, scan.power[tallest[0]] / 2)
        return scan.fmin + scan.df * tallest[: max(1, np.sum(scan.power[tallest] > level))]

    return _peel(design, probe(times), peaks, tones)


def esprit(probe: Probe, tones: int, samples: int) -> np.ndarray:
    """Forward-backward ESPRIT on a Hankel matrix a third as tall as the run, by FFT products."""
    values = _consecutive(probe, samples)
    count, rows = len(values), len(values) // 3
    size = scipy.fft.next_fast_len(count, real=True)
    spectrum = scipy.fft.rfft(values, size)

    def hankel(vector: np.ndarray) -> np.ndarray:
        """Times the Hankel matrix that has as many columns as the vector has entries."""
        product = scipy.fft.irfft(spectrum * scipy.fft.rfft(vector, size).conj(), size)
        return product[: count - len(vector) + 1]

    def covariance(vector: np.ndarray) -> np.ndarray:
        return hankel(hankel(vector)) + hankel(hankel(vector[::-1]))[::-1]

    operator = LinearOperator((rows, rows), covariance, dtype=float)
    _, space = eigsh(operator, 2 * tones, v0=probe.rng.standard_normal(rows), tol=1e-9)
    angles = np.angle(np.linalg.eigvals(np.linalg.lstsq(space[:-1], space[1:])[0]))
    return np.sort(angles)[tones:] / np.pi * probe.signal.top


def run_harminv(values: np.ndarray, reach: float, basis: int) -> list[list[float]]:
    """A row for each mode within `reach` of 0, with harminv's own screening turned off."""
    if not shutil.which("harminv"):
        raise CannotRun("harminv is not installed")
    options = f"-n -Q 0 -E 1e9 -e 1e99 -f {basis} -- {-reach:.12f}-{reach:.12f}"
    output = subprocess.check_output(
        ["harminv", *options.split()],
        input="".join(map("{:.9f}{:+.9f}i\n".format, values.real.tolist(), values.imag.tolist())),
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        text=True,
    )
    rows = [[float(cell) for cell in line.split(",")] for line in output.splitlines()[1:]]
    return [row for row in rows if abs(row[0]) <= reach]  # its own -F drops all of such a range


def _consecutive(probe: Probe, samples: int) -> np.ndarray:
    return probe.consecutive(min(samples, round(2 * probe.signal.top)))


def _tallest(heights: np.ndarray, count: int) -> np.ndarray:
    """Where the tallest local maxima are, tallest first. Those 20 dB down are passed over."""
    peaks, _ = scipy.signal.find_peaks(heights, height=heights[1:-1].max() / 10)
    return peaks[np.argsort(-heights[peaks])[:count]]


def _peel(
    design: Design, values: np.ndarray, peaks: Callable[[np.ndarray], np.ndarray], tones: int
) -> np.ndarray:
    """Add the residual's clear peaks and refit all tones together, until there are enough."""
    found, residual = np.empty(0), values
    while len(found) < tones:
        found, residual = _refit(design, values, np.append(found, peaks(residual))[:tones])
    return found


def _refit(design: Design, values: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Newton on the frequencies, by variable projection. Also returns the residual."""

    def solve(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        columns = design(frequencies)
        weights = np.linalg.lstsq(columns, values)[0]
        return columns, weights, values - columns @ weights

    columns, weights, residual = solve(found)
    for _ in range(REFIT_STEPS):
        slopes = (design(found + DERIVATIVE_STEP) - columns) * weights / DERIVATIVE_STEP
        jacobian = np.hstack([np.add(*np.hsplit(slopes, 2)), columns])
        change = np.linalg.lstsq(jacobian, residual)[0]
        misfit = residual @ residual
        if np.sum((jacobian @ change) ** 2) < SETTLED * misfit / len(values):
            break
        step = change[: len(found)].clip(-0.5, 0.5)
        for share in 0.5 ** np.arange(8):
            trial = solve(found + share * step)
            if trial[2] @ trial[2] < misfit:
                found, (columns, weights, residual) = found + share * step, trial
                break
        else:
            break
    return found, residual
