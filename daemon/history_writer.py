"""The connection that writes a history, and keeps it going on a disk that has filled.

A result goes first to SQLite's write-ahead log, and a checkpoint later moves it into the file.
When either cannot grow, the ledger's reserve makes room to delete, and the history keeps to the
size that it has: each new result takes the place of the oldest, until the disk has room again.
"""

import logging
import math
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from . import history_age, history_file, history_pages
from .history_age import Clocks, RunningTime
from .history_pruning import Pruner
from .ledger import RESERVE_BYTES, Ledger
from .messages import Message, encode

log = logging.getLogger(__name__)

PRUNE_AT_ONCE = 256  # results for each one added, so that a lowered limit causes no long pause
PRUNE_WHEN_FULL = 4  # in one transaction, which must fit in what little room there is
JOURNAL_PAGES = 64  # between checkpoints, which keeps the write-ahead log near 260 kB
BUSY_TIMEOUT = 1.0  # seconds to wait for another program that has locked the file
# SQLite's own checkpoints fail in silence, so one is asked for when the file is this far behind.
GROWTH_BYTES = 16_384
SMALLEST_CEILING = 100_000  # as for history.max_size_mb
ROOM_BYTES = 2 * RESERVE_BYTES  # free on the disk, before a history may grow again
GROW_AGAIN_SECONDS = 10.0  # between tries, since a quota does not show in the free space
SCRUB_SECONDS = 1.0  # between pages that are read back: a few hours for the default size

_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


class Writer:
    def __init__(self, path: Path, pruner: Pruner, clocks: Clocks) -> None:
        self.database = database = sqlite3.connect(path, BUSY_TIMEOUT, check_same_thread=False)
        self._path, self._pruner, self._steady = path, pruner, clocks.steady
        self._full_at: float | None = None
        self._scrubbed, self._scrub_due = 0, -math.inf
        try:
            if not history_file.has_tables(database, path):
                database.execute("PRAGMA auto_vacuum = FULL")
                database.executescript(history_file.CREATE)
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute(f"PRAGMA wal_autocheckpoint = {JOURNAL_PAGES}")
            database.execute(f"PRAGMA journal_size_limit = {2 * JOURNAL_PAGES * 4096}")
            database.execute(history_age.CREATE)
            self._running = RunningTime(database, clocks)
        except BaseException:
            database.close()
            raise
        pruner.ceiling = math.inf

    def prepare_for_a_full_disk(self, ledger: Ledger) -> None:
        """A run that follows one which filled the disk must not grow into the last free space."""
        is_small = self._path.stat().st_size <= SMALLEST_CEILING
        if ledger.has_reserve() or is_small or self._has_room():
            ledger.hold_reserve()
        else:
            self._stop_growing()

    def insert(self, result: Message, ledger: Ledger) -> None:
        """Commit a numbered result, and prune."""
        try:
            self._commit(result, PRUNE_AT_ONCE)
        except sqlite3.Error as error:
            if not _is_for_want_of_room(error):
                raise
            self._make_room(ledger)
            self._commit(result, PRUNE_WHEN_FULL)
        with suppress(sqlite3.Error, OSError):  # the next result will meet any fault that lasts
            is_behind = history_file.size(self.database) - self._path.stat().st_size > GROWTH_BYTES
            if is_behind and not self._checkpoint():
                self._make_room(ledger)
            self._grow_if_possible(ledger)

    def scrub(self) -> list[int]:
        """Now and then read back the next page, and give the numbers of its damaged results."""
        if self._steady() < self._scrub_due:
            return []
        self._scrub_due = self._steady() + SCRUB_SECONDS
        results, damaged = history_pages.page(self.database, self._scrubbed)
        self._scrubbed = results[-1]["seq"] if results else 0
        return damaged

    def stand_alone(self) -> None:
        """Without a write-ahead log, the file can be copied, and read from anywhere."""
        with suppress(sqlite3.Error):
            self.database.execute("PRAGMA busy_timeout = 0")
            self.database.execute("PRAGMA journal_mode = DELETE")

    def _commit(self, result: Message, prune_at_most: int) -> None:
        with self.database:
            seq, text = result["seq"], encode(result).decode()
            row = (seq, result["history_id"], self._running.stamp(seq), text)
            self.database.execute("INSERT INTO results VALUES (?, ?, ?, ?)", row)
            self._pruner.prune(self.database, self._running, prune_at_most)

    def _make_room(self, ledger: Ledger) -> None:
        """Prune in small transactions of their own, which can succeed where storing has failed."""
        ledger.release_reserve()
        self._checkpoint()
        self._stop_growing()
        for _ in range(PRUNE_AT_ONCE // PRUNE_WHEN_FULL):
            with self.database:
                pruned = self._pruner.prune(self.database, self._running, PRUNE_WHEN_FULL)
            self._checkpoint()
            if pruned < PRUNE_WHEN_FULL:
                break

    def _stop_growing(self) -> None:
        held = max(self._path.stat().st_size, SMALLEST_CEILING)
        self._pruner.ceiling = min(self._pruner.ceiling, held)
        if self._full_at is None:
            log.warning(
                "the disk of %s is full: until it has room, the history stays at %.1f MB, and "
                "new results take the place of the oldest",
                self._path,
                held / 1e6,
            )
        self._full_at = self._steady()

    def _grow_if_possible(self, ledger: Ledger) -> None:
        if self._full_at is None or self._steady() < self._full_at + GROW_AGAIN_SECONDS:
            return
        if self._pruner.ceiling == math.inf:  # it was lifted, and the disk has not filled again
            log.info("the disk of %s has room again", self._path)
            self._full_at = None
        elif self._has_room():
            self._pruner.ceiling, self._full_at = math.inf, self._steady()
            ledger.hold_reserve()

    def _has_room(self) -> bool:
        return shutil.disk_usage(self._path).free >= ROOM_BYTES

    def _checkpoint(self) -> bool:
        """False if there is no room to move the write-ahead log into the file."""
        try:
            self.database.execute("PRAGMA wal_checkpoint(PASSIVE)")
        except sqlite3.Error as error:
            if not _is_for_want_of_room(error):
                raise
            return False
        return True


def _is_for_want_of_room(error: sqlite3.Error) -> bool:
    """A quota or a limit on a file's size comes as an I/O error."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _NO_ROOM
