"""Numbering results and keeping them.

The promise: a result that says `stored: true` is on the disk, and no (history_id, seq) is ever
given out twice. Whatever happens to the file, `append` returns and measuring goes on.
"""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ..drivers import SettingError
from . import history_file, history_pages
from .history_age import Clocks
from .history_file import Number
from .history_pages import read_history
from .history_pruning import Pruner, Span, span
from .history_writer import BUSY_TIMEOUT, JOURNAL_PAGES, PRUNE_AT_ONCE, Writer
from .ledger import Ledger
from .messages import Message

__all__ = ["BUSY_TIMEOUT", "JOURNAL_PAGES", "PRUNE_AT_ONCE", "History", "read_history"]

log = logging.getLogger(__name__)

_NO_ACCESS = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)


class History:
    """The keeper of one history file. One thread appends; any may read."""

    def __init__(
        self,
        path: Path,
        *,
        max_age: float,
        max_bytes: float,
        clock: Callable[[], float] = time.time,
        steady_clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.path = Path(os.path.realpath(path))
        self.failure: str | None = None  # why the last result was not stored
        self.set_aside: Path | None = None  # where a damaged file went
        self.span: Span | None = None
        self.latest_at_start: Message | None = None
        self._clocks, self._pruner = Clocks(clock, steady_clock), Pruner(max_age, max_bytes)
        self._writer: Writer | None = None
        self._verified_inode: int | None = None
        self._damaged: frozenset[int] = frozenset()
        self._noting_damage = threading.Lock()
        try:
            if self.path.exists() and not self.path.is_file():
                raise self._unusable("it is not a regular file")
            self._ledger = Ledger(self.path)
        except OSError as error:
            raise self._unusable(error.strerror) from None
        recorded = self._ledger.read()
        self.number = recorded or Number.unproved(0)  # the last one given out
        self._on_record = recorded is not None  # whether a later run could go on with its id
        try:
            self._open()
        except (sqlite3.Error, OSError) as error:
            denied = isinstance(error, PermissionError)
            if denied or getattr(error, "sqlite_errorcode", 0) & 0xFF in _NO_ACCESS:
                self.close()
                raise self._unusable(error) from None
            self._note(error)
            self.number, self._on_record = Number.unproved(self.number.seq), False
        except SettingError:
            self.close()
            raise

    @property
    def damaged(self) -> list[int]:
        """The numbers of the results in the file that are known to be damaged."""
        first = held.first_seq if (held := self.span) else 0
        return [seq for seq in self._damaged if seq >= first]

    @property
    def error(self) -> str | None:
        """Why the last result was not stored, or else which stored ones cannot be read."""
        if self.failure or not (damaged := self.damaged):
            return self.failure
        return f"in {self.path}, {history_pages.describe_damage(damaged)}"

    def append(self, message: Message) -> Message:
        """The message with its number, committed to the file unless it says otherwise."""
        try:
            return self._store(message)
        except (sqlite3.Error, OSError, SettingError) as error:
            self._note(error)
        number = self.number._replace(seq=self.number.seq + 1)
        recorded = self._ledger.write(number, durably=True)
        if self._on_record and not recorded:  # a later run would give this number out again
            number = Number.unproved(number.seq)
        self.number, self._on_record = number, recorded
        return message | number._asdict() | {"stored": False}

    def page(
        self, after: int, limit: int, history_id: str | None = None, since: datetime | None = None
    ) -> list[Message]:
        """The results that follow `after`, which was numbered under `history_id` if given."""
        with history_file.reading(self.path) as database:
            if database is None:
                return []
            if history_id not in (None, self.number.history_id):
                after = min(after, history_file.last_seq_of(database, str(history_id)))
            page = history_pages.page(database, after, limit, since)
        self._note_damage(page.damaged)
        return page.results

    def close(self) -> None:
        if self._writer:
            self._writer.stand_alone()
        self._disconnect()
        self._ledger.close()

    def _store(self, message: Message) -> Message:
        if not self._ledger.is_in_place():
            replaced, self._ledger = self._ledger, Ledger(self.path)
            replaced.close()
        if self._writer and _inode(self.path) != self._verified_inode:
            log.warning("history %s was moved or deleted", self.path)
            with suppress(sqlite3.Error):  # so that the moved file is whole
                self._writer.database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._disconnect()
        if self._writer is None and self.failure:
            self._ledger.release_reserve()  # even opening takes some space
        try:
            return self._insert(self._writer or self._open(), message)
        except sqlite3.Error as error:
            if not history_file.is_damage(error):
                raise
            self._set_aside(error)
            return self._insert(self._open(), message)

    def _insert(self, writer: Writer, message: Message) -> Message:
        number = self.number._replace(seq=self.number.seq + 1)
        numbered = message | number._asdict() | {"stored": True}
        writer.insert(numbered, self._ledger)
        self._ledger.write(number)
        self.number, self._on_record = number, True
        if self.failure:
            log.info("results are being stored again")
            self.failure = None
        with suppress(sqlite3.Error, OSError):  # the result is stored, whatever these run into
            self.span = span(writer.database)
            self._note_damage(writer.scrub())
        return numbered

    def _open(self) -> Writer:
        """Connect to the file, or to a new one, and settle where its numbering goes on."""
        try:
            self._verify()
        except sqlite3.Error as error:
            if history_file.is_damage(error):
                self._set_aside(error)
            elif error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:  # a writer mends that
                raise
        writer = Writer(self.path, self._pruner, self._clocks)
        try:
            self._resume(writer.database)
            writer.prepare_for_a_full_disk(self._ledger)
        except BaseException:
            writer.database.close()
            raise
        self._writer, self._verified_inode = writer, _inode(self.path)
        return writer

    def _verify(self) -> None:
        """Read-only, so that a file which is refused or set aside stays just as it was."""
        inode = _inode(self.path)
        if inode in (None, self._verified_inode):
            return
        if history_file.has_stale_log(self.path):
            aside = history_file.set_aside(self.path, "stale", only_companions=True)
            log.warning("another file's write-ahead log is set aside as %s-wal", aside)
        with history_file.connect_read_only(self.path) as database:
            if history_file.has_tables(database, self.path):
                history_file.verify(database)
                self._note_damage(history_pages.garbled(database))
        self._verified_inode = inode

    def _resume(self, database: sqlite3.Connection) -> None:
        stored = history_file.last_number(database)
        if stored is None:
            self.number = Number.unproved(0)
        elif stored.history_id == self.number.history_id and stored.seq >= self.number.seq:
            self.number = stored
        else:
            self.number = Number.unproved(max(stored.seq, self.number.seq))
        self._on_record = self._ledger.write(self.number) or self.number == stored
        latest = history_pages.page(database, stored.seq - 1).results if stored else []
        self.latest_at_start, self.span = next(iter(latest), None), span(database)

    def _set_aside(self, cause: Exception) -> None:
        self._disconnect()
        self.set_aside = aside = history_file.set_aside(self.path, "damaged")
        log.error("history %s is damaged (%s); it is set aside as %s", self.path, cause, aside.name)

    def _disconnect(self) -> None:
        if self._writer:
            self._writer.database.close()
        self._writer = self._verified_inode = self.span = None
        self._damaged = frozenset()

    def _note(self, cause: Exception) -> None:
        failure = f"cannot store results in {self.path}: {cause}"
        if failure != self.failure:
            log.error("%s", failure)
        self.failure = failure

    def _note_damage(self, seqs: Iterable[int]) -> None:
        with self._noting_damage:
            if new := frozenset(seqs) - self._damaged:
                self._damaged |= new
                log.error("in %s, %s", self.path, history_pages.describe_damage(new))

    def _unusable(self, cause: object) -> SettingError:
        return SettingError(
            f"cannot write history {self.path}: {cause}: set history.path to a writable file"
        )


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
