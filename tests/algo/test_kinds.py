"""Signals as benches make them: each line is listed once, with its kind and its figures."""

from functools import cache

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy.interpolate import CubicSpline

from sparsescope.algo import Problem, recover, recover_record
from tests.algo.signals import SCOPE, SEED, STRIDED, coverage, rms, seeds, turn, wrapped

GRID = np.linspace(0, 1, 4096)


def phase_noise(rng):
    steps = np.cumsum(rng.standard_normal(len(GRID)))
    steps -= np.polyval(np.polyfit(GRID, steps, 1), GRID)
    return lambda t: np.exp(0.02j * np.interp(t, GRID, steps / steps.std()))


def wander(rng):
    rate = CubicSpline(np.linspace(0, 1, 8), rng.standard_normal(8))
    cycles, mean, scale = rate.antiderivative(), rate(GRID).mean(), 100 / rate(GRID).std()
    return lambda t: turn(scale * (cycles(t) - mean * t))


# An envelope, its kind, its rms, the hertz by which its frequency may miss, and further figures.
SHAPES = {
    "phase noise": (phase_noise, "steady", 1, 0.1, {}),
    "wander": (wander, "wandering", 1, 60, {"width": 100}),
    "sweep": (lambda _: lambda t: turn(150 * (t - 0.5) ** 2), "sweeping", 1, 1, {"drift": 300}),
    "ring-down": (lambda _: lambda t: np.exp(-8 * t), "decaying", 0.25, 0.1, {"decay": 1 / 8}),
    "late ring-down": (
        lambda _: lambda t: (t > 0.5) * np.exp(-8 * abs(t - 0.5)),
        "decaying",
        0.25,
        0.5,
        {"decay": 1 / 8, "onset": 0.5},
    ),
    "burst": (lambda _: lambda t: abs(t - 0.4) < 0.125, "cluster", 0.5, 1, {}),
}
ROUTES = {"whole": (2**16, None), "pairs": (24 * 10**6, STRIDED), "blocks": (24 * 10**6, SCOPE)}


@cache
def measured(shape, method, seed):
    rng, (ticks, costs) = np.random.default_rng([seed, 5]), ROUTES[method]
    frequency, envelope = rng.uniform(0.05, 0.2) * ticks, SHAPES[shape][0](rng)

    def clean(times):
        return (envelope(times) * turn(frequency * times + 0.1)).real

    def signal(times):
        return np.round(clean(times) + rng.normal(0, 0.006, len(times)), 2)

    problem = Problem(1.0, (0, ticks / 2), real=True, tick=1 / ticks)
    return recover(signal, problem, method, seed, costs=costs), frequency, clean


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("shape", SHAPES)
def test_one_line_of_its_kind_from_a_hundredth_of_a_deep_record_in_2_of_3(shape, method):
    _, kind, amplitude, within, figures = SHAPES[shape]

    def is_right(seed):
        result, frequency, _ = measured(shape, method, seed)
        tone, *others = result.tones
        return (
            (result.status, result.method, tone.kind) == ("ok", method, kind)
            and abs(tone.frequency - frequency) < within
            and tone.amplitude == pytest.approx(amplitude, rel=0.1)
            and all(getattr(tone, n) == pytest.approx(v, rel=0.3) for n, v in figures.items())
            and not any(other.resolved or other.amplitude > 0.02 for other in others)
            and result.samples <= 240_000
        )

    first, second, spare = seeds(3)
    right = is_right(first) + is_right(second)
    assert right == 2 or (right == 1 and is_right(spare))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_published_formula_gives_the_waveform(shape):
    result, _, clean = measured(shape, "whole", SEED)
    times = np.random.default_rng(SEED).random(3000)
    wave = sum(
        np.exp(2j * np.pi * c.frequency * times) * legendre.legval(2 * times - 1, c.legendre)
        for c in result.model.clusters
    ).real
    assert wave == pytest.approx(result.model(times), abs=1e-6)
    assert rms(wave - clean(times)) / rms(clean(times)) < min(1.5 * result.residual + 0.02, 0.15)


def test_a_line_whose_phase_was_not_followed_is_left_out_of_the_model():
    result, *_ = measured("wander", "blocks", SEED)
    assert "not_in_model" in result.warning_codes
    assert result.tones[0].phase_sigma is None
    assert result.residual == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("figure", ["decay", "drift"])
@pytest.mark.slow
def test_decay_drift_and_phase_reach_the_bound_within_honest_sigmas_over_200_runs(figure):
    times, noise = np.arange(256) / 256, 0.05
    decay, drift = (3.0, 0.0) if figure == "decay" else (0.0, 2.0)
    envelope = np.exp(-decay * times + 1j * np.pi * drift * times**2)
    rows = envelope * np.array(
        [times**0, 1j * times**0, 2j * np.pi * times, -times if decay else 1j * np.pi * times**2]
    )
    bound = np.sqrt(np.linalg.inv((rows @ rows.conj().T).real)[-1, -1]) * noise
    errors, misses, phase_misses = [], [], []
    for seed in seeds(200):
        rng = np.random.default_rng(seed)
        frequency, phase = rng.uniform(30, 100), rng.uniform(-3, 3)
        hiss = noise * (rng.standard_normal(256) + 1j * rng.standard_normal(256))
        wave = envelope * np.exp(2j * np.pi * frequency * times + 1j * phase)
        tone = recover_record(wave + hiss, 256).tones[0]
        error = 1 / tone.decay - decay if decay else tone.drift - drift
        errors.append(error)
        misses.append(error / (tone.decay_sigma / tone.decay**2 if decay else tone.drift_sigma))
        phase_misses.append(wrapped(tone.phase - phase) / tone.phase_sigma)
    assert rms(np.array(errors)) <= 1.3 * bound
    assert 0.9 <= coverage(misses) <= 0.99
    assert 0.9 <= coverage(phase_misses) <= 0.99


def test_two_noiseless_modes_are_exact_from_130_points():
    rates = np.array([2j * np.pi * 0.08 - 0.001, 2j * np.pi * 0.1 - 0.01])
    tones = recover_record(np.exp(np.outer(np.arange(130), rates)).sum(axis=1)).tones
    found = [2j * np.pi * tone.frequency - 1 / tone.decay for tone in tones]
    assert found == pytest.approx(rates, abs=1e-12)
    assert [tone.initial_amplitude for tone in tones] == pytest.approx([1, 1])
    assert tones[1].q == pytest.approx(np.pi * 10)


def test_fifteen_noiseless_modes_are_exact_from_128_points():
    rng = np.random.default_rng(SEED)
    frequencies = np.linspace(-0.4, 0.4, 15) + rng.uniform(-0.02, 0.02, 15)
    rates = 2j * np.pi * frequencies - rng.uniform(0.005, 0.05, 15)
    values = np.exp(np.outer(np.arange(128), rates)) @ (rng.uniform(0.3, 1, 15) + 0j)
    tones = sorted(recover_record(values).tones, key=lambda tone: tone.frequency)
    found = [2j * np.pi * tone.frequency - 1 / tone.decay for tone in tones]
    assert found == pytest.approx(rates, abs=1e-9)


def test_a_ring_down_with_a_q_of_five():
    ticks = np.arange(1200)
    noise = np.random.default_rng(SEED).normal(0, 1e-3, 1200)
    values = np.exp(-np.pi * 0.1 / 5 * ticks) * np.cos(0.2 * np.pi * ticks + 1) + noise
    (tone,) = recover_record(values).tones
    assert (tone.frequency, tone.q, tone.phase) == pytest.approx((0.1, 5, 1), rel=0.01)


@pytest.mark.parametrize("cycles", [1.3, 2.0, 4.7])
def test_a_few_distorted_cycles_on_a_slope_share_one_frequency(cycles):
    rng, times = np.random.default_rng(SEED), np.arange(5000) / 5000
    sizes = {1: 1.0, 3: 0.1, 5: 0.03, 7: 0.02}
    values = sum(a * np.cos(2 * np.pi * n * cycles * times + n * n) for n, a in sizes.items())
    tones = recover_record(values + 0.1 * times + rng.normal(0, 0.005, 5000), 5000).tones[:4]
    assert [(tone.kind, tone.harmonic or 1) for tone in tones] == [("steady", n) for n in sizes]
    assert [tone.frequency for tone in tones] == pytest.approx(
        [n * cycles for n in sizes], rel=1e-3
    )


def test_marks_go_to_the_likelier_fundamental_and_to_aliases():
    times = np.arange(8000) / 8000
    sizes = {50: 2.0, 1000: 1.0, 2000: 0.1, 3000: 0.05}
    values = sum(a * np.cos(2 * np.pi * f * 1.0003 * times) for f, a in sizes.items())
    values += 0.02 * np.cos(2 * np.pi * 5001.5 * times)
    result = recover_record(values + np.random.default_rng(SEED).normal(0, 1e-3, 8000), 8000)
    marks = [(tone.harmonic, tone.harmonic_of) for tone in result.tones]
    assert marks[2:] == [(2, 1), (3, 1), (5, 1)]


def test_slow_modulation_is_not_two_tones():
    times, rng = np.arange(2000) / 2000, np.random.default_rng(SEED)
    values = (1 + 0.1 * np.cos(0.2 * np.pi * times + 1)) * np.cos(20 * np.pi * times)
    (tone,) = recover_record(values + rng.normal(0, 1e-3, 2000), 2000).tones
    assert tone.frequency == pytest.approx(10, abs=0.01)


def test_the_rounding_of_a_tone_locked_to_the_clock_is_no_crowd_of_tones():
    result = recover_record(np.rint(16384 * np.cos(2 * np.pi * 440 * np.arange(8000) / 8000)), 8000)
    assert (result.status, len(result.tones)) == ("ok", 1)


def test_a_step_is_called_a_slow_signal():
    values = np.tanh(np.linspace(-30, 30, 2000)) + np.random.default_rng(SEED).normal(0, 0.01, 2000)
    result = recover_record(values)
    assert not result.tones
    assert "slow_signal" in result.warning_codes
