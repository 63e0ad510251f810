"""Distortion, a lock-in, and gain and phase between channels."""

import numpy as np
import pytest

from sparsescope.algo import ProblemError, recover_record
from tests.algo.signals import SEED, coverage, rms, seeds, wrapped

TIMES = np.arange(10_000) / 10_000


def hiss(size, count=10_000):
    return np.random.default_rng(SEED).normal(0, size, count)


def cos(frequency, phase=0.0):
    return np.cos(2 * np.pi * frequency * TIMES + phase)


def test_a_textbook_thd_and_sfdr():
    values = 2 * cos(100) + 0.01 * cos(200) + 0.005 * cos(300)
    figures = recover_record(values, 10_000, harmonics=5).distortion
    assert (figures.thd_db, figures.sfdr_db) == pytest.approx((-45.05, 46.02), abs=0.005)
    assert figures.sinad_db == pytest.approx(45.05, abs=0.005)
    assert figures.enob == pytest.approx((45.05 - 1.76) / 6.02, abs=0.005)


@pytest.mark.parametrize("thd", [-58, -78])
def test_two_sigmas_cover_a_12_bit_records_thd_in_85_of_100(thd):
    ticks, second, misses = np.arange(8192), 10 ** (thd / 20) / np.sqrt(1.25), []
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        phase = 2 * np.pi * rng.uniform(0.17, 0.195) * ticks  # the third harmonic is aliased
        wave = np.cos(phase) + second * np.cos(2 * phase + 1) + second / 2 * np.cos(3 * phase)
        codes = np.rint(2000 * wave + rng.normal(0, 0.5, 8192))
        figures = recover_record(codes, harmonics=3).distortion
        misses.append((figures.thd_db - thd) / figures.thd_sigma_db)
    assert coverage(misses) >= 0.85
    assert rms(np.array(misses)) > 0.7


def test_a_pure_tone_gives_a_bound_and_its_snr():
    figures = recover_record(cos(100.3) + hiss(1e-3), 10_000, harmonics=5).distortion
    assert figures.thd_is_bound and figures.thd_sigma_db is None
    assert -95 < figures.thd_db < -78
    assert figures.snr_db == pytest.approx(57, abs=0.3)


@pytest.mark.parametrize("phase", [100 * TIMES**2, 20 * np.sin(7 * TIMES)], ids=["sweep", "wander"])
def test_distortion_follows_a_moving_fundamental(phase):
    values = cos(700, phase) + 0.01 * cos(1400, 2 * phase) + hiss(1e-3)
    assert recover_record(values, 10_000, harmonics=3).distortion.thd_db == pytest.approx(
        -40, abs=0.1
    )


def test_two_tones_have_their_products_named():
    pair = cos(1000.3) + cos(1100.7)
    result = recover_record(pair + 0.01 * pair**2 + 0.004 * pair**3 + hiss(1e-3), 1e4, harmonics=2)
    products = {product.name: product.amplitude for product in result.distortion.products}
    assert [products["f2-f1"], products["2f1-f2"]] == pytest.approx([0.01, 0.003], rel=0.03)


@pytest.mark.parametrize(
    ("frequency", "orders", "code"),
    [(2000, {}, "harmonics_collide"), (700, {"fundamental": 300}, "no_fundamental")],
)
def test_distortion_that_cannot_be_measured_is_warned_of(frequency, orders, code):
    result = recover_record(cos(frequency) + hiss(1e-3), 10_000, harmonics=5, **orders)
    assert code in result.warning_codes


@pytest.mark.parametrize("orders", [{"at": [6000]}, {"harmonics": 3, "fundamental": 6000}])
def test_a_frequency_beyond_the_band_is_refused(orders):
    with pytest.raises(ProblemError, match="6000 Hz, beyond the band"):
        recover_record(cos(100), 10_000, **orders)


def test_at_is_a_lock_in_35_db_under_the_noise():
    ticks, size = np.arange(10**6), np.sqrt(2) * 10 ** (-35 / 20)
    values = size * np.cos(2 * np.pi * 0.1234567 * ticks + 1) + hiss(1, 10**6)
    (reading,) = recover_record(values, at=[0.1234567]).at
    lock_in = 2 * np.mean(values * np.exp(-2j * np.pi * 0.1234567 * ticks))
    assert reading.amplitude * np.exp(1j * reading.phase) == pytest.approx(lock_in, abs=1e-5)
    assert reading.amplitude_sigma == pytest.approx(np.sqrt(2e-6), rel=0.15)


@pytest.mark.parametrize("decibels", [-6, -40, -54])
def test_a_phase_shift_is_as_good_as_least_squares_at_the_true_frequency(decibels):
    ticks, gain, errors, best, misses = np.arange(1200), 10 ** (decibels / 20), [], [], []
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        phase = 2 * np.pi * rng.uniform(0.01, 0.1) * ticks
        pair = 100 * np.array([np.cos(phase), gain * np.cos(phase - 0.5)])
        pair += rng.standard_normal(pair.shape)
        tone = recover_record(pair[0], channels={"out": pair[1]}).channels[0].tones[0]
        terms = np.column_stack([np.cos(phase), -np.sin(phase), ticks**0])
        sizes = [1, 1j, 0] @ np.linalg.lstsq(terms, pair.T)[0]
        best.append(wrapped(np.angle(sizes[1] / sizes[0]) + 0.5))
        errors.append(wrapped(tone.phase_shift + 0.5))
        misses += [errors[-1] / tone.phase_shift_sigma, (tone.gain - gain) / tone.gain_sigma]
    assert rms(np.array(errors)) <= 1.2 * rms(np.array(best))
    assert coverage(misses) >= 0.88


def test_a_ramping_50_hz_meets_the_synchrophasor_limits_in_10_of_10():
    times = np.arange(384) / 4800
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        start = rng.uniform(-3, 3)
        values = np.cos(2 * np.pi * (50 * times + times**2 / 2) + start)
        tone = recover_record(values + rng.normal(0, 1e-4 / np.sqrt(2), 384), 4800).tones[0]
        cycles = (tone.frequency - tone.drift * 0.02) * 0.04 - (2 + 0.04**2 / 2)
        assert (
            abs(tone.amplitude * np.exp(1j * (tone.phase - start + 2 * np.pi * cycles)) - 1) < 0.01
        )
        assert tone.frequency == pytest.approx(50.04, abs=0.01)
        assert tone.drift == pytest.approx(1, abs=0.2)
