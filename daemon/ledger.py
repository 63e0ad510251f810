"""The file beside a history: its lock, the last number given to a result, and spare disk space.

The history alone cannot prove that a number is unused, since results may have been published
while its disk was full, or it may have been restored from a backup. This record is overwritten
in place, which on most file systems needs no free space.

SQLite needs free space even to delete, so padding after the record is given up when none is left.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from ..drivers import SettingError
from .history_file import Number

RECORD_BYTES = 64
RESERVE_BYTES = 2 << 20  # several times the write-ahead log's usual length
_RESERVE_SHARE = 4  # on a tiny disk, no more than one part in this many of what is free


class Ledger:
    def __init__(self, history: Path) -> None:
        import fcntl  # here, so that readers of a history work where there is none

        self.path = history.with_name(f"{history.name}.lock")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise SettingError(
                f"history {history} is in use by another daemon: "
                "stop that one, or give this one its own history.path"
            ) from None

    def is_in_place(self) -> bool:
        """False once the file has been deleted, when its lock keeps nobody out."""
        return os.fstat(self._descriptor).st_nlink > 0

    def read(self) -> Number | None:
        try:
            history_id, seq = os.pread(self._descriptor, RECORD_BYTES, 0).decode().split()
            return Number(history_id, int(seq))
        except (OSError, ValueError):
            return None

    def write(self, number: Number, *, durably: bool = False) -> bool:
        """Whether the number could be recorded."""
        record = f"{number.history_id} {number.seq}".ljust(RECORD_BYTES - 1).encode() + b"\n"
        try:
            written = os.pwrite(self._descriptor, record, 0)
            if durably:
                os.fsync(self._descriptor)
        except OSError:
            return False
        return written == len(record)

    def has_reserve(self) -> bool:
        return os.fstat(self._descriptor).st_size > RECORD_BYTES

    def hold_reserve(self) -> None:
        with suppress(OSError):
            if not self.has_reserve():
                size = min(RESERVE_BYTES, shutil.disk_usage(self.path).free // _RESERVE_SHARE)
                os.pwrite(self._descriptor, os.urandom(size), RECORD_BYTES)  # zeros may compress

    def release_reserve(self) -> None:
        with suppress(OSError):
            if self.has_reserve():
                os.ftruncate(self._descriptor, RECORD_BYTES)

    def close(self) -> None:
        os.close(self._descriptor)
