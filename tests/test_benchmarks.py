"""The benchmark is fair: each rival works, and the yardsticks are right."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.__main__ import ALGORITHM, OTHERS
from benchmarks._estimators import CannotRun, esprit, lomb_scargle, run_harminv, whole_fft
from benchmarks._signals import Probe, Signal, rms

ROOT = Path(__file__).parents[1]
TOP = 1000
RECORD = 2 * TOP
needs_nifty_ls = pytest.mark.needs(module="nifty_ls")
RIVALS = [
    pytest.param(whole_fft, (), id="FFT"),
    pytest.param(lomb_scargle, (400,), id="nifty-ls", marks=needs_nifty_ls),
    pytest.param(esprit, (RECORD,), id="ESPRIT"),
]


@pytest.mark.parametrize("tones", [1, 4])
@pytest.mark.parametrize(("rival", "samples"), RIVALS)
def test_a_rival_finds_plain_tones_near_the_bound(rival, samples, tones):
    over_bound = []
    for rng in map(np.random.default_rng, range(10)):
        signal = Signal.separated(rng, True, TOP, tones, 40)
        probe = Probe(signal, rng)
        found = rival(probe, tones, *samples)
        assert signal.is_found(found)
        over_bound.append(signal.errors(found) / signal.cramer_rao(probe.times))
    assert 0.5 < rms(np.array(over_bound)) < 1.6


@pytest.mark.parametrize(("rival", "samples"), RIVALS)
def test_a_rival_resolves_below_the_fourier_limit(rival, samples):
    right = 0
    for rng in map(np.random.default_rng, range(10)):
        signal = Signal.pair(rng, True, TOP, 0.3, 80)
        right += signal.is_found(rival(Probe(signal, rng), 2, *samples))
    assert right >= 9


@pytest.mark.needs("harminv")
def test_harminv_gives_a_damped_mode_with_our_signs():
    modes = run_harminv(np.exp((0.2j * np.pi - 0.01) * np.arange(256)), 0.5, 128)
    assert max(modes, key=lambda mode: mode[3])[:2] == pytest.approx([0.1, 0.01], rel=1e-3)


def test_a_rival_that_cannot_run_says_why():
    rng = np.random.default_rng(0)
    with pytest.raises(CannotRun, match="memory"):
        whole_fft(Probe(Signal.separated(rng, True, 1e12, 1, 20), rng), 1)


@pytest.mark.parametrize("count", [1000, 100_000])
@pytest.mark.parametrize(("real", "factor"), [(False, 6), (True, 24)])
def test_the_bound_for_even_times_is_the_textbook_one(real, factor, count):
    signal = Signal(TOP, real, np.array([123.4]), np.array([2j]), noise=0.5)
    expected = 0.5 / 2 * np.sqrt(factor / count) / (2 * np.pi)
    assert signal.cramer_rao(np.arange(count) / count) == pytest.approx([expected], rel=0.02)


@pytest.mark.parametrize("real", [False, True])
def test_the_stated_snr_holds_for_tones_that_partly_cancel(real):
    rng = np.random.default_rng(0)
    signal, times = Signal.pair(rng, real, TOP, 0.3, 20), rng.random(50_000)
    clean = signal.clean(times)
    assert rms(Probe(signal, rng)(times) - clean) == pytest.approx(0.1 * rms(clean), rel=0.02)


def test_one_estimate_does_not_count_for_both_tones_of_a_pair():
    signal = Signal(TOP, True, np.array([100, 100.01]), np.ones(2))
    assert signal.is_found([100.001, 100.009])
    assert not signal.is_found([100.005, 300])
    assert not signal.is_found([100, 100.01, 300])
    assert not signal.is_found([])


def test_every_benchmark_is_registered():
    modules = {path.stem for path in (ROOT / "benchmarks").glob("[!_]*.py")}
    assert modules == {*ALGORITHM, *OTHERS}


def test_an_unknown_name_is_refused_before_anything_runs():
    command = [sys.executable, "-m", "benchmarks", "speed", "sped"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "'sped'" in done.stderr
