"""What a history lets go, and what it must not."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from sparsescope.daemon import read_history
from sparsescope.daemon.config import HistorySettings
from tests.daemon.histories import (
    DAY,
    EPOCH,
    RESULT,
    files_limited_to,
    opened,
    run,
    seqs,
    write_format_1,
)
from tests.daemon.rig import in_namespaces

YEAR = 365 * DAY


class Machine:
    """Two clocks that pass together, of which the wall's can be stepped."""

    def __init__(self):
        self.wall, self.steady = EPOCH, 0.0
        self.clocks = {"clock": lambda: self.wall, "steady_clock": lambda: self.steady}

    def store(self, history, count, every):
        for _ in range(count):
            self.wall, self.steady = self.wall + every, self.steady + every
            history.append(RESULT)

    def run(self, path, count, every=3600, **limits):
        self.steady = 0.0
        with opened(path, **self.clocks, **limits) as history:
            self.store(history, count, every)
        return seqs(read_history(path))


def test_old_results_go_but_not_the_numbering(path):
    machine = Machine()
    machine.run(path, 20)
    assert machine.run(path, 10, every=3601) == list(range(7, 31))
    assert machine.run(path, 1, every=YEAR) == [31]


@pytest.mark.parametrize("step", [YEAR, -YEAR, 7200], ids=["ahead", "behind", "two hours"])
def test_a_start_with_the_clock_wrong_deletes_nothing_and_nor_does_putting_it_right(
    path, step, caplog
):
    machine = Machine()
    machine.run(path, 24)  # so the oldest is an hour short of its end
    for change in (step, 0, -step):
        machine.wall += change
        kept = machine.run(path, 2, every=1)
    assert kept == list(range(1, 31))
    assert caplog.text.count("later than at the last") == caplog.text.count("earlier than") == 1
    assert machine.run(path, 1, every=DAY - 4.5) == list(range(26, 32))  # they age as before


@pytest.mark.parametrize("step", [YEAR, -YEAR])
def test_a_step_while_running_deletes_nothing_even_after_a_restart(path, step, caplog):
    machine = Machine()
    with opened(path, **machine.clocks) as history:
        for change in (0, step, -step, step):
            machine.wall += change
            machine.store(history, 3, every=1)
    assert machine.run(path, 1) == list(range(1, 14))
    assert caplog.text.count("the clock stepped") == 3 and "by 365.0 days" in caplog.text


def test_a_file_of_the_first_release_keeps_the_ages_that_it_has(path):
    write_format_1(path, [hours * 3600 for hours in range(-30, 1)])
    machine = Machine()
    machine.wall += YEAR
    assert machine.run(path, 1, every=1) == list(range(8, 33))


def test_the_defaults_promise_no_age_that_the_size_cannot_hold(path):
    settings = HistorySettings()
    assert settings.max_age_days is None
    assert Machine().run(path, 3, every=YEAR, max_age=settings.max_age_seconds) == [1, 2, 3]


def test_pruning_for_size_is_logged_once_with_what_is_held(path, caplog):
    machine = Machine()
    with opened(path, max_age=90 * DAY, max_bytes=100_000, **machine.clocks) as history:
        machine.store(history, 100, every=3600)
        (line,) = caplog.messages
        first, seconds = history.span
    assert "0.1 MB with 2." in line and "short of the 90.0 days" in line
    assert first == next(read_history(path))["seq"] > 1 and seconds == (100 - first) * 3600


def test_results_with_vast_models_keep_to_the_size(path):
    with opened(path, max_bytes=3e6) as history:
        for _ in range(5):
            assert history.append({"padding": "x" * 1_300_000})["stored"]
        assert seqs(history.page(0, 100)) == [4]
    assert seqs(read_history(path)) == [4, 5]


def test_a_file_that_may_not_grow_makes_room_in_itself_and_grows_when_it_may(path, caplog):
    machine = Machine()
    with opened(path, **machine.clocks) as history:
        with files_limited_to(400_000):
            machine.store(history, 450, every=0.01)
        kept = seqs(read_history(path))
        assert 200 < len(kept) < 400 and kept == list(range(kept[0], 451))
        assert caplog.text.count("is full") == 1 and history.error is None
        machine.store(history, 30, every=20)
    assert len(seqs(read_history(path))) > len(kept) + 25


ON_A_SMALL_DISK = """
import json, subprocess, sys
from contextlib import suppress
from pathlib import Path
from tests.daemon.histories import RESULT, opened, read_history, seqs

disk, size, fill_at = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], check=True)
stored = []
for life in range(6):
    with opened(disk / "history") as history:
        for _ in range(600_000 // size):
            if len(stored) == fill_at:
                with suppress(OSError):
                    (disk / "another program's").write_bytes(bytes(3_000_000))
            stored.append(history.append({"padding": "x" * size})["stored"])
print(json.dumps([stored, seqs(read_history(disk / "history"))]))
"""


@pytest.mark.parametrize(("size", "fill_at"), [(1800, -1), (80_000, -1), (1800, 300)])
def test_a_history_on_a_disk_that_fills_goes_on_storing(tmp_path, size, fill_at):
    command = sys.executable, "-c", ON_A_SMALL_DISK, tmp_path, size, fill_at
    output = subprocess.check_output(
        in_namespaces("--mount", *command), cwd=Path(__file__).parents[2]
    )
    stored, kept = json.loads(output)
    assert all(stored) and kept == list(range(kept[0], len(stored) + 1))
    assert len(kept) * size > (1e6 if fill_at < 0 else 0.9 * fill_at * size)


def test_a_disk_that_takes_no_write_costs_no_stored_result(path):
    run(path, 150)
    with opened(path) as history, files_limited_to(1000):
        assert not any(history.append(RESULT)["stored"] for _ in range(20))
    assert seqs(read_history(path)) == list(range(1, 151))
