"""Copying a history out from beside a running daemon, and putting a copy back."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..drivers import SettingError
from . import history_file
from .config import load_config
from .history_file import Number
from .ledger import Ledger


def history_named_by(path: Path) -> Path:
    return load_config(path).served_history_path if path.suffix.lower() == ".toml" else path


def back_up(history: Path, backup: Path) -> int:
    """Write one file that holds the history as of one moment, and say how many results it has."""
    if os.path.lexists(backup):
        raise SettingError(f"{backup} exists, and a backup overwrites nothing: give another name")
    with _checked_copy(history, backup) as (copy, results, _):
        copy.rename(backup)
    return results


def restore(backup: Path, history: Path) -> tuple[int, Path | None]:
    """Put a backup in place. Gives its count of results, and where the old history went."""
    history = Path(os.path.realpath(history))
    if history.is_dir() or history == backup.resolve():
        raise SettingError(f"{history} cannot be replaced: name the history that is to be restored")
    try:
        ledger = Ledger(history)
    except SettingError:
        raise SettingError(f"a daemon is using {history}: stop it first") from None
    with closing(ledger), _checked_copy(backup, history) as (copy, results, last):
        # Results may have been published since the backup, so their numbers must not come again.
        given = max((number.seq for number in (ledger.read(), last) if number), default=0)
        if not ledger.write(Number.unproved(given), durably=True):
            raise SettingError(f"cannot write {ledger.path}: make room on its disk")
        had_one = history.exists()
        aside = history_file.set_aside(history, "replaced")
        _give_to_the_daemon(aside if had_one else history.parent, copy, ledger.path)
        copy.rename(history)
    return results, aside if had_one else None


@contextmanager
def _checked_copy(source: Path, target: Path) -> Iterator[tuple[Path, int, Number | None]]:
    """A sound copy beside the target, with its count of results and its last number."""
    copy = target.with_name(f"{target.name}.partial-{os.getpid()}")
    try:
        with history_file.reading(source) as database:
            if database is None:
                raise SettingError(f"{source} is empty: it holds no history")
            yield copy, *_fill(copy, database, source)
    finally:
        copy.unlink(missing_ok=True)


def _fill(copy: Path, original: sqlite3.Connection, source: Path) -> tuple[int, Number | None]:
    try:
        with closing(sqlite3.connect(copy)) as database:
            original.backup(database)  # in one step, and so in one reading transaction
            database.execute("PRAGMA journal_mode = DELETE")
            history_file.verify(database)
            (results,) = database.execute("SELECT count(*) FROM results").fetchone()
            return results, history_file.last_number(database)
    except sqlite3.Error as error:
        if history_file.is_damage(error):
            raise SettingError(
                f"{source} is damaged ({error}): `sparsescope export` gives what can still be read"
            ) from None
        raise SettingError(f"cannot copy {source} into {copy.parent}: {error}") from None


def _give_to_the_daemon(model: Path, *files: Path) -> None:
    """Root restores a service's history, but the service's own user has to write it."""
    owner = model.stat()
    for file in files:
        with suppress(PermissionError):
            os.chown(file, owner.st_uid, owner.st_gid, follow_symlinks=False)
