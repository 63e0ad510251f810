"""The examples in the pages on commands, messages and the client, run against a real daemon."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sparsescope.daemon.views.table import print_result
from tests.daemon.rig import DEADLINE, FREQUENCY, Daemon, running
from tests.views.examples import full_result

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    daemon = Daemon(tmp_path_factory.mktemp("manual"))
    try:
        daemon.start().status_when(lambda status: status["seq"] >= 2)
        yield daemon
    finally:
        daemon.kill()


def examples(page, language):
    blocks = re.findall(r"```(\w*)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    return [text for written_in, text in blocks if written_in == language]


@pytest.mark.needs("bash")
@pytest.mark.slow
def test_the_commands(daemon, sparsescope):
    folder, times = daemon.config.parent, np.arange(2000) / 1e4
    rows = np.c_[times, np.cos(2e3 * times), np.sin(2e3 * times)]
    np.savetxt(folder / "capture.csv", rows, delimiter=",", header="Time,CH1,CH2", comments="")
    script = "".join(examples("commands.md", "sh")).replace(" watch ", f" watch {daemon.publish} ")
    script = re.sub(r"--since \S+", "--since 2020-01-01", script)
    path = f"{Path(sparsescope).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-e", "-o", "pipefail", "-c", script]
    subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, check=True)
    for made in ("capture.png", "drift.png", "bench.csv", "live.svg"):
        assert (folder / made).stat().st_size


def test_the_table_is_an_excerpt_of_a_real_one(capsys):
    print_result(full_result())
    (excerpt,), printed = examples("commands.md", ""), capsys.readouterr().out
    assert [line for line in excerpt.splitlines() if line not in printed] == []


@pytest.mark.parametrize("page", ["messages.md", "client.md"])
def test_the_subscribers(daemon, page):
    (code,) = examples(page, "python")
    code = code.replace("tcp://127.0.0.1:5560", daemon.publish)
    code = code.replace("tcp://127.0.0.1:5561", daemon.control)
    with running(sys.executable, "-u", "-c", code, stdout=subprocess.PIPE, text=True) as example:
        frequency = re.search(r"\d+\.\d+", example.stdout.readline())[0]
    assert float(frequency) == pytest.approx(FREQUENCY, abs=0.1)


def test_ctl_sets_and_clears_what_is_asked_for(daemon, call):
    def configure(settings):
        where = "-e", daemon.control, "--timeout", DEADLINE
        status, output, errors = call("ctl", "configure", *settings.split(), *where)
        return errors if status else json.loads(output)["settings"]

    asked = {
        "at": [50, 60],
        "harmonics": 3,
        "fundamental": 123,
        "dynamic_range": 30,
        "precision": 1,
    }
    set_now = configure("at=50,60 harmonics=3 fundamental=123 dynamic_range=30 precision=1")
    assert set_now.items() >= asked.items()
    assert configure("at=50")["at"] == [50]
    assert "at is 600 Hz, beyond the band of 0 to 500 Hz" in configure("at=600")
    cleared = configure("at=null harmonics=null fundamental=null")
    assert (cleared["at"], cleared["harmonics"]) == ([], None)
