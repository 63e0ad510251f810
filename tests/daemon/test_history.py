import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sparsescope.daemon import Reading, read_history
from sparsescope.daemon.history import History
from sparsescope.drivers import SettingError
from tests.daemon.histories import DAY, RESULT, files_limited_to, opened, run, seqs
from tests.daemon.rig import FREQUENCY, conforms, numbers


def test_numbering_goes_on_across_restarts(path):
    published = run(path, 2) + run(path, 0) + run(path, 2)
    assert numbers(published) == [(published[0]["history_id"], seq) for seq in (1, 2, 3, 4)]
    assert list(read_history(path)) == published


def test_pages_are_bounded_and_end_with_an_empty_one(path):
    with opened(path) as history:
        for _ in range(5):
            history.append({"padding": "x" * 30_000})
        pages = [seqs(history.page(after, 100)) for after in (0, 2, 4, 5)]
        assert pages == [[1, 2], [3, 4], [5], []]
        assert seqs(history.page(1, 1)) == [2]
        assert seqs(history.page(4, 1, "the id of a file that is gone")) == [1]


def test_the_file_keeps_to_its_size(path):
    run(path, 300, max_bytes=100_000)
    kept = seqs(read_history(path))
    assert 40 < len(kept) < 100 and kept == list(range(kept[0], 301))
    assert path.stat().st_size <= 100_000


@pytest.mark.parametrize("room", [0, 100], ids=["not even for the ledger", "for the ledger"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_full_disk_loses_no_result_and_repeats_no_number(path, room, restart):
    with opened(path) as history:
        published = [history.append(RESULT)]
        with files_limited_to(room):
            published += [history.append(RESULT), history.append(RESULT)]
        assert "cannot store" in history.error
        if not restart:
            published += [history.append(RESULT)]
            assert history.error is None
    published += run(path, int(restart))
    assert [message["stored"] for message in published] == [True, False, False, True]
    assert len(set(numbers(published))) == 4
    assert list(read_history(path)) == [published[0], published[3]]


@pytest.mark.parametrize("earlier", [0, 2])
def test_a_disk_that_is_full_from_the_start(path, earlier):
    published = run(path, earlier) if earlier else []
    with files_limited_to(0):
        published += run(path, 2)
        history = History(path, max_age=DAY, max_bytes=1e9)
        published += [history.append(RESULT)]
    with closing(history):
        published += [history.append(RESULT)]
    assert [message["stored"] for message in published[earlier:]] == [False] * 3 + [True]
    assert len(set(numbers(published))) == len(published)


def test_a_restored_backup_repeats_no_number(path, tmp_path):
    published = run(path, 2)
    shutil.copy(path, tmp_path / "backup")
    published += run(path, 2)
    shutil.copy(tmp_path / "backup", path)
    published += run(path, 2)
    assert len(set(numbers(published))) == 6


DAMAGE = {
    "not a database": lambda data: b"rubbish" * 1000,
    "truncated": lambda data: data[: len(data) // 2],
    "a page overwritten": lambda data: data[:-8192] + b"\xff" * 4096 + data[-4096:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_set_aside_untouched(path, damage):
    before = run(path, 40)
    damaged = DAMAGE[damage](path.read_bytes())
    path.write_bytes(damaged)
    with opened(path) as history:
        after = history.append(RESULT)
        assert history.set_aside.read_bytes() == damaged
    assert (after["seq"], after["stored"]) == (1, True)
    assert after["history_id"] != before[0]["history_id"]


def test_a_file_moved_from_under_the_daemon_is_whole_and_is_replaced(path, tmp_path):
    with opened(path) as history:
        before = history.append(RESULT)
        path.rename(tmp_path / "moved")
        after = history.append(RESULT)
    assert list(read_history(tmp_path / "moved")) == [before]
    assert list(read_history(path)) == [after]
    assert before["history_id"] != after["history_id"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [("user_version = 2", "format version 2.*newer"), ("application_id = 7", "other program")],
)
def test_a_newer_or_foreign_file_is_refused_untouched(path, change, complaint):
    run(path, 1)
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    for use in (lambda: run(path, 1), lambda: list(read_history(path))):
        with pytest.raises(SettingError, match=complaint):
            use()
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_by_any_name(path, tmp_path):
    (tmp_path / "link").symlink_to(path)
    with opened(path), pytest.raises(SettingError, match="in use by another daemon"):
        run(tmp_path / "link", 1)


def test_a_path_that_cannot_be_a_file_is_refused(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(SettingError, match="cannot write history"):
        run(tmp_path / "folder", 1)


def test_reading_makes_no_file(path):
    with pytest.raises(SettingError, match="no such file"):
        list(read_history(path))
    assert not path.exists()


def test_a_file_of_format_1_opens(path):
    """The fixture was written by release 0.1.0. Never write it again: add one for a new format."""
    shutil.copy(Path(__file__).with_name("history-format-1.db"), path)
    stored = list(read_history(path))
    assert seqs(stored) == [1, 2, 3] and all(conforms(result, "result") for result in stored)
    assert Reading.from_message(stored[0]).tones[0].frequency == pytest.approx(FREQUENCY, abs=0.02)
    assert seqs(run(path, 1)) == [4]
    assert list(read_history(path))[:3] == stored and seqs(read_history(path)) == [1, 2, 3, 4]
