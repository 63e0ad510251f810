"""Histories to test on, without a daemon."""

import csv
import io
import json
import resource
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sparsescope.daemon import read_history
from sparsescope.daemon.history import History
from sparsescope.daemon.history_file import CREATE
from sparsescope.daemon.messages import timestamp

RESULT = {"instrument": "bench", "padding": "x" * 1000}
REAL_RESULT = next(read_history(Path(__file__).with_name("history-format-1.db")))
DAY = 86400
EPOCH = 1.7e9


def opened(path, **limits):
    return closing(History(path, **{"max_age": DAY, "max_bytes": 1e9} | limits))


def run(path, count, **limits):
    """One life of a daemon, and what it publishes."""
    with opened(path, **limits) as history:
        return [history.append(RESULT) for _ in range(count)]


def seqs(messages):
    return [message["seq"] for message in messages]


def exported(text):
    return [int(row["seq"]) for row in csv.DictReader(io.StringIO(text))]


def moment(seconds):
    return timestamp(datetime.fromtimestamp(EPOCH + seconds, UTC))


def write_format_1(path, seconds, change=lambda result: result):
    """A file as the first release wrote it, with a result at each of these times after EPOCH."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(CREATE)
        with database:
            for seq, second in enumerate(seconds, 1):
                result = REAL_RESULT | {"instrument": "bench", "seq": seq, "time": moment(second)}
                row = seq, result["history_id"], EPOCH + second + 0.1, json.dumps(change(result))
                database.execute("INSERT INTO results VALUES (?, ?, ?, ?)", row)
    return path


def spoil(path, seq, expression="substr(message, 9)"):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"UPDATE results SET message = {expression} WHERE seq = {seq}")


@contextmanager
def files_limited_to(size):
    """Writes beyond this offset fail, as they do on a full disk."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
