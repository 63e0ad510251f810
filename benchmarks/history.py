"""Choosing the newest results from a history: the cost must not follow the history's length."""

import io
import json
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, redirect_stdout
from datetime import UTC, datetime
from pathlib import Path

from benchmarks._report import duration, table
from sparsescope.daemon.cli import main as sparsescope
from sparsescope.daemon.history_file import CREATE
from sparsescope.daemon.messages import timestamp

LENGTHS = (50_000, 500_000)  # the longer takes 2 GB of the temporary folder
END = 1.8e9  # when the last result was stored, a second after the one before
REPEATS = 15
EXAMPLE = Path(__file__).parents[1] / "examples" / "bench.toml"


def moment(seconds_before_the_end: float) -> str:
    return timestamp(datetime.fromtimestamp(END - seconds_before_the_end, UTC))


CHOICES = {"--last 1": 1, "--last 100": 100, f"--since {moment(99)}": 100}


def output_of(*words: object) -> str:
    with redirect_stdout(io.StringIO()) as output:
        if sparsescope(list(map(str, words))):
            raise RuntimeError(f"sparsescope {words[0]} failed")
    return output.getvalue()


def write(path: Path, length: int, result: dict) -> Path:
    def row(seq: int) -> tuple[int, str, float, str]:
        message = result | {"seq": seq, "time": moment(length - seq)}
        return seq, result["history_id"], END - (length - seq) + 0.1, json.dumps(message)

    with closing(sqlite3.connect(path)) as database:
        database.executescript(CREATE)
        with database:
            rows = map(row, range(1, length + 1))
            database.executemany("INSERT INTO results VALUES (?, ?, ?, ?)", rows)
    return path


def rows(histories: list[Path], tones: int) -> Iterator[list[str]]:
    for flags, chosen in CHOICES.items():
        best = dict.fromkeys(histories, float("inf"))
        for path in histories * REPEATS:
            began = time.perf_counter()
            lines = output_of("export", path, *flags.split()).count("\n")
            best[path] = min(best[path], time.perf_counter() - began)
            if lines != 1 + chosen * tones:
                raise RuntimeError(f"{flags} gave {lines} lines")
        short, long = best.values()
        ratio = f"{long / short:.2f}"
        yield [f"`{flags}`", duration(short), duration(long), ratio]


def main() -> None:
    result = json.loads(output_of("once", EXAMPLE, "--json"))
    with tempfile.TemporaryDirectory() as folder:
        histories = [write(Path(folder, str(length)), length, result) for length in LENGTHS]
        size = histories[-1].stat().st_size / LENGTHS[-1]
        table(
            f"`export`, without Python's start. A result takes {size:,.0f} bytes of the file.",
            " | ".join(["Choice", *(f"{length:,} results" for length in LENGTHS), "Ratio"]),
            rows(histories, len(result["tones"])),
        )
