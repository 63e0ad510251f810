"""Which results a history lets go: the oldest, for its age, for its size, or for a full disk."""

import logging
import math
import sqlite3
from typing import NamedTuple

from . import history_age, history_file
from .history_age import RunningTime, spell_duration

log = logging.getLogger(__name__)


class Span(NamedTuple):
    """What a history holds: the number of its oldest result, and the seconds to its newest."""

    first_seq: int
    seconds: float


def span(database: sqlite3.Connection) -> Span | None:
    first, last = history_age.oldest(database), history_age.newest(database)
    if first is None or last is None:
        return None
    return Span(first.seq, max(last.stored_at - first.stored_at, 0))


class Pruner:
    def __init__(self, max_age: float, max_bytes: float) -> None:
        self.ceiling = math.inf  # the bytes that a full disk leaves room for
        self._max_age, self._max_bytes = max_age, max_bytes
        self._has_said_why = False

    def prune(self, database: sqlite3.Connection, running: RunningTime, most: int) -> int:
        """Delete up to `most` results, but never the newest, and say how many went."""
        last = history_file.last_number(database)
        for count in range(most):
            first = history_age.oldest(database)
            if first is None or last is None or first.seq == last.seq:
                return count
            age = running.now() - first.running
            if age <= self._max_age:
                size = history_file.size(database)
                if size <= min(self._max_bytes, self.ceiling):
                    return count
                if size > self._max_bytes:
                    self._say_why(age)
            database.execute("DELETE FROM results WHERE seq = ?", (first.seq,))
        return most

    def _say_why(self, age: float) -> None:
        if self._has_said_why:
            return
        self._has_said_why = True
        wanted = self._max_age < math.inf
        log.warning(
            "the history has reached %g MB with %s of results%s, so the oldest are being deleted: "
            "raise history.max_size_mb to keep more",
            self._max_bytes / 1e6,
            spell_duration(max(age, 0)),
            f", short of the {spell_duration(self._max_age)} of max_age_days" if wanted else "",
        )
