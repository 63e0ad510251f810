"""From a file to a result: uneven times, rounded times, radios' IQ and several channels."""

import numpy as np
import pytest
from scipy.io import wavfile

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers.replay import Replay, ReplaySettings
from tests.records.tables import nearest

TONES = {123.4: 1.0, 411.7: 0.3}
EVEN = np.arange(2000) / 1000


def two_tones(times, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.02, len(times))
    return noise + sum(size * np.cos(2 * np.pi * f * times + 1) for f, size in TONES.items())


def save(folder, times, *columns, titles="In (V)", form="%.9f"):
    table, forms = np.column_stack([times, *columns]), [form] + ["%.6f"] * len(columns)
    np.savetxt(folder / "a.csv", table, forms, ",", header=f"Time (s),{titles}", comments="")
    return folder / "a.csv"


def jittered(seed=0):
    return EVEN + np.random.default_rng(seed).uniform(0, 0.8e-3, len(EVEN))


@pytest.mark.parametrize("dropped", [0.3, 0.6])
def test_rows_dropped_at_random_leave_two_tones_within_their_sigmas(tmp_path, analyze, dropped):
    errors = []
    for seed in range(10):
        times = EVEN[np.random.default_rng(100 + seed).random(len(EVEN)) > dropped]
        result = analyze(save(tmp_path, times, two_tones(times, seed), form="%.3f"))
        assert (result["status"], len(result["tones"])) == ("ok", 2)
        assert result["band_hz"] == pytest.approx([0, 500])
        assert result["warning_codes"] == ["missing_rows", "band_from_times"]
        for tone, (frequency, size) in zip(result["tones"], TONES.items(), strict=True):
            errors.append((tone["frequency_hz"] - frequency) / tone["frequency_sigma_hz"])
            errors.append((tone["amplitude"] - size) / tone["amplitude_sigma"])
    assert np.abs(errors).max() < 4
    assert 0.6 < np.std(errors) < 1.4


def test_crowded_steps_do_not_outweigh_the_rest(tmp_path, analyze):
    """A simulator takes most of its steps in a start-up that lasts a thousandth of the run."""
    times = np.concatenate([np.linspace(0, 2e-3, 6000, endpoint=False), 2e-3 + jittered()])
    result = analyze(save(tmp_path, times, two_tones(times) + 0.5 * (times < 2e-3)))
    for frequency, size in TONES.items():
        assert nearest(result, frequency)["frequency_hz"] == pytest.approx(frequency, abs=0.01)
        assert nearest(result, frequency)["amplitude"] == pytest.approx(size, abs=0.01)


def test_irregular_times_see_beyond_their_band_if_asked_but_a_clock_does_not(tmp_path, analyze):
    path = save(tmp_path, times := jittered(), np.cos(2 * np.pi * 811 * times))
    result = analyze(path, "--band", 0, 900)
    assert result["tones"][0]["frequency_hz"] == pytest.approx(811)
    assert result["warning_codes"] == ["uneven_times", "band_beyond_times"]
    path = save(tmp_path, times := np.delete(EVEN, 70), two_tones(times))
    assert "allows 0 to 500 Hz" in analyze(path, "--band", 0, 900)


@pytest.mark.parametrize("flags", ["--method zoom", "--max-samples 1000"])
def test_uneven_times_cannot_be_sampled_sparsely(tmp_path, analyze, flags):
    path = save(tmp_path, times := jittered(), two_tones(times))
    assert "the times are uneven" in analyze(path, *flags.split())


def test_an_uneven_file_replays_window_by_window(tmp_path):
    path, last = save(tmp_path, times := jittered(), two_tones(times)), None
    with Replay(ReplaySettings(file=path)) as driver:
        for start in (0, 0.6, 1.2):
            found = measure(driver, MeasureSettings(duration=0.6, at=[411.7]), previous=last)
            last, began = found.as_sampled, found.capture.start + times[0]
            assert began == pytest.approx(start, abs=2e-3)
            assert [tone.frequency for tone in last.tones] == pytest.approx([*TONES], abs=0.02)
            assert last.at[0].amplitude == pytest.approx(0.3, abs=0.01)
            turned = np.exp(1j * (last.tones[0].phase - 1 - 2 * np.pi * 123.4 * began))
            assert turned == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("times", [EVEN, jittered()], ids=["even", "uneven"])
def test_a_second_channel_has_its_own_unit_gain_and_phase(tmp_path, analyze, times):
    lagging = 250 * two_tones(times - 1e-4, seed=1)
    path = save(tmp_path, times, two_tones(times), lagging, titles="In (V),Out (mA)")
    result = analyze(path, "--channels", "in", "out")
    [channel] = result["channels"]
    assert (result["unit"], channel["name"], channel["unit"]) == ("V", "Out", "A")
    for tone, frequency in zip(channel["tones"], TONES, strict=True):
        assert tone["gain"] == pytest.approx(0.25, rel=0.01)
        assert tone["phase_shift_rad"] == pytest.approx(-2e-4 * np.pi * frequency, abs=0.01)


def test_rounded_times_put_their_doubt_into_the_sigmas(tmp_path, analyze):
    times = np.arange(2000) / 37_123.4
    result = analyze(save(tmp_path, times, np.cos(2e3 * np.pi * times), form="%.2e"))
    tone = result["tones"][0]
    assert abs(tone["frequency_hz"] - 1000) < 3 * tone["frequency_sigma_hz"] < 0.1


def test_a_radio_s_wav_keeps_the_sign_of_a_frequency(tmp_path, analyze):
    iq = 0.5 * np.exp(-2j * np.pi * 30e3 * np.arange(5000) / 250e3)
    iq += np.random.default_rng(0).normal(0, 1e-3, 2 * len(iq)).view(complex)
    wavfile.write(tmp_path / "a.wav", 250_000, iq.astype("c8").view("f4").reshape(-1, 2))
    assert "may_be_iq" in analyze(tmp_path / "a.wav")["warning_codes"]
    tone = analyze(tmp_path / "a.wav", "--channel", "iq")["tones"][0]
    assert (tone["frequency_hz"], tone["amplitude"]) == pytest.approx((-30e3, 0.5), rel=1e-3)


def test_every_sample_of_a_file_is_fitted_unless_they_are_capped(tmp_path, analyze):
    two_tones(np.arange(50_000) / 1000).astype("<f4").tofile(path := tmp_path / "a.f32")
    flags = "--format", "rf32_le", "--rate", 1000
    whole, capped = analyze(path, *flags), analyze(path, *flags, "--max-samples", 20_000)
    assert (whole["method"], whole["samples"], capped["method"]) == ("whole", 50_000, "pairs")
    assert capped["tones"][1]["frequency_hz"] == pytest.approx(411.7, abs=0.01)


def test_running_out_of_memory_names_the_remedy(tmp_path, analyze, monkeypatch):
    monkeypatch.setattr("sparsescope.drivers.excerpt.Excerpt.read", lambda *_: np.empty(1 << 58))
    assert "or set --max-samples" in analyze(save(tmp_path, EVEN, two_tones(EVEN)))
