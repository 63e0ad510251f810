"""How old a stored result is, whatever has happened to the wall clock.

A start with the clock a year ahead looks just like a start after a year in a cupboard, so age is
counted in running time: the seconds for which a daemon has had the file open. A result's running
time is its `stored_at` less an offset. The offset changes at each start and at each step of the
clock, and the file keeps those changes in a table that readers have no need of.
"""

import logging
import sqlite3
import time
from collections.abc import Callable
from dataclasses import dataclass

log = logging.getLogger(__name__)

SMALLEST_STEP = 1.0  # seconds; NTP's slewing moves both clocks alike
LONG_ABSENCE = 3600.0  # seconds between runs; a shorter gap is a restart, and not worth a line

CREATE = "CREATE TABLE IF NOT EXISTS clock_offsets (seq INTEGER PRIMARY KEY, seconds REAL NOT NULL)"

_OFFSET_AT = "coalesce((SELECT seconds FROM clock_offsets WHERE seq <= {} ORDER BY seq DESC), 0)"
_ONE_END = f"""
SELECT seq, stored_at + 0, stored_at - {_OFFSET_AT.format("results.seq")}
FROM results ORDER BY seq {{}} LIMIT 1
"""


@dataclass(frozen=True)
class Clocks:
    wall: Callable[[], float]
    steady: Callable[[], float] = time.monotonic


@dataclass(frozen=True)
class Stamp:
    seq: int
    stored_at: float
    running: float


def oldest(database: sqlite3.Connection) -> Stamp | None:
    row = database.execute(_ONE_END.format("ASC")).fetchone()
    return row and Stamp(*row)


def newest(database: sqlite3.Connection) -> Stamp | None:
    row = database.execute(_ONE_END.format("DESC")).fetchone()
    return row and Stamp(*row)


class RunningTime:
    """The running time of one open file, which goes on from that of its newest result."""

    def __init__(self, database: sqlite3.Connection, clocks: Clocks) -> None:
        self._database, self._clocks = database, clocks
        wall, last = clocks.wall(), newest(database)
        self._origin = (last.running if last else wall) - clocks.steady()
        self._offset = wall - self.now()
        if last and not -SMALLEST_STEP < (gap := wall - last.stored_at) < LONG_ABSENCE:
            log.warning(
                "the clock is %s %s than at the last stored result; no result is older for that",
                spell_duration(abs(gap)),
                "later" if gap > 0 else "earlier",
            )

    def now(self) -> float:
        return self._origin + self._clocks.steady()

    def stamp(self, seq: int) -> float:
        """The `stored_at` of a new result. Call it in the transaction that stores that result."""
        wall = self._clocks.wall()
        offset = wall - self.now()
        if abs(step := offset - self._offset) > SMALLEST_STEP:
            log.warning(
                "the clock stepped %s by %s; no result is older for that",
                "forward" if step > 0 else "back",
                spell_duration(abs(step)),
            )
            self._offset = offset
        (recorded,) = self._database.execute(f"SELECT {_OFFSET_AT.format('?')}", (seq,)).fetchone()
        if abs(offset - recorded) > SMALLEST_STEP:
            self._database.execute("REPLACE INTO clock_offsets VALUES (?, ?)", (seq, offset))
            self._database.execute(
                "DELETE FROM clock_offsets WHERE seq < "
                "(SELECT max(seq) FROM clock_offsets WHERE seq <= (SELECT min(seq) FROM results))"
            )
        return wall


def spell_duration(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"
