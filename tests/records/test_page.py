"""The examples in docs/files.md."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from sparsescope.daemon.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "files.md").read_text("utf-8")
EXAMPLES = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times, noise = np.arange(2000) / 1e4, np.random.default_rng(0).normal(0, 0.01, (2000, 2))
    pair = np.c_[np.cos(2e3 * times), np.sin(2e3 * times)] + noise
    np.savetxt("capture.csv", np.c_[times, pair], delimiter=",", header="Time,CH1,CH2", comments="")
    np.rint(128 + 100 * pair).astype("u1").tofile("radio.cu8")


def test_the_commands(analyze):
    commands = (shlex.split(line)[2:] for line in EXAMPLES["sh"].splitlines())
    found = [analyze(*words)["tones"][0]["frequency_hz"] for words in commands]
    assert found == pytest.approx([1e3 / np.pi, 240e3 / np.pi], rel=1e-3)


def test_the_configuration(capsys):
    Path("replay.toml").write_text(EXAMPLES["toml"])
    assert main(["once", "replay.toml"]) == 0
    assert "CH2" in capsys.readouterr().out


def test_the_python(capsys):
    exec(EXAMPLES["python"], names := {})
    assert (capsys.readouterr().out, len(names["values"])) == ("10000.0 V None ()\n", 2000)
