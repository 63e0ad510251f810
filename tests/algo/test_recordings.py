"""Real recordings: the list that an expert with the whole record would give."""

import numpy as np
import pytest

from sparsescope.algo import recover_record
from sparsescope.drivers.records import open_record
from tests.algo.signals import rms


def fitted(path, channel=None, **options):
    if not path.exists():
        pytest.skip(f"{path.name} is not here")
    record = open_record(path, channel=channel)
    values = record.take(np.arange(len(record)))
    return recover_record(values, record.rate, **options), values, record.rate


def test_two_cycles_of_mains_are_a_steady_50_hz_with_harmonics(recordings):
    result, *_ = fitted(recordings.parent / "files/small/two_cycle_mains.csv")
    assert (result.status, result.tones[0].kind) == ("ok", "steady")
    assert result.tones[0].frequency == pytest.approx(50, abs=0.02)
    assert {5, 7} <= {tone.harmonic for tone in result.tones}


@pytest.mark.parametrize(
    ("name", "kind", "frequency", "within"),
    [
        ("files/real/keysight_dsox1102g_dual.bin", "steady", 1e6, 500),
        ("files/real/lecroy_levitated_particle.raw", "cluster", 61.8e3, 50),
        ("files/real/moku_go_traces.csv", "steady", 50, 0.01),
        ("files/real/comtrade_ascii.cff", "steady", 60, 0.5),
        ("recordings/rigol_mso1104_sine.wfm", "steady", 5022.54, 0.01),
        ("recordings/tek_mso4104.csv", "steady", 200e3, 200),
    ],
)
def test_the_strongest_line(recordings, name, kind, frequency, within):
    tone = fitted(recordings.parent / name)[0].tones[0]
    assert tone.kind == kind
    assert tone.frequency == pytest.approx(frequency, abs=within)


def test_a_tuning_fork_has_a_decay_time(recordings):
    tone = fitted(recordings.parent / "files/real/tuning_fork_440.wav", tones=2)[0].tones[0]
    assert tone.kind == "decaying"
    assert tone.frequency == pytest.approx(439.03, abs=0.01)
    assert 5 < tone.decay < 12


@pytest.mark.parametrize(
    ("name", "kind", "most"),
    [("vibraphone_c6.wav", "decaying", 0.05), ("mains_50hz.wav", "wandering", 0.02)],
)
def test_the_published_model_follows_every_sample(recordings, name, kind, most):
    result, values, rate = fitted(recordings / name, tones=4)
    some = np.arange(0, len(values), 7)
    misfit = rms(result.model(some / rate) - values[some]) / values.std()
    assert result.tones[0].kind == kind
    assert misfit < most
    assert result.residual == pytest.approx(misfit, rel=0.3)


def test_clipped_mains_keep_their_size_and_their_third_harmonic(recordings):
    whole, values, rate = fitted(recordings / "mains_50hz.wav", tones=2)
    low, high = np.quantile(values, [0.045, 0.955])
    clipped = recover_record(np.ma.masked_outside(values, low, high), rate, tones=2)
    for tone, truth in zip(clipped.tones, whole.tones, strict=True):
        assert tone.frequency == pytest.approx(truth.frequency, abs=0.01)
        assert tone.amplitude == pytest.approx(truth.amplitude, rel=0.02)


def test_speech_is_not_passed_off_as_tones(recordings):
    result, *_ = fitted(recordings / "speech_male.wav", tones=4)
    assert result.residual > 0.7
    assert not any(tone.resolved for tone in result.tones)
