"""Reading a history a page at a time. A damaged result is skipped, and its number is given."""

import json
import logging
import os
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from . import history_file
from .history_file import PAGE_BYTES, PAGE_RESULTS
from .messages import Message, encode

log = logging.getLogger(__name__)

_NUMBERS_QUOTED = 5

# Python gives up the GIL for each row, and may wait to get it back. So each query gives one row:
# as many results as fit in a page, going by the size of the first.
_ROWS = """
SELECT group_concat(seq), CAST(group_concat(message) AS BLOB) FROM (
    SELECT seq, message, sum(length(message)) OVER (ORDER BY seq) - length(message) AS bytes_before
    FROM (
        SELECT seq, message FROM results WHERE seq > :after ORDER BY seq
        LIMIT min(:limit, 1 + :bytes / coalesce(
            (SELECT length(message) + 1 FROM results WHERE seq > :after ORDER BY seq), 1))
    )
) WHERE bytes_before < :bytes
"""
# A result is stored after its `time`, unless the clock stepped back in between. SQLite's dates
# are good to a millisecond.
_MAY_BE_SINCE = """(stored_at >= :since OR CASE WHEN json_valid(message) THEN coalesce(
    julianday(json_extract(message, '$.time')) >= julianday(:since - 0.01, 'unixepoch'), 0)
ELSE 0 END)"""


class Page(NamedTuple):
    """Results, oldest first, and the numbers of damaged ones. The end is a page without results."""

    results: list[Message]
    damaged: list[int]


def read_history(path: str | os.PathLike[str]) -> Iterator[Message]:
    """Every stored result, oldest first. It changes nothing, and never holds up a daemon.

    Damaged results are skipped, with a warning in the log.
    """
    damaged: set[int] = set()
    with history_file.reading(Path(path)) as database:
        after = 0
        while database:
            results, skipped = page(database, after)
            damaged.update(skipped)
            if not results:
                break
            yield from results
            after = results[-1]["seq"]
    if damaged:
        log.warning("%s: %s", path, describe_damage(damaged))


def page(
    database: sqlite3.Connection,
    after: int,
    limit: int = PAGE_RESULTS,
    since: datetime | None = None,
) -> Page:
    """The next few results that follow `after` and, if it is given, are not before `since`."""
    found = Page([], [])
    while not found.results:
        if since:
            after = _skip_to(database, after, since.timestamp())
        rows = _rows(database, after, min(limit, PAGE_RESULTS))
        if not rows:
            break
        for seq, result in rows.items():
            if result is None:
                found.damaged.append(seq)
            elif since is None or not _is_before(result, since):
                found.results.append(result)
        after = max(rows)
    return found


def garbled(database: sqlite3.Connection) -> list[int]:
    """The numbers of the results in the whole file that are not even JSON."""
    query = "SELECT seq FROM results WHERE NOT json_valid(CAST(message AS TEXT))"
    return [seq for (seq,) in database.execute(query)]


def describe_damage(seqs: Collection[int]) -> str:
    first = ", ".join(map(str, sorted(seqs)[:_NUMBERS_QUOTED]))
    if len(seqs) == 1:
        return f"1 damaged result is skipped (number {first})"
    more = ", ..." if len(seqs) > _NUMBERS_QUOTED else ""
    return f"{len(seqs):,} damaged results are skipped (numbers {first}{more})"


def _rows(database: sqlite3.Connection, after: int, limit: int) -> dict[int, Message | None]:
    """Results by number, with None for a damaged one."""
    try:
        bounds = {"after": after, "limit": limit, "bytes": PAGE_BYTES}
        numbers, joined = database.execute(_ROWS, bounds).fetchone()
    except sqlite3.DatabaseError as error:
        if not history_file.is_damage(error):
            raise
        last = history_file.last_number(database)  # a spoilt page hides which numbers it held
        seqs = range(after + 1, min(after + limit, last.seq if last else 0) + 1)
        return _one_by_one(database, seqs) or (_rows(database, seqs[-1], limit) if seqs else {})
    if numbers is None:
        return {}
    listed = sorted(map(int, numbers.split(",")))
    results = _decoded(joined or b"", listed)
    return dict(zip(listed, results, strict=True)) if results else _one_by_one(database, listed)


def _one_by_one(database: sqlite3.Connection, seqs: Collection[int]) -> dict[int, Message | None]:
    rows: dict[int, Message | None] = {}
    query = "SELECT CAST(message AS BLOB) FROM results WHERE seq = ?"
    for seq in seqs:
        try:
            if row := database.execute(query, (seq,)).fetchone():
                rows[seq] = next(iter(_decoded(row[0] or b"", [seq])), None)
        except sqlite3.DatabaseError as error:
            if not history_file.is_damage(error):
                raise
            rows[seq] = None
    return rows


def _decoded(joined: bytes, seqs: list[int]) -> list[Message]:
    """The results, if they are all sound and have these numbers."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        results = sorted(json.loads(b"[%s]" % joined), key=lambda result: result["seq"])
        encode({"results": results})  # one wrong byte can make a number infinite
        if [result["seq"] for result in results] == seqs:
            return results
    return []


def _skip_to(database: sqlite3.Connection, after: int, since: float) -> int:
    """The number that the next result from `since` on follows, found through the index."""
    values = {"after": after, "since": since}
    with suppress(sqlite3.DatabaseError):  # a damaged index only makes the search slow
        query = f"SELECT {_MAY_BE_SINCE} FROM results WHERE seq > :after ORDER BY seq LIMIT 1"
        if database.execute(query, values).fetchone() != (0,):
            return after
        query = f"""
            SELECT seq FROM results WHERE seq > :after AND NOT {_MAY_BE_SINCE} AND seq < coalesce(
                (SELECT min(+seq) FROM results INDEXED BY results_by_age
                 WHERE stored_at >= :since AND +seq > :after),
                (SELECT max(seq) + 1 FROM results))
            ORDER BY seq DESC LIMIT 1"""
        (after,) = database.execute(query, values).fetchone() or (after,)
    return after


def _is_before(result: Message, since: datetime) -> bool:
    try:
        return datetime.fromisoformat(result["time"]) < since
    except (KeyError, TypeError, ValueError):
        return False
