"""Each test names a signal, an error limit (the noise, unless it says otherwise) and a rate."""

import numpy as np
import pytest

from sparsescope.algo import Costs, Problem, recover
from tests.algo.signals import SCOPE, SEED, Tones, run, seeds, turn


def close_pairs(seed, gap, snr, real=False):
    rng = np.random.default_rng(seed)
    frequencies = np.repeat(rng.uniform(1e4, 9e5, 3), 2) + np.tile([0, gap], 3)
    return Tones(frequencies, turn(rng.random(6)), rng, snr, real)


SIGNALS = {
    "eight tones at 20 dB": lambda seed: Tones.random(8, seed),
    "four real tones at 3 dB": lambda seed: Tones.random(4, seed, snr=3, real=True),
    "60 dB apart": lambda seed: Tones.random(4, seed, sizes=np.logspace(0, -3, 4), snr=80),
    "pairs 0.003 cell apart": lambda seed: close_pairs(seed, 0.003, 60),
    "real pairs without noise": lambda seed: close_pairs(seed, 0.2, 300, real=True),
    "a fast ringdown": lambda seed: Tones.random(
        2, seed, snr=30, envelope=lambda t: np.exp(-25 * t)
    ),
    "short bursts": lambda seed: Tones.random(
        3, seed, snr=30, envelope=lambda t: np.exp(-(((t - 0.4) / 0.06) ** 2))
    ),
    "a sweep": lambda seed: Tones.random(2, seed, snr=40, envelope=lambda t: turn(6 * t**2)),
}


@pytest.mark.parametrize("method", ["pairs", "zoom"])
@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.slow
def test_recovers_in_6_of_6(name, method):
    for seed in seeds(6):
        signal = SIGNALS[name](seed)
        result = run(signal, method, seed)
        assert signal.is_recovered(result), seed
        assert result.method == method
        assert result.samples == sum(map(len, signal.asked))


@pytest.mark.parametrize(("method", "most"), [("pairs", 12_000), ("zoom", 450)])
def test_two_billion_nyquist_samples_take_few(method, most):
    signal = Tones.random(8, seed=SEED, top=1e9)
    result = run(signal, method, SEED, top=1e9)
    assert signal.is_recovered(result)
    assert result.samples <= most


@pytest.mark.parametrize("method", ["pairs", "zoom"])
@pytest.mark.parametrize("real", [False, True])
def test_a_narrow_band_far_from_zero(method, real):
    rng = np.random.default_rng(SEED)
    signal = Tones(1e9 + rng.uniform(0, 1e5, 3), turn(rng.random(3)), rng, 30, real)
    result = recover(signal, Problem(1.0, (1e9, 1e9 + 1e5), 3, real), method, SEED)
    assert signal.is_recovered(result)


@pytest.mark.parametrize("method", ["pairs", "zoom", "blocks"])
def test_a_real_tone_is_a_cosine_with_an_offset_in_seconds_and_hertz(method):
    rng = np.random.default_rng(SEED)

    def signal(times):
        assert np.allclose(times / 1e-9, np.rint(times / 1e-9), rtol=0, atol=1e-6)
        assert times.min() >= 0 and times.max() < 0.01
        return (
            2.5
            + 0.7 * np.cos(2 * np.pi * 12.3456e6 * times + 0.3)
            + rng.normal(0, 0.01, len(times))
        )

    result = recover(signal, Problem(0.01, (0.0, 50e6), 8, True, 1e-9), method, SEED)
    (tone,) = result.tones
    assert tone.resolved
    assert (tone.frequency, tone.amplitude) == pytest.approx((12.3456e6, 0.7), rel=0, abs=0.5)
    assert (tone.amplitude, tone.phase, result.offset) == pytest.approx((0.7, 0.3, 2.5), abs=0.01)
    assert result.noise == pytest.approx(0.01, rel=0.2)
    assert result.residual == pytest.approx(0.02, rel=0.35)


@pytest.mark.parametrize("cycles", [0.4, 1.3, 2.0, 19_999.0])
def test_real_tones_beside_zero_and_nyquist_are_found_in_7_of_10_or_called_slow(cycles):
    found = 0
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        signal = Tones(np.array([cycles]), turn(np.array([0.1])), rng, 50, True)
        result = recover(signal, Problem(1.0, (0, 2e4), 4, True, 1 / 4e4), "pairs", seed)
        if cycles > 1 or "slow_signal" not in result.warning_codes:
            assert signal.has_its_tones(result, within=0.02)
            assert result.tones[0].amplitude == pytest.approx(1, abs=0.05)
            found += 1
    assert found >= 7


def test_harmonics_locked_to_the_sample_clock_in_20_of_20():
    for seed in seeds(20):
        rng = np.random.default_rng(seed)
        signal = Tones(np.array([1, 2, 3, 4, 6]) * 2.0**16, turn(rng.random(5)), rng, 40, True)
        result = recover(signal, signal.problem(2**19, 8, tick=2.0**-20), "pairs", seed)
        assert result.status == "ok" and signal.has_its_tones(result)


def test_a_ringdown_of_few_cycles_keeps_its_frequency():
    rng = np.random.default_rng(SEED)
    signal = Tones(np.array([9.0]), np.ones(1), rng, 50, True, lambda t: np.exp(-8 * t))
    result = run(signal, "pairs", SEED, top=1e4, tones=4)
    assert signal.is_recovered(result)
    assert signal.has_its_tones(result, within=0.5)


@pytest.mark.parametrize("cycles", [2.6, 7.3, 40.7])
def test_a_square_waves_fundamental_is_not_lost_in_an_envelope(cycles):
    for seed in seeds(3):
        result = recover(
            lambda t: np.tanh(60 * np.sin(2 * np.pi * cycles * t + 0.1)),
            Problem(1.0, (0, 5e4), 8, True, 1e-5),
            seed=seed,
        )
        assert result.status == "partial"
        assert result.tones[0].frequency == pytest.approx(cycles, abs=0.1)
        assert result.tones[0].amplitude == pytest.approx(4 / np.pi, rel=0.05)
        assert not any("jitter" in warning for warning in result.warnings)


@pytest.mark.parametrize("top", [1e7, 2.4e4], ids=["across the band", "all in a block's few bins"])
@pytest.mark.slow
def test_blocks_find_four_tones_in_24_million_points_and_need_no_download_in_5_of_6(top):
    sparse = 0
    for seed in seeds(6):
        signal = Tones.random(4, seed, top, snr=35, real=True)
        result = recover(signal, signal.problem(12e6, 16, tick=1 / 24e6), seed=seed, costs=SCOPE)
        assert signal.is_recovered(result) and signal.has_its_tones(result)
        sparse += result.method == "blocks" and result.samples < 24e6 / 25
    assert sparse >= 5


def test_blocks_take_a_slow_signals_rounding_for_noise_in_3_of_3():
    for seed in seeds(3):
        signal = Tones.random(2, seed, 2400, sizes=np.array([1, 0.3]), real=True)
        problem = signal.problem(12e6, 16, tick=1 / 24e6)
        result = recover(
            lambda t, s=signal: np.round(s.clean(t), 2), problem, seed=seed, costs=SCOPE
        )
        assert result.status == "ok" and signal.has_its_tones(result)
        assert result.samples < 24e6 / 50


@pytest.mark.parametrize("top", [6e4, 2e6])
def test_a_free_running_instrument_is_asked_once_for_spaced_increasing_times(top):
    for seed in seeds(2):
        signal = Tones.random(3, seed, top, snr=30, real=True)
        problem = signal.problem(top, 16, tick=1 / 32e6)
        result = recover(signal, problem, seed=seed, costs=Costs("free-running", spacing=8e-5))
        (times,) = signal.asked
        assert np.diff(times).min() >= 8e-5 * (1 - 1e-9)
        assert signal.is_recovered(result) and result.samples <= 1500


@pytest.mark.parametrize(
    ("ticks", "costs", "method"),
    [
        (2000, None, "whole"),
        (10**6, None, "pairs"),
        (10**6, Costs("triggered", sample=1e-3), "zoom"),
        (10**6, SCOPE, "blocks"),
        (10**6, Costs(request=1e-4, sample=1e-4), "pairs"),
    ],
)
def test_auto_follows_the_costs(ticks, costs, method):
    signal = Tones.random(2, SEED, ticks / 2, real=True)
    result = recover(signal, signal.problem(ticks / 2, tick=1 / ticks), seed=SEED, costs=costs)
    assert result.method == method
    assert signal.is_recovered(result)


def test_a_short_record_never_costs_more_than_its_length():
    signal = Tones.random(16, SEED, 5000, snr=40, real=True)
    result = recover(signal, signal.problem(5000, tick=1e-4), "pairs", SEED)
    assert (result.method, result.samples) == ("whole", 10_000)
    assert signal.is_recovered(result)


def test_equal_tones_that_share_a_baseband_are_each_steady_in_20_of_20():
    for seed in seeds(20):
        signal = Tones.random(6, seed, 5000, snr=40, real=True)
        signal.frequencies[:] = 4650 + 60 * np.arange(6) + signal.rng.uniform(0, 20, 6)
        result = recover(signal, signal.problem(5000, 16, tick=1e-4), "whole")
        assert signal.has_its_tones(result) and all(tone.resolved for tone in result.tones)


def test_pairs_parts_two_ring_downs_a_few_cells_apart_in_9_of_10():
    def parted(seed):
        rng = np.random.default_rng(seed)
        frequencies = rng.uniform(1e5, 9e5) + np.array([0, rng.uniform(2.5, 15)])
        signal = Tones(frequencies, turn(rng.random(2)), rng, 30, envelope=lambda t: np.exp(-3 * t))
        result = run(signal, "pairs", seed)
        decays = [tone.decay for tone in result.tones]
        return signal.has_its_tones(result) and decays == pytest.approx([1 / 3] * 2, rel=0.05)

    assert sum(map(parted, seeds(10))) >= 9
