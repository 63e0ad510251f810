"""Statuses, residuals and error bars say what is true."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sparsescope.algo import Problem, recover
from tests.algo.signals import SEED, Tones, rms, run, seeds, turn

METHODS = ["pairs", "zoom", "blocks"]


@pytest.mark.parametrize(
    ("method", "runs", "least"), [("pairs", 100, 97), ("zoom", 8, 8), ("blocks", 8, 8)]
)
def test_white_noise_has_no_tones(method, runs, least):
    def status(seed):
        rng, problem = np.random.default_rng([seed, 9]), Problem(1.0, (0, 1e6), 8, True, 4e-7)
        return recover(lambda t: rng.standard_normal(len(t)), problem, method, seed).status

    assert sum(status(seed) == "no_tones" for seed in seeds(runs)) >= least


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("level", "real"), [(0.0, True), (3.3, True), (0j, False), (1 + 2j, False)]
)
def test_a_constant_has_no_tones(method, level, real):
    problem = Problem(1.0, (0 if real else -1e5, 1e5), 4, real, 1e-6)
    result = recover(lambda t: np.full(len(t), level), problem, method, SEED)
    assert (result.status, result.tones, result.residual) == ("no_tones", (), 0)
    assert result.model([0.3]) == pytest.approx([level])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("falloff", [0, 2])
def test_twelve_tones_under_a_limit_of_four_are_partial(method, falloff):
    for seed in seeds(4):
        sizes = 1 / np.arange(1, 13) ** falloff
        signal = Tones.random(12, seed, sizes=sizes, snr=60, real=bool(seed % 2))
        result = run(signal, method, seed, tones=4)
        assert (result.status, len(result.tones)) == ("partial", 4)
        for tone, size in zip(result.tones, sizes, strict=False):
            assert np.abs(signal.frequencies - tone.frequency).min() < 0.05
            assert tone.amplitude == pytest.approx(size, rel=0.05)
        clean = signal.clean(signal.probe)
        truth = rms(result.model(signal.probe) - clean) / rms(clean)
        assert result.residual == pytest.approx(truth, rel=0.3)


def test_errors_reach_the_cramer_rao_bound_and_sigmas_cover_them():
    over_bound, frequency_z, amplitude_z = [], [], []
    for seed in seeds(50):
        signal = Tones.random(4, seed, top=1e9)
        result = run(signal, "pairs", seed, top=1e9, tones=16)
        assert len(result.tones) == 4
        times = np.concatenate(signal.asked)
        bound = signal.sigma / (2 * np.pi * np.sqrt(2 * len(times) * times.var()))
        found = sorted(result.tones, key=lambda tone: tone.frequency)
        for tone, frequency in zip(found, np.sort(signal.frequencies), strict=True):
            over_bound.append((tone.frequency - frequency) / bound)
            frequency_z.append((tone.frequency - frequency) / tone.frequency_sigma)
            amplitude_z.append((tone.amplitude - 1) / tone.amplitude_sigma)
    assert rms(np.array(over_bound)) <= 1.3
    assert 0.9 <= np.mean(np.abs(frequency_z) < 2) <= 0.99
    assert 0.9 <= np.mean(np.abs(amplitude_z) < 2) <= 0.99


@pytest.mark.parametrize("real", [False, True])
def test_jitter_is_warned_of_and_its_bias_covered_in_5_of_5(real):
    for seed in seeds(5):
        signal = Tones.random(3, seed, snr=40, real=real)

        def shaky(times, signal=signal):
            return signal(times + signal.rng.normal(0, 0.3 / (2 * np.pi * 1e6), len(times)))

        result = run(signal, "pairs", seed, through=shaky)
        assert all(abs(tone.amplitude - 1) < 3 * tone.amplitude_sigma for tone in result.tones)
        assert any("jitter" in warning for warning in result.warnings)


def pair(seed, gap, snr):
    rng = np.random.default_rng(seed)
    return Tones(rng.uniform(1e4, 9e5) + np.array([0, gap]), turn(rng.random(2)), rng, snr)


@pytest.mark.parametrize("method", ["pairs", "zoom"])
def test_tones_a_tenth_of_a_cell_apart_at_60_db_are_resolved_in_9_of_10(method):
    def resolved(seed):
        signal = pair(seed, 0.1, 60)
        result = run(signal, method, seed)
        return signal.has_its_tones(result, 0.03) and all(tone.resolved for tone in result.tones)

    assert sum(map(resolved, seeds(40))) >= 36


def test_tones_that_noise_hides_from_each_other_are_one_in_10_of_10():
    for seed in seeds(10):
        signal = pair(seed, 0.02, 30)
        (tone,) = run(signal, "pairs", seed, tones=8).tones
        assert tone.amplitude == pytest.approx(rms(signal.clean(signal.probe)), rel=0.02)


def test_a_decaying_tone_is_one_cluster_with_the_rms_of_its_envelope():
    signal = Tones.random(1, SEED, snr=40, envelope=lambda t: np.exp(-3 * t))
    (tone,) = run(signal, "pairs", SEED, tones=8).tones
    assert not tone.resolved
    assert tone.frequency == pytest.approx(signal.frequencies[0], abs=0.01)
    assert tone.amplitude == pytest.approx(np.sqrt((1 - np.exp(-6)) / 6), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_glitches_are_set_aside_and_reported(method):
    def glitchy(signal):
        def values(times):
            wild = signal.rng.random(len(times)) < 0.01
            return np.where(wild, 20 * turn(signal.rng.random(len(times))), signal(times))

        return values

    signals = [Tones.random(4, seed) for seed in seeds(6)]
    clean = [s.error(run(s, method, seed)) for seed, s in enumerate(signals)]
    results = [run(s, method, seed, through=glitchy(s)) for seed, s in enumerate(signals)]
    errors = [signal.error(result) for signal, result in zip(signals, results, strict=True)]
    assert rms(np.array(errors)) <= 2 * rms(np.array(clean))
    assert any("glitches" in warning for result in results for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [0.95, 0.3])
def test_clipping_never_gives_a_wrong_ok(method, limit):
    for seed in seeds(4):
        signal = Tones.random(1, seed, top=1e5, snr=50, real=True)

        def clipped(times, signal=signal):
            values = signal(times)
            # One sample of each reply survives, since a reply of nothing but NaN is an error.
            return np.where(np.abs(values) > max(limit, np.abs(values).min()), np.nan, values)

        result = run(signal, method, seed, tones=8, through=clipped)
        assert signal.is_recovered(result) or (limit < 0.5 and result.status != "ok")
        assert any("clipped" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_noise_that_a_scopes_bandwidth_has_coloured_is_no_tone_in_3_of_3(method):
    for seed in seeds(3):
        signal = Tones.random(2, seed, top=4e5, real=True)
        noise = 0.04 * lfilter([1], [1, -0.9], signal.rng.standard_normal(10**6))

        def record(times, signal=signal, noise=noise):
            return signal.clean(times) + noise[np.rint(times * 1e6).astype(int)]

        result = recover(record, signal.problem(5e5, 8, tick=1e-6), method, seed)
        assert result.status == "ok" and signal.has_its_tones(result)


def test_a_strong_tone_outside_the_band_is_not_reported_and_hides_nothing():
    rng = np.random.default_rng(SEED)
    signal = Tones(np.array([3.3e5, 7.7e6]), np.array([0.01, 1.0]), rng, snr=70)
    result = recover(signal, Problem(1.0, (0, 1e6), 4), "pairs", SEED)
    (tone,) = result.tones
    assert (tone.frequency, tone.amplitude) == pytest.approx((3.3e5, 0.01), abs=1e-3)
    assert any("outside the band" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["pairs", "zoom"])
def test_cost_follows_the_tones_present_and_not_the_limit(method):
    def samples(limit):
        return np.median(
            [run(Tones.random(2, s), method, s, tones=limit).samples for s in seeds(5)]
        )

    assert samples(64) <= 2 * samples(2)
