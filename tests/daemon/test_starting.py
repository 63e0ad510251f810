"""What must be caught before a start, and what must be waited for after one."""

import subprocess
import tempfile
from pathlib import Path

import pytest

from sparsescope.daemon import Source, places
from sparsescope.daemon.config import load_config
from sparsescope.daemon.keys import make_keys
from tests.daemon.rig import COMMAND, DEADLINE, QUICK, in_namespaces, running, until, write_config

KEYS = {"secret_key": "own.key_secret", "allowed_keys": ["friend.key"]}
FATAL = {
    "own.key_secret: No such file": {"zmq": KEYS | {"secret_key": "disown.key_secret"}},
    "absent.key: No such file": {"zmq": KEYS | {"allowed_keys": ["~absent.key"]}},
    "rounds must be": {"measure": {"rounds": 100}},
    "float64": {"measure": {"band": [0, 1e12], "duration": 1e3}},
    "cannot be a file": {"history": {"path": "own.key/history"}},
    "too long": {"zmq": {"control": "ipc://" + "x" * 120}},
    "null character": {"history": {"path": "a\0b"}},
}


@pytest.mark.parametrize("cause", FATAL)
def test_an_offline_check_refuses_what_would_end_the_next_start(cli, tmp_path, cause):
    for name in ("own", "friend"):
        make_keys(tmp_path / name)
    config = write_config(tmp_path / "a.toml", QUICK | {"zmq": KEYS})
    assert cli("check", "--offline", config)[0] == 0
    status, _, errors = cli("check", "--offline", write_config(config, QUICK | FATAL[cause]))
    assert status == 2 and cause in errors


def test_a_tilde_that_names_no_user_is_part_of_a_name(cli, tmp_path):
    for name in ("~bench", "~root"):
        config = write_config(tmp_path / "a.toml", QUICK | {"name": name})
        assert cli("check", config)[0] == 0
        assert load_config(config).history_path == tmp_path / f"{name}.sqlite3"
    tables = {"instrument": {"driver": "replay", "file": "~a.wav"}, "history": {"path": "~b"}}
    config = load_config(write_config(config, tables))
    assert (config.instrument.file, config.history_path) == (tmp_path / "~a.wav", tmp_path / "~b")


def test_a_relative_socket_is_beside_the_file_or_in_the_unit_s_runtime_folder(
    tmp_path, monkeypatch
):
    sockets = {"publish": "ipc://@abstract", "control": "ipc://control"}
    config = write_config(tmp_path / "bench.toml", QUICK | {"zmq": sockets})
    zmq = load_config(config).zmq
    assert (zmq.publish, zmq.control) == ("ipc://@abstract", f"ipc://{tmp_path}/control")
    monkeypatch.setattr(places, "CONFIGURATIONS", tmp_path)
    assert load_config(config).zmq.control == "ipc:///run/sparsescope/bench/control"


@pytest.fixture
def short_folder():
    """pytest's own is too long for a socket's name."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.mark.needs("setpriv")
def test_a_socket_that_may_not_be_opened_is_not_taken_for_silence(make_daemon, short_folder):
    control = f"ipc://{short_folder}/control"
    daemon = make_daemon(zmq={"control": control})
    daemon.source = Source(control=control)
    daemon.start(RUNTIME_DIRECTORY=str(short_folder))
    mode = (short_folder / "control").stat().st_mode & 0o777
    (short_folder / "control").chmod(0o444)
    ask = "setpriv", "--bounding-set=-all", COMMAND, "ctl", "status", "-e", control
    done = subprocess.run(in_namespaces("", *ask), capture_output=True, text=True)
    assert done.returncode == 1 and "Permission denied" in done.stderr
    assert mode == 0o666  # under the unit, anyone may open it as it was made


@pytest.mark.needs("ip", "nsenter")
def test_an_interface_that_comes_late_is_waited_for_while_measuring(make_daemon, short_folder):
    """The daemon has a network of its own, whose loopback is down and has no address yet."""
    control = f"ipc://{short_folder}/control"
    daemon = make_daemon(zmq={"publish": "tcp://lo:5560", "control": control})
    daemon.source = Source(control=control)
    daemon.process = subprocess.Popen(in_namespaces("--net", COMMAND, "serve", daemon.config))
    until((short_folder / "control").exists)
    assert daemon.status_when(lambda status: status["state"] == "running")["not_listening"]
    assert daemon.ask("health")["problems"] == ["not listening on tcp://lo:5560"]
    inside = "nsenter", "-t", str(daemon.process.pid), "--user", "--net", "--preserve-credentials"
    subprocess.run([*inside, "ip", "link", "set", "lo", "up"], check=True)
    until(lambda: daemon.ask("health")["healthy"])
    watch = [*inside, COMMAND, "watch", "tcp://127.0.0.1:5560", "--count=1"]
    assert subprocess.run(watch, timeout=DEADLINE).returncode == 0


def test_a_scope_whose_record_is_too_short_at_the_start_is_tried_again(make_daemon, free_port):
    def scope(points):
        record = f"--points={points}", "--rate=1e8", "--tone=1e6:1", f"--port={port}"
        return running(COMMAND, "emulate", "siglent-sds2000x", *record, stdout=subprocess.PIPE)

    port = free_port()
    resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
    daemon = make_daemon(
        instrument={"driver": "scope", "resource": resource}, measure={"duration": 1e-4}
    )
    with scope(2000) as short:
        short.stdout.readline()
        status = daemon.start().status_when(lambda status: status["state"] == "retrying")
        assert "the scope's record lasts" in status["last_error"]
    with scope(20_000):
        daemon.status_when(lambda status: status["state"] == "running")
