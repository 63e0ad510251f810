import shutil
from pathlib import Path

import pytest

from sparsescope.daemon import read_history
from tests.daemon.histories import RESULT, opened, run, seqs
from tests.daemon.rig import numbers


def test_backups_beside_a_busy_daemon_are_whole_and_one_restores_after_a_crash(
    make_daemon, cli, tmp_path
):
    daemon = make_daemon(measure={"interval": 0, "duration": 0.032}).start()
    seq = 0
    for n in range(5):
        seq = daemon.status_when(lambda status, seq=seq: status["seq"] > seq + 3)["seq"]
        backup = tmp_path / f"backup-{n}"
        assert cli("backup", daemon.config, backup)[0] == 0
        saved = list(read_history(backup))
        assert len(saved) >= seq and seqs(saved) == list(range(1, len(saved) + 1))
        assert list(tmp_path.glob(f"backup-{n}*")) == [backup]
    status, _, errors = cli("restore", backup, daemon.config)
    assert status == 2 and "stop it first" in errors

    daemon.status_when(lambda status: status["seq"] > len(saved) + 20)
    daemon.kill()
    before = list(read_history(daemon.history))
    status, output, _ = cli("restore", backup, daemon.config)
    assert status == 0 and list(read_history(daemon.history)) == saved
    assert list(read_history(output.split()[-1])) == before

    status = daemon.start().status_when(lambda status: status["state"] == "running")
    assert status["history_set_aside"] is None and status["history_error"] is None
    after = list(read_history(daemon.history))
    assert after[: len(saved)] == saved and after[len(saved)]["seq"] >= len(before)
    assert not set(numbers(after[len(saved) :])) & set(numbers(before))


def test_a_backup_copied_into_place_by_hand_is_spared_the_old_file_s_log(path, tmp_path):
    saved = run(path, 30)
    shutil.copy(path, tmp_path / "backup")
    with opened(path) as history:
        for _ in range(40):
            history.append(RESULT)
        stale = Path(f"{path}-wal").read_bytes()
    Path(f"{path}-wal").write_bytes(stale)
    shutil.copy(tmp_path / "backup", path)
    added = run(path, 1)
    assert list(read_history(path)) == saved + added


@pytest.mark.parametrize("contents", [b"", b"notes", "truncated", None], ids=str)
def test_a_bad_backup_replaces_nothing(path, cli, tmp_path, contents):
    stored = run(path, 40)
    if contents is not None:
        cut = path.read_bytes()[:30_000]
        (tmp_path / "backup").write_bytes(cut if contents == "truncated" else contents)
    files = set(tmp_path.iterdir())
    status, _, errors = cli("restore", tmp_path / "backup", path)
    assert status == 2 and "backup" in errors
    assert list(read_history(path)) == stored and set(tmp_path.iterdir()) == files


def test_a_backup_overwrites_nothing(path, cli):
    stored = run(path, 2)
    assert cli("backup", path, path)[0] == cli("restore", path, path)[0] == 2
    assert list(read_history(path)) == stored
