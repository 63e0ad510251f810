"""Choosing stored results, from a file or through control, with damage and without."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsescope.daemon import history_file, history_pages, places, read_history
from sparsescope.daemon.stored import Archive
from tests.daemon.histories import (
    RESULT,
    exported,
    moment,
    opened,
    run,
    seqs,
    spoil,
    write_format_1,
)
from tests.daemon.rig import COMMAND, DEADLINE, QUICK, conforms, in_namespaces, write_config

SPOILS = {
    "not JSON": "substr(message, 9)",
    "not UTF-8": "replace(message, 'bench', CAST(x'ff' AS TEXT))",
    "zeros": "zeroblob(100)",
    "empty": "''",
    "two values": "message || ',' || message",
    "another's number": """replace(message, '"seq": ', '"seq": 9')""",
    "an infinite number": """replace(message, '"start_s": 0.0', '"start_s": 1e999')""",
}


@pytest.mark.parametrize("how", SPOILS)
def test_a_damaged_result_is_skipped_and_counted(path, cli, caplog, how):
    write_format_1(path, range(6))
    for seq in (1, 3, 6):
        spoil(path, seq, SPOILS[how])
    assert seqs(read_history(path)) == [2, 4, 5] and "3 damaged results" in caplog.text
    status, output, errors = cli("export", path)
    assert (status, exported(output)) == (0, [2, 4, 5]) and "(numbers 1, 3, 6)" in errors
    assert exported(cli("export", path, "--last", 3)[1]) == [2, 4, 5]
    with opened(path) as history:
        assert history.append(RESULT)["seq"] == 7
        assert "3 damaged" in history.error and history.set_aside is None


def test_a_result_that_has_lost_a_key_is_skipped_too(path, cli):
    spoil(write_format_1(path, range(3)), 2, "replace(message, 'tones', 'tonez')")
    status, output, errors = cli("export", path)
    assert (status, exported(output)) == (0, [1, 3]) and "(number 2)" in errors


def test_results_beyond_a_spoilt_page_of_the_file_are_read(path):
    data = bytearray(write_format_1(path, range(300)).read_bytes())
    start = data.index(b'"seq": 150,') // 4096 * 4096
    data[start : start + 4096] = b"\xff" * 4096
    path.write_bytes(data)
    lost = set(range(1, 301)) - set(seqs(read_history(path)))
    assert 150 in lost and len(lost) < 12


def test_damage_that_nobody_reads_is_found_and_forgotten_once_pruned(path):
    run(path, 100)
    now = 0
    with opened(path, steady_clock=lambda: now, clock=lambda: now) as history:
        spoil(path, 90)
        for now in range(5):  # noqa: B007 (the clocks read it)
            history.append(RESULT)
        assert history.damaged == [90]
        now = 1e6
        history.append(RESULT)
        assert history.error is None


def test_a_daemon_reports_damage_and_serves_the_rest(make_daemon, cli):
    daemon = make_daemon(measure={"interval": 3600})
    write_format_1(daemon.history, range(5))
    daemon.start().status_when(lambda status: status["seq"] == 6)
    spoil(daemon.history, 2)
    status, output, errors = cli("ctl", "history", "-c", daemon.config, "--timeout", DEADLINE)
    assert status == 0 and seqs(map(json.loads, output.splitlines())) == [1, 3, 4, 5, 6]
    assert "(number 2)" in errors
    status = daemon.ask("status")
    assert "1 damaged result" in status["history_error"] and status["counters"]["damaged"] == 1
    assert conforms(status, "status") and daemon.ask("health")["healthy"]
    assert status["history_first_seq"] == 1 and status["history_span_s"] > 1e6
    assert exported(cli("export", daemon.control, "--last", 5)[1]) == [1, 3, 4, 5, 6]
    assert exported(cli("export", daemon.control, "--since", moment(3))[1]) == [4, 5, 6]


def archive_of(database):
    last = history_file.last_number(database).seq
    return Archive(lambda after, since: history_pages.page(database, after, 3, since), last)


@given(
    seconds=st.lists(st.integers(0, 20), min_size=1, max_size=25),
    gone=st.sets(st.integers(1, 24)),
    instrument=st.sampled_from([None, "a"]),
    since=st.none() | st.integers(0, 21),
    last=st.none() | st.integers(1, 30),
)
def test_the_choice_is_right_whatever_the_clock_did(
    tmp_path_factory, seconds, gone, instrument, since, last
):
    def named(result):
        return result | {"instrument": "ab"[result["seq"] % 3 > 0]}

    path = write_format_1(tmp_path_factory.mktemp("any") / "history", seconds, named)
    with closing(sqlite3.connect(path)) as database:
        database.executemany("DELETE FROM results WHERE seq = ?", zip(gone - {len(seconds)}))
        database.commit()
        expected = [
            result
            for result in read_history(path)
            if instrument in (None, result["instrument"]) and result["time"] >= moment(since or 0)
        ]
        start = None if since is None else datetime.fromisoformat(moment(since))
        chosen = archive_of(database).results(instrument, start, last)
        assert list(chosen) == expected[-(last or 99) :]


@pytest.mark.parametrize("choice", ["last", "since", "since, past a wild clock"])
def test_the_work_of_choosing_does_not_grow_with_the_history(tmp_path, cli, monkeypatch, choice):
    """Counted in SQLite's own steps. `benchmarks.history` has the times."""

    class Counting(sqlite3.Connection):
        def execute(self, *arguments):
            self.set_progress_handler(lambda: ticks.append(1), 10)
            return super().execute(*arguments)

    ticks, steps = [], []
    flag = ("--last", 10) if choice == "last" else ("--since", moment(1))
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Counting))
    for count in (300, 3000):
        seconds = list(range(-count + 10, 11))
        seconds[7] = 1e8 if "wild" in choice else seconds[7]
        path = write_format_1(tmp_path / str(count), seconds)
        ticks.clear()
        assert exported(cli("export", path, *flag)[1])[-10:] == list(range(count - 8, count + 2))
        steps.append(len(ticks))
    assert steps[1] < 1.2 * steps[0]


def test_a_service_s_configuration_names_the_history_in_its_state_folder(
    tmp_path, cli, monkeypatch
):
    monkeypatch.setattr(places, "CONFIGURATIONS", tmp_path)
    monkeypatch.setattr(places, "_STATE", tmp_path / "state")
    (tmp_path / "state/rack").mkdir(parents=True)
    write_format_1(tmp_path / "state/rack/bench.sqlite3", range(2))
    config = write_config(tmp_path / "rack.toml", QUICK | {"name": "bench"})
    assert exported(cli("export", config)[1]) == [1, 2]


@pytest.mark.needs("setpriv")
@pytest.mark.slow
def test_a_history_out_of_reach_comes_through_control(make_daemon, tmp_path):
    daemon = make_daemon(history={"path": "state/bench.sqlite3"}).start()
    daemon.status_when(lambda status: status["seq"] > 1)
    last = daemon.settle()["seq"]
    (tmp_path / "state").chmod(0)

    def export(source):
        unprivileged = "setpriv", "--bounding-set=-all", COMMAND, "export", source, "--last", 2
        return subprocess.run(in_namespaces("", *unprivileged), capture_output=True, text=True)

    try:
        assert exported(export(daemon.config).stdout) == [last - 1, last]
        daemon.kill()
        assert "Permission denied; and no answer" in export(daemon.config).stderr
    finally:
        (tmp_path / "state").chmod(0o700)


def test_reading_needs_none_of_the_modules_that_windows_lacks(path):
    script = f"""
import sys
sys.modules.update(fcntl=None, pty=None, termios=None)
from sparsescope.daemon import Client, read_history
from sparsescope.daemon.cli import main
assert len(list(read_history({str(write_format_1(path, range(2)))!r}))) == 2
sys.exit(main(["export", {str(path)!r}]))
"""
    assert exported(subprocess.check_output([sys.executable, "-c", script], text=True)) == [1, 2]
