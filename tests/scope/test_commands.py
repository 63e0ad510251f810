"""Through the installed command, at both ends."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from sparsescope.daemon.cli import main
from tests.scope.rig import emulator


@pytest.fixture
def run(sparsescope):
    return lambda *words: subprocess.run([sparsescope, *words], capture_output=True, text=True)


@pytest.fixture
def emulate(sparsescope, tmp_path):
    @contextmanager
    def configured(*words):
        command = [sparsescope, "emulate", *words]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                resource = process.stdout.readline().split()[-1]
                config = tmp_path / "scope.toml"
                config.write_text(
                    f'[instrument]\ndriver = "scope"\nresource = "{resource}"\ntimeout = 30\n'
                    "[measure]\ntones = 8\nseed = 1\n"
                )
                yield config
            finally:
                process.terminate()
        assert process.returncode == 0

    return configured


def test_check_and_once_on_24_m_points(run, emulate, free_port):
    port = free_port()
    words = f"rigol-ds1000z --port {port} --points 24e6 --rate 1e9 --tone 12.5e6:1 --noise 0.02"
    with emulate(*words.split(), "--latency=0.005", "--throughput=1.6e6") as config:
        assert f"::{port}::" in config.read_text()
        checked, once = run("check", config), run("once", config, "--json")
    for fact in ("DS1054Z", "24,000,000 points", "1,000,000,000 samples/s", "ms a request", "MB/s"):
        assert fact in checked.stdout
    result = json.loads(once.stdout)
    assert (result["status"], result["sample_rate_hz"], result["unit"]) == ("ok", 1e9, "V")
    assert result["tones"][0]["frequency_hz"] == pytest.approx(12.5e6, abs=1)


@pytest.mark.slow
def test_a_recording_gives_the_tone_that_analyze_gives(run, emulate, recordings):
    recording = recordings / "vibraphone_c6.wav"
    with emulate("siglent-sds2000x", "--recording", recording) as config:
        served = json.loads(run("once", config, "--json").stdout)["tones"][0]
    analysis = run("analyze", recording, "--tones=8", "--seed=1", "--json")
    analysed = json.loads(analysis.stdout)["tones"][0]
    assert served["frequency_hz"] == pytest.approx(analysed["frequency_hz"], abs=0.5)
    assert served["amplitude"] == pytest.approx(analysed["amplitude"], rel=0.03)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("wobbloscope", "rigol-ds1000z"),
        ("lecroy --tone 1e6", "HZ:AMPLITUDE"),
        ("lecroy --points 2.5", "whole number"),
        ("lecroy --rate nan", "positive number"),
        ("lecroy --quirk sulks", "choose from"),
        ("lecroy --recording absent.wav", "no such file"),
    ],
)
def test_a_bad_option_exits_2_and_says_why(capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["emulate", *words.split()]))
    assert message in capsys.readouterr().err


def test_a_port_in_use_is_named(run):
    with emulator("lecroy") as server:
        ended = run("emulate", "lecroy", f"--port={server.port}")
    assert ended.returncode == 2
    assert f"cannot listen on port {server.port}" in ended.stderr


def test_once_leaves_the_scope_running_when_it_is_terminated(sparsescope, emulate, free_port):
    port = free_port()
    words = f"rigol-ds1000z --port {port} --points 24e6 --rate 1e9 --tone 1e4:1 --latency 0.2"
    with emulate(*words.split()) as config, socket.create_connection(("127.0.0.1", port)) as panel:
        replies = panel.makefile()

        def is_stopped():
            panel.sendall(b":TRIG:STAT?\n")
            return replies.readline().strip() == "STOP"

        with subprocess.Popen([sparsescope, "once", config]) as once:
            while not is_stopped():
                assert once.poll() is None
            once.terminate()
        assert once.returncode == 128 + signal.SIGTERM
        assert not is_stopped()
