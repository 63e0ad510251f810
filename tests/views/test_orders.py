"""Asking for more than the tones, from a flag or a key to what is printed."""

import json

import pytest

from sparsescope.daemon import measure


def test_flags_and_keys_pose_the_same_problem(call, recording, tmp_path, monkeypatch):
    posed, recovery = [], measure.recovery
    monkeypatch.setattr(
        measure,
        "recovery",
        lambda *given, **more: posed.append(given[0]) or recovery(*given, **more),
    )
    flags = (
        "--dynamic-range 50 --precision 0.1 --at 50 1e3 --at 60 --harmonics 5 --fundamental 1234"
    )
    assert call("analyze", *recording, *flags.split())[0] == 0
    (tmp_path / "bench.toml").write_text(
        "[instrument]\ndriver = 'replay'\nfile = 'capture.npy'\nrate = 1e5\n[measure]\n"
        "dynamic_range = 50\nprecision = 0.1\nat = [50, 1e3, 60]\nharmonics = 5\nfundamental = 1234"
    )
    assert call("once", "bench.toml")[0] == 0
    for problem in posed:
        assert (problem.dynamic_range, problem.precision, problem.at) == (50, 0.1, (50, 1e3, 60))
        assert (problem.harmonics, problem.fundamental) == (5, 1234)
    assert len(posed) == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--at 6e4", "at is 60000 Hz, beyond the band of 0 to 50000 Hz"),
        ("--at -1e3", "at is -1000 Hz, beyond the band"),
        ("--harmonics 1", "harmonics must be a whole number from 2 to 100"),
        ("--fundamental 50", "set harmonics too"),
        ("--dynamic-range 60dB", "'60dB' is not a number"),
    ],
)
def test_a_bad_order_is_named(call, recording, flags, cause):
    status, text, errors = call("analyze", *recording, *flags.split())
    assert (status, text) == (2, "")
    assert cause in errors


def test_the_table_marks_harmonics_and_gives_the_floor(call, recording):
    text = call("analyze", *recording)[1]
    assert "harmonic 3 of #1" in text
    assert "Floor" in text


def test_distortion_and_a_lock_in_of_a_recording(call, recording):
    message = json.loads(call("analyze", *recording, "--json", "--harmonics", 5, "--at", 3703.5)[1])
    assert message["at"][0]["amplitude"] == pytest.approx(0.1, abs=0.002)
    assert message["distortion"]["thd_db"] == pytest.approx(-20, abs=0.2)
