"""The history's SQLite format: making, opening and checking a file."""

import os
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple, Self

from ..drivers import SettingError
from .messages import Message

APPLICATION_ID = int.from_bytes(b"SpSc")
FORMAT_VERSION = 1

# A page is read in the control loop, so it must take a few milliseconds at most.
PAGE_RESULTS = 100
PAGE_BYTES = 40_000
_STEPS_BETWEEN_SIGNALS = 100_000
_SQLITE = b"SQLite format 3\0"
_COMPANIONS = ("-wal", "-shm", "-journal")
_MODE_BYTE, _WITHOUT_WAL = 18, b"\1"  # in SQLite's file header

# `seq` rises through the whole file, whatever happens to `history_id`. The last row is never
# pruned, so the numbering is always on record.
CREATE = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE results (
    seq INTEGER PRIMARY KEY,
    history_id TEXT NOT NULL,
    stored_at REAL NOT NULL,
    message TEXT NOT NULL
);
CREATE INDEX results_by_history ON results (history_id);
CREATE INDEX results_by_age ON results (stored_at);
COMMIT;
"""


class Number(NamedTuple):
    """What identifies a result."""

    history_id: str
    seq: int

    @classmethod
    def unproved(cls, seq: int) -> Self:
        """A number under a new id, for when the old id's unbroken numbering cannot be proved."""
        return cls(str(uuid.uuid4()), seq)


class Damaged(sqlite3.DatabaseError):
    """A file that SQLite can open has faults inside it."""


def is_damage(error: Exception) -> bool:
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, Damaged) or primary_code in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
    )


def is_history(path: Path) -> bool:
    """Whether the file begins as a history does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE)) == _SQLITE


def connect_read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=1))


def has_tables(database: sqlite3.Connection, path: Path) -> bool:
    """Whether the file is a history already, and not just empty. Any other file is refused."""
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if (application, version, tables) == (0, 0, 0):
        return False
    if application != APPLICATION_ID:
        raise SettingError(f"{path} is some other program's database, not a history: name another")
    if version > FORMAT_VERSION:
        raise SettingError(
            f"history {path} has format version {version}, which is newer than this release's "
            f"{FORMAT_VERSION}: upgrade sparsescope, or name another file"
        )
    return True


def verify(database: sqlite3.Connection) -> None:
    """Look through the whole file, and raise if it is damaged."""
    database.set_progress_handler(lambda: 0, _STEPS_BETWEEN_SIGNALS)  # lets SIGTERM's handler run
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise Damaged(verdict.splitlines()[-1])
    columns = database.execute("SELECT name FROM pragma_table_info('results')").fetchall()
    if columns != [("seq",), ("history_id",), ("stored_at",), ("message",)]:
        raise Damaged("its table of results is missing or altered")


def last_number(database: sqlite3.Connection) -> Number | None:
    query = "SELECT CAST(history_id AS BLOB), seq FROM results ORDER BY seq DESC LIMIT 1"
    row = database.execute(query).fetchone()
    return row and Number(row[0].decode("ascii", "replace"), row[1])


def last_seq_of(database: sqlite3.Connection, history_id: str) -> int:
    query = "SELECT coalesce(max(seq), 0) FROM results WHERE history_id = ?"
    return int(database.execute(query, (history_id,)).fetchone()[0])


def page(database: sqlite3.Connection, after: int, limit: int = PAGE_RESULTS) -> list[Message]:
    """The next few results, oldest first. Unlike `history_pages.page`, it raises for damage."""
    from . import history_pages  # which is built on this module

    results, damaged = history_pages.page(database, after, limit)
    if damaged:
        raise Damaged(f"a result after number {after} is garbled")
    return results


def last_result(database: sqlite3.Connection) -> Message | None:
    last = last_number(database)
    return page(database, last.seq - 1)[0] if last else None


def size(database: sqlite3.Connection) -> int:
    """The bytes that the file will take once the write-ahead log is in it."""
    query = (
        "SELECT (page_count - freelist_count) * page_size "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    return int(database.execute(query).fetchone()[0])


def has_stale_log(path: Path) -> bool:
    """Whether a backup was copied over a history whose write-ahead log is still beside it.

    SQLite would replay that log onto it, although the backup's header says that it has none.
    """
    # Closing any descriptor of a file drops this process's locks on it, so ask before connecting.
    with suppress(FileNotFoundError), path.open("rb") as file:
        file.seek(_MODE_BYTE)
        return file.read(1) == _WITHOUT_WAL and Path(f"{path}-wal").stat().st_size > 0
    return False


def set_aside(path: Path, why: str, *, only_companions: bool = False) -> Path:
    """Rename a history and SQLite's files beside it to PATH.WHY-TIME-N, which is returned."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    suffixes = (*_COMPANIONS, "")
    names = (f"{path}.{why}-{stamp}-{n}" for n in count(1))
    aside = next(name for name in names if not any(Path(name + end).exists() for end in suffixes))
    for suffix in _COMPANIONS if only_companions else suffixes:
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(aside + suffix)
    return Path(aside)


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection | None]:
    """A history open for reading, or None if it is empty. Any fault is a `SettingError`."""
    try:
        with connect_read_only(path) as database:
            yield database if has_tables(database, path) else None
    except sqlite3.Error as error:
        cause = _why_not_readable(path) or error
        raise SettingError(f"cannot read history {path}: {cause}") from None


def _why_not_readable(path: Path) -> str | None:
    """SQLite says only that it is unable to open the file."""
    try:
        path.stat()
    except FileNotFoundError:
        return "there is no such file"
    except OSError as error:
        return error.strerror
    return None if os.access(path, os.R_OK) else "Permission denied"
