import time

import numpy as np
import pytest
from scipy import stats

from sparsescope.drivers import SettingError
from sparsescope.drivers.base import Window
from sparsescope.drivers.sim import SimSettings, Simulator

TIMES = np.arange(20_000) / 20_000
TONE = {"frequency": 50.0, "amplitude": 2.0, "phase": 0.3}
CLEAN = 2 * np.cos(2 * np.pi * 50 * TIMES + 0.3)


def capture(window=None, **settings):
    return Simulator(SimSettings(**{"seed": 1} | settings)).arm(window or Window())


def test_a_real_tone_is_a_cosine_about_the_offset():
    assert capture(tones=[TONE], offset=0.5).read(TIMES) == pytest.approx(CLEAN + 0.5)


def test_a_complex_tone_decays_and_drifts():
    values = capture(tones=[TONE | {"decay": 0.5, "drift": 10.0}], real=False).read(TIMES)
    assert np.abs(values) == pytest.approx(2 * np.exp(-2 * TIMES))
    frequency = np.diff(np.unwrap(np.angle(values))) / np.diff(TIMES) / (2 * np.pi)
    assert frequency == pytest.approx(50 + 10 * TIMES[1:], abs=1e-3)


@pytest.mark.parametrize("real", [True, False])
def test_noise_is_white_and_normal_with_the_stated_rms(real):
    values = capture(noise=0.1, real=real).read(TIMES)
    assert np.sqrt(np.mean(np.abs(values) ** 2)) == pytest.approx(0.1, rel=0.02)
    assert stats.normaltest(values.real).pvalue > 1e-3
    spectrum = np.abs(np.fft.fft(values)) ** 2
    assert spectrum.max() < 16 * spectrum.mean()


def test_a_capture_is_frozen_and_the_next_is_new():
    simulator = Simulator(SimSettings(noise=1, seed=1))
    first = simulator.arm(Window())
    values = first.read(TIMES)
    assert np.array_equal(first.read(TIMES[::-3]), values[::-3])
    assert np.array_equal(capture(noise=1).read(TIMES), values)
    assert abs(np.corrcoef(simulator.arm(Window()).read(TIMES), values)[0, 1]) < 0.03


def test_jitter_errs_in_proportion_to_the_slope():
    error = capture(tones=[TONE], jitter=1e-5).read(TIMES) - CLEAN
    assert error.std() == pytest.approx(2 * np.pi * 50 * np.sqrt(2) * 1e-5, rel=0.03)


def test_values_are_quantised_and_clipped_ones_are_lost():
    values = capture(tones=[TONE], full_scale=1.6, bits=4).read(TIMES)
    assert np.array_equal(np.isnan(values), np.abs(CLEAN) > 1.6)
    kept = ~np.isnan(values)
    assert values[kept] == pytest.approx(0.2 * np.rint(CLEAN[kept] / 0.2))


def test_each_read_takes_the_latency():
    slow, began = capture(latency=0.05), time.monotonic()
    slow.read(TIMES[:1])
    assert time.monotonic() - began >= 0.05
    assert slow.reads == 1


def test_the_window_defaults_to_the_whole_record():
    whole = capture(tick=1e-3, duration=2.0)
    assert (whole.duration, whole.band, whole.record_samples) == (2.0, (0, 500), 2000)
    with pytest.raises(SettingError, match="lasts 2 s"):
        capture(Window(duration=3.0), duration=2.0)


def test_each_channel_has_its_own_gain_delay_unit_and_noise():
    settings = SimSettings(
        tones=[{"frequency": 50, "harmonics": [0, 0.1]}],
        noise=1e-3,
        channels=["CH1", "CH2"],
        inputs={"CH2": {"gain": 0.5, "delay": 1e-3, "unit": "A"}},
    )
    reference, times = Simulator(settings).arm(Window()), np.linspace(0, 0.9, 2000)
    other = reference.channels["CH2"]

    def wave(seconds):
        return np.cos(100 * np.pi * seconds) + 0.1 * np.cos(300 * np.pi * seconds)

    errors = [reference.read(times) - wave(times), other.read(times) - 0.5 * wave(times - 1e-3)]
    assert np.cov(errors) == pytest.approx(1e-6 * np.eye(2), abs=2e-7)
    assert (reference.unit, other.unit, other.reads) == ("V", "A", 1)
