"""What a lab's Windows PC runs, with the modules and signals that Windows lacks taken away."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sparsescope.daemon.private_daemon import private_daemon
from tests.daemon.rig import FREQUENCY, QUICK, write_config

WITHOUT_POSIX = """
import signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "pty", "termios", "tty"]))
del signal.SIGHUP, signal.SIGPIPE
from sparsescope.daemon.cli import main
"""


@pytest.fixture
def run(tmp_path):
    def run(code):
        command = [sys.executable, "-c", WITHOUT_POSIX + code]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def frequencies(output):
    return [json.loads(line)["tones"][0]["frequency_hz"] for line in output.splitlines()]


def test_analyze_and_once(run, tmp_path):
    np.save(tmp_path / "a.npy", np.cos(2 * np.pi * FREQUENCY * np.arange(500) / 1e3))
    write_config(tmp_path / "a.toml", QUICK)
    output = run("""
assert not main(["analyze", "a.npy", "--rate", "1e3"]) and not main(["once", "a.toml"])
""")
    assert output.count("ok: nothing more stands out") == 2


def test_watch_and_the_client(run, tmp_path):
    with private_daemon(write_config(tmp_path / "a.toml", QUICK).read_text()) as daemon:
        output = run(f"""
import json
from sparsescope.daemon import Client
assert not main(["watch", {daemon.endpoint!r}, "--json", "--count", "1", "--timeout", "60"])
with Client({daemon.endpoint!r}) as client:
    print(json.dumps(next(client.results(60)).message))
""")
    assert frequencies(output) == pytest.approx([FREQUENCY] * 2, abs=0.1)


@pytest.mark.slow
def test_a_history_of_the_first_release_is_read_drawn_and_exported(run, tmp_path):
    shutil.copy(Path(__file__).parent / "daemon/history-format-1.db", tmp_path / "old.db")
    output = run("""
from sparsescope.daemon import read_history
assert not main(["plot", "old.db"]) and not main(["export", "old.db", "-o", "old.csv"])
print(sum(len(result["tones"]) for result in read_history("old.db")))
""")
    tones = int(output.split()[-1])
    assert (tmp_path / "old.csv").read_text().count(",tone,steady,") == tones > 0
    assert (tmp_path / "sparsescope.png").read_bytes().startswith(b"\x89PNG")
