"""The examples in the pages on running a daemon. `make test-systemd` runs the backup's."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from sparsescope.daemon.config import HistorySettings, MeasureSettings, ZmqSettings
from sparsescope.daemon.limits import Limit
from sparsescope.drivers.sim import SimSettings, SimTone
from tests.daemon.histories import write_format_1
from tests.daemon.rig import COMMAND, DEADLINE, QUICK, running, write_config
from tests.ports import unused_endpoints
from tests.views.test_manual import DOCS, examples


def shell(script, folder):
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.check_output(["sh", "-ec", script], cwd=folder, env=environment, text=True)


def test_the_configuration_passes_its_own_limit(cli, tmp_path):
    (text,) = examples("configuration.md", "toml")
    (tmp_path / "bench.toml").write_text(text)
    status, output, _ = cli("once", tmp_path / "bench.toml")
    assert status == 0 and "PASS carrier" in output


@pytest.mark.parametrize(
    "table", [MeasureSettings, ZmqSettings, HistorySettings, Limit, SimSettings, SimTone]
)
def test_every_key_is_described(table):
    text = "".join((DOCS / page).read_text("utf-8") for page in ("configuration.md", "security.md"))
    keys = table.model_fields.keys() - {"channel"}  # the instruments' own pages have that one
    assert [key for key in keys if not re.search(rf"(`|^){key}\b", text, re.MULTILINE)] == []


def test_control(make_daemon, tmp_path):
    daemon = make_daemon(measure={"interval": 3600})
    write_format_1(daemon.history, range(120))
    daemon.start().status_when(lambda status: status["state"] == "running")
    (script,) = examples("control.md", "sh")
    shell(script.replace(" ctl ", f" ctl -e {daemon.control} --timeout {DEADLINE} "), tmp_path)
    assert daemon.ask("status")["settings"]["band"] == [0, 400]
    assert '"seq": 121,' in (tmp_path / "results.jsonl").read_text()


def test_keys(tmp_path):
    """On loopback, in place of the two machines."""
    (make, ask), (table,) = examples("security.md", "sh"), examples("security.md", "toml")
    publish, control = unused_endpoints()
    table = table.replace("tcp://*:5560", publish).replace("tcp://*:5561", control)
    config = write_config(tmp_path / "bench.toml", QUICK)
    config.write_text(config.read_text() + table)
    shell(make, tmp_path)
    with running(COMMAND, "serve", config):
        ask = ask.replace("tcp://bench-pc:5561", f"{control} --timeout {DEADLINE}")
        assert '"ok": true' in shell(ask, tmp_path)


def test_reading_a_history(tmp_path, monkeypatch, capsys):
    shutil.copy(Path(__file__).with_name("history-format-1.db"), tmp_path / "history.sqlite3")
    monkeypatch.chdir(tmp_path)
    exec(*examples("history.md", "python"))
    assert capsys.readouterr().out.startswith("1 [{")
