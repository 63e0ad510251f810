"""The shipped unit under a real systemd, which runs in namespaces and a cgroup of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import psutil
import pytest

from sparsescope.daemon.keys import make_keys
from tests.daemon.histories import exported
from tests.daemon.rig import DEADLINE, FREQUENCY, QUICK, running, until, write_config

pytestmark = pytest.mark.live_systemd

CHECKOUT = Path(__file__).parents[2]
SERVICE, CONFIG = "sparsescope@bench", "/etc/sparsescope/bench.toml"
USER = 1000
NAMESPACES = "--pid --fork --kill-child --mount --mount-proc --cgroup --net --uts --ipc"

# The sandbox hides home folders, where this Python may be, so its parts are mounted under /opt.
MOUNTS = {
    sys.base_prefix: "python",
    sysconfig.get_path("purelib"): "packages",
    **{CHECKOUT / part: f"source/sparsescope/{part}" for part in ("algo", "drivers", "daemon")},
}
FILES = {
    "opt/sparsescope/bin/sparsescope": f"""#!/bin/sh
export PYTHONPATH=/opt/source:/opt/packages LD_LIBRARY_PATH=/opt/python/lib
exec /opt/python/bin/python{sysconfig.get_python_version()} -c \
    'from sparsescope.daemon.cli import main; raise SystemExit(main())' "$@"
""",
    "etc/passwd": "root:x:0:0::/root:/bin/sh\n",
    "etc/group": "root:x:0:\ndialout:x:20:\n",
    "etc/machine-id": f"{1:032x}\n",
    "etc/systemd/system/test.target": "[Unit]\nDefaultDependencies=no\n",
    "etc/systemd/system/sparsescope-web.service.d/test.conf": (
        "[Unit]\nDefaultDependencies=no\n[Service]\nStandardOutput=append:/run/log\n"
    ),
    # There is no boot to wait for, no journal, and no time for a watchdog of two minutes.
    "etc/systemd/system/sparsescope@.service.d/test.conf": (
        "[Unit]\nDefaultDependencies=no\n[Service]\nWatchdogSec=3\nStandardOutput=append:/run/log\n"
    ),
}
SUBSCRIBER = """
import json, sys
from sparsescope.daemon import Client, Source
source = Source(server_key=sys.argv[1], secret_key=sys.argv[2]) if sys.argv[1:] else Source()
with Client(source) as client:
    print(json.dumps(next(r.message for r in client.results(60) if not r.message["replayed"])))
"""
HEALTH = """
from http.client import HTTPConnection
(connection := HTTPConnection("127.0.0.1", 5580)).request("GET", "/healthz")
print(connection.getresponse().status)
"""
SOCKETS = {"publish": "ipc://publish", "control": "ipc://control"}


class Machine:
    def __init__(self, pid):
        self._pid = str(pid)
        self.root = Path(f"/proc/{pid}/root")

    def run(self, *words, user=0):
        command = ["nsenter", "-t", self._pid, "-m", "-p", "-n", f"-S{user}", f"-G{user}", *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=2 * DEADLINE)

    def systemctl(self, *words):
        return self.run("systemctl", *words)

    def sparsescope(self, *words, user=0):
        done = self.run("/opt/sparsescope/bin/sparsescope", *words, user=user)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def show(self, key):
        return self.systemctl("show", SERVICE, "--value", "-p", key).stdout.strip()

    def configure(self, **tables):
        write_config(self.root / "etc/sparsescope/bench.toml", QUICK | tables)

    def start(self, service=SERVICE):
        started = self.systemctl("start", service)
        assert started.returncode == 0, started.stderr + (self.root / "run/log").read_text()

    def health(self):
        command = ["nsenter", "-t", self._pid, "-n", sys.executable, "-c", HEALTH]
        return int(subprocess.check_output(command))

    def result(self, *keys):
        command = ["nsenter", "-t", self._pid, "-n", sys.executable, "-c", SUBSCRIBER, *keys]
        return json.loads(subprocess.check_output(command))


@pytest.fixture
def cgroup():
    assert os.geteuid() == 0, "starting a systemd needs root"
    mounts = psutil.disk_partitions(all=True)
    top = next(Path(mount.mountpoint) for mount in mounts if mount.fstype == "cgroup2")
    own = Path("/proc/self/cgroup").read_text().partition("0::/")[2].strip()
    group = top / own / f"sparsescope-test-{os.getpid()}"
    group.mkdir()
    yield group
    until(lambda: "populated 0" in (group / "cgroup.events").read_text())
    for folder, _, _ in os.walk(group, topdown=False):
        Path(folder).rmdir()


@pytest.fixture
def machine(cgroup, tmp_path):
    root = tmp_path / "root"
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    (root / "opt/sparsescope/bin/sparsescope").chmod(0o755)
    (root / "etc/sparsescope").mkdir()
    for unit in CHECKOUT.glob("systemd/*.service"):
        shutil.copy(unit, root / "etc/systemd/system")
    join = 'echo $$ > "$0/cgroup.procs" && exec "$@"'
    boot = ["sh", Path(__file__).with_name("boot.sh"), root, *sum(MOUNTS.items(), ())]
    with running("sh", "-c", join, cgroup, "unshare", *NAMESPACES.split(), *boot) as unshare:
        (init,) = until(psutil.Process(unshare.pid).children)
        until(lambda: init.name() == "systemd")
        machine = Machine(init.pid)
        until(lambda: machine.systemctl("is-active", "test.target").returncode == 0)
        yield machine


def test_it_becomes_ready_publishes_reloads_and_is_restarted_by_the_watchdog(machine):
    machine.configure()
    machine.start()
    first = machine.result()
    assert first["tones"][0]["frequency_hz"] == pytest.approx(FREQUENCY, abs=0.05)
    assert first["stored"] and (machine.root / "var/lib/sparsescope/bench/bench.sqlite3").exists()
    until(lambda: machine.show("StatusText").startswith("running: "))
    assert int(machine.show("UID")) > 0

    machine.configure(measure={"misspelt": 1})
    assert machine.systemctl("reload", SERVICE).returncode != 0
    assert machine.result()["seq"] > first["seq"]

    machine.configure(instrument=QUICK["instrument"] | {"latency": 3600})
    assert machine.systemctl("reload", SERVICE).returncode == 0
    until(lambda: machine.show("Result") == "watchdog")
    machine.configure()
    after = machine.result()
    assert int(machine.show("NRestarts")) >= 1
    assert after["history_id"] == first["history_id"] and after["seq"] > first["seq"]

    machine.systemctl("stop", SERVICE)
    assert (machine.show("Result"), machine.show("ExecMainStatus")) == ("success", "0")


def test_an_absent_instrument_is_a_state_and_not_a_hang(machine):
    machine.configure(
        instrument={"driver": "serial-adc", "port": "/dev/absent", "mode": "triggered"}
    )
    machine.start()
    until(lambda: "retrying: 0 measured, 6 failed" in machine.show("StatusText"))  # after 5.75 s
    assert machine.show("NRestarts") == "0"


def test_a_secret_key_that_only_root_can_read_reaches_the_daemon(machine, tmp_path):
    server, _ = make_keys(machine.root / "etc/sparsescope/bench")
    public, secret = make_keys(tmp_path / "client")
    shutil.copy(public, server.parent)
    machine.configure(zmq={"secret_key": "bench.key_secret", "allowed_keys": ["client.key"]})
    machine.start()
    assert machine.result(server, secret)["status"] == "ok"
    assert machine.systemctl("reload", SERVICE).returncode == 0
    server.with_suffix(".key_secret").unlink()
    assert machine.systemctl("reload", SERVICE).returncode != 0


@pytest.mark.parametrize("zmq", [{}, SOCKETS], ids=["tcp", "ipc"])
def test_root_and_an_ordinary_user_can_export_the_history(machine, zmq):
    machine.configure(zmq=zmq)
    machine.start()
    until(lambda: ": 0 measured" not in machine.show("StatusText"))
    for user in (0, USER):
        assert exported(machine.sparsescope("export", CONFIG, user=user))[0] == 1
    machine.sparsescope("ctl", "health", "--config", CONFIG, user=USER)


def test_the_manual_s_backup_and_restore(machine):
    machine.configure()
    machine.start()
    first = machine.result()
    manual = (CHECKOUT / "docs/history.md").read_text()
    (script,) = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
    done = machine.run("sh", "-ec", f"cd /tmp; PATH=/opt/sparsescope/bin:$PATH\n{script}")
    assert done.returncode == 0, done.stderr
    after = machine.result()
    assert after["stored"] and after["history_id"] != first["history_id"]
    held = exported(machine.sparsescope("export", CONFIG))
    assert held[: first["seq"]] == list(range(1, first["seq"] + 1)) and after["seq"] in held


@pytest.mark.parametrize("has_keys", [False, True])
def test_the_page_s_unit_follows_the_configured_daemons(machine, has_keys):
    keys = {"secret_key": "bench.key_secret", "allowed_keys": ["web.key"]}
    for name in ("bench", "web") if has_keys else ():
        machine.sparsescope("keys", f"/etc/sparsescope/{name}")
    machine.configure(zmq=keys if has_keys else SOCKETS)
    machine.start("sparsescope-web")
    assert machine.health() == 503
    machine.start()
    until(lambda: machine.health() == 200)
    machine.systemctl("stop", SERVICE)
    until(lambda: machine.health() == 503)
