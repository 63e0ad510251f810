import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from sparsescope.daemon import NoAnswer
from sparsescope.daemon.private_daemon import private_daemon
from sparsescope.daemon.views import demonstration
from sparsescope.daemon.views.demonstration import TRUTH, comparison, faults
from tests.views.examples import result, tone

RIGHT = [tone(*true) for true in TRUTH]


@pytest.mark.parametrize("folder", ["t", "too long for a socket's name, " * 4])
@pytest.mark.slow
def test_it_is_right_anywhere_and_leaves_nothing(run, tmp_path, folder):
    scratch = tmp_path / folder
    scratch.mkdir()
    (tmp_path / "zmq.py").write_text("raise SystemExit('the current folder was imported')")
    done = run("demo", TMPDIR=str(scratch), STATE_DIRECTORY=str(scratch), PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert "against Nyquist's 10,000,000" in done.stdout
    assert "\nFloor " in done.stdout
    assert done.stdout.count(" MHz  ") == 2 * len(TRUTH)
    assert list(scratch.iterdir()) == []


def test_its_picture(run, tmp_path):
    assert run("demo", "--plot", "demo.svg", "--seed", 3).returncode == 0
    assert all(word in (tmp_path / "demo.svg").read_text() for word in ("truth", "12.3457 MHz"))


def test_a_signal_stops_the_daemon_too(sparsescope, tmp_path):
    demo = psutil.Popen([sparsescope, "demo"], env=os.environ | {"TMPDIR": str(tmp_path)})
    while not any("numpy" in m.path for child in demo.children() for m in child.memory_maps()):
        assert demo.poll() is None
        time.sleep(0.01)
    [daemon] = demo.children()
    demo.terminate()
    assert demo.wait() == 128 + signal.SIGTERM
    assert not daemon.is_running()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("message", "fault"),
    [
        (result(*RIGHT, status="partial"), "the status is partial"),
        (result(*RIGHT, tone(1e6)), "5 tones were found"),
        (result(tone(TRUTH[0].frequency + 5), *RIGHT[1:]), "12.3456789 MHz was missed"),
        (result(tone(TRUTH[0].frequency, 0.7), *RIGHT[1:]), "amplitude at 12.3456789 MHz"),
    ],
)
def test_a_wrong_result_is_called_wrong(message, fault):
    assert faults(result(*RIGHT)) == []
    assert "WRONG" in comparison(message)[-1].plain
    assert fault in comparison(message)[-1].plain


def test_a_wrong_result_fails_the_command():
    deaf = (
        f"import {demonstration.__name__} as demo, sparsescope.daemon.cli as cli;"
        "text = demo.settings(0).replace('tones = 8', 'tones = 1'); demo.settings = lambda _: text;"
        "raise SystemExit(cli.main(['demo']))"
    )
    done = subprocess.run([sys.executable, "-c", deaf], capture_output=True, text=True)
    assert (done.returncode, "WRONG" in done.stdout) == (1, True)


def test_a_daemon_that_cannot_start_is_quoted():
    broken = private_daemon("[instrument]\ndriver = 'none'")
    with broken as daemon, pytest.raises(NoAnswer, match="unknown driver 'none'"):
        daemon.first_result()
