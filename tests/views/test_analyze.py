import json
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest

from sparsescope.algo import Method
from sparsescope.daemon.commands import analyze
from sparsescope.daemon.config import MeasureSettings
from tests.views.terminals import on_a_terminal


def test_json_is_right_and_repeatable(call, recording):
    first, seeded, sparse, again, other = (
        json.loads(call("analyze", *recording, "--json", *flags.split())[1])
        for flags in ("", "--seed 5", "--method pairs", "--method pairs", "--method pairs --seed 5")
    )
    assert first["status"] == "ok"
    assert [t["frequency_hz"] for t in first["tones"]] == pytest.approx([1234.5, 3703.5], abs=0.05)
    assert [t["amplitude"] for t in first["tones"]] == pytest.approx([1, 0.1], abs=0.005)
    assert first["model"] == seeded["model"]
    assert sparse["model"] == again["model"] != other["model"]


def test_every_flag_takes_effect(call, recording):
    flags = "--start 0.5 --duration 1 --band 3e3 4e3 --tones 1 --method ZOOM --max-samples 2e3"
    message = json.loads(call("analyze", *recording, "--json", *flags.split())[1])
    assert (message["start_s"], message["model"]["duration_s"]) == (0.5, 1)
    assert (message["band_hz"], message["method"]) == ([3e3, 4e3], "zoom")
    assert message["samples"] <= 2000
    assert [t["frequency_hz"] for t in message["tones"]] == pytest.approx([3703.5], abs=0.5)


def test_the_flags_agree_with_a_configuration():
    assert get_args(Method) == analyze.METHODS
    assert MeasureSettings().tones == analyze.DEFAULT_TONES


def test_a_band_below_zero(call, tmp_path):
    np.save(tmp_path / "iq.npy", np.exp(-2j * np.pi * 1500.25 * np.arange(50_000) / 1e4))
    _, text, _ = call("analyze", "iq.npy", "--rate", "1e4", "--band", "-2e3", "-1e3", "--json")
    assert json.loads(text)["tones"][0]["frequency_hz"] == pytest.approx(-1500.25)


def test_the_table_names_the_channel_and_advises(call, tmp_path):
    t = np.arange(2000) / 1e4
    rows = np.c_[t, t * 0, np.cos(2e3 * t) + 0.5 * np.cos(5e3 * t)]
    np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header="Time,CH1,CH2", comments="")
    status, text, errors = call("analyze", "s.csv", "--channel", "ch2", "--tones", 1)
    assert (status, errors) == (0, "")
    assert text.startswith("s.csv, channel CH2 (of CH1, CH2)\n")
    assert "raise --tones" in text


def test_progress_shows_on_a_terminal_and_is_erased(sparsescope, recording, tmp_path):
    command = [sparsescope, "analyze", *recording]
    status, shown = on_a_terminal(command, cwd=tmp_path, encoding="ascii")
    before, table = shown.rsplit("\x1b[2K", 1)
    assert status == 0
    assert "reading capture.npy" in before
    assert "3.703" in table


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rate 1MHz", "--rate: '1MHz' is not a number"),
        ("--rate nan", "--rate: 'nan' is not a number"),
        ("--tones 0", "--tones: must be above 0"),
        ("--tones 2.5", "--tones: must be a whole number"),
        ("--tones 1000", "tones must be a whole number from 1 to 256"),
        ("--band 2e3 1e3", "reversed"),
        ("--band 0 1e6", "Nyquist"),
        ("--start -1e-3", "--start: must be 0 or more"),
        ("--start 3", "lasts 2 s"),
        ("--start 1.5 --duration 1", "lasts 2 s"),
        ("--duration 1e-9", "window holds 0 samples"),
        ("--method fft", "--method: invalid choice"),
        ("--seed -1", "--seed: must be a whole number"),
        ("--max-samples 3", "from 64"),
        ("--plot capture.npy", "end the name in .png"),
        ("--plot nowhere/a.png", "no folder nowhere"),
    ],
)
def test_a_bad_flag_is_named(call, recording, flags, cause):
    status, text, errors = call("analyze", *recording, *flags.split())
    assert (status, text) == (2, "")
    assert cause in errors


@pytest.mark.parametrize("command", ["analyze", "demo", "watch", "plot", "export"])
def test_help_imports_nothing_heavy(sparsescope, command):
    words = [sys.executable, "-X", "importtime", sparsescope, command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pydantic", "rich", "zmq", "matplotlib"}


def test_heavy_loss_is_advised_on_as_such(call, tmp_path):
    wave = np.cos(2 * np.pi * 0.012345 * np.arange(2000))
    lost = np.random.default_rng(0).random(2000) < 0.5
    np.save(tmp_path / "lost.npy", np.where(lost, np.nan, wave))
    status, output, _ = call("analyze", "lost.npy", "--rate", 1, "--tones", 2)
    assert status == 0
    assert "Too much is clipped or lost" in output.splitlines()[-1]


def test_a_file_of_lost_samples_is_a_bad_file(call, tmp_path):
    np.save(tmp_path / "lost.npy", np.full(100, np.nan))
    status, _, errors = call("analyze", "lost.npy", "--rate", 1)
    assert status == 2 and "lost.npy" in errors and "NaN" in errors
