"""Gaps, jitter and disorder: every sample keeps its own time, and the user is told."""

import numpy as np
import pytest

from sparsescope.drivers import SettingError
from tests.records.tables import RATE, TIME, A, assert_holds, codes, read, rows, values, with_line


def table(times, form, title="Time (s)"):
    """Each sample is its row's number, less a half."""
    return f"{title},In (V)\n" + "".join(f"{t:{form}},{n - 0.5}\n" for n, t in enumerate(times))


FAULTS = {
    "a row missing": lambda ticks, at: np.delete(ticks, at),
    "a pause": lambda ticks, at: ticks + 1000 * (ticks >= at),
    "a change of rate": lambda ticks, at: ticks + np.maximum(ticks - at + 1, 0),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("step", "form"), [(1e-3, ".3f"), (2e-3, "g"), (1 / 44100, ".6f")])
def test_one_gap_anywhere_is_kept_and_the_rounding_is_not(tmp_path, fault, step, form):
    for count, at in [(200, 4), (200, 100), (200, 198), (70_000, 43_210)]:
        times = FAULTS[fault](np.arange(count), at) * step
        record = read(tmp_path, table(times, form))
        np.testing.assert_allclose(record.times, times, rtol=0, atol=0.02 * step)
        assert np.array_equal(values(record), np.arange(len(times)) - 0.5)
        assert codes(record) in (["missing_rows"], ["uneven_times"])


@pytest.mark.parametrize("stray", ["jitter", "drift"])
def test_times_that_wander_are_kept(tmp_path, stray):
    ticks, jitter = np.arange(2000), np.random.default_rng(1).uniform(-0.1, 0.1, 2000)
    times = (ticks + (jitter if stray == "jitter" else ticks**2 / 1e6)) / 1000
    record = read(tmp_path, table(times * 1000 + 5, ".6f", "t (ms)"))
    np.testing.assert_allclose(record.times, times - times[0], atol=2e-9)
    assert (record.rate, codes(record)) == (pytest.approx(1000, rel=0.01), ["uneven_times"])


def test_time_that_counts_down(tmp_path):
    record = read(tmp_path, "Time,CH1\n" + rows("{t:.6f},{a}", time=TIME[::-1]))
    assert_holds(record, A[::-1])
    assert (record.times, codes(record)) == (None, ["time_reversed"])
    uneven = np.cumsum(np.random.default_rng(0).uniform(1, 2, 300))[::-1] / 1000
    record = read(tmp_path, rows("{t},{a}", time=uneven))
    np.testing.assert_allclose(record.times, uneven[::-1] - uneven[-1], atol=1e-12)


@pytest.mark.parametrize(
    ("order", "code"),
    [
        ([*range(99), 100, 99, *range(101, 300)], "rows_sorted"),
        ([*range(100), *range(99, 300)], "shared_times"),
    ],
)
def test_a_row_that_is_late_or_repeated(tmp_path, order, code):
    lines = rows("{t:.6f},{a}").splitlines(keepends=True)
    record = read(tmp_path, "Time,CH1\n" + "".join(lines[n] for n in order))
    assert_holds(record)
    assert (record.times, codes(record)) == (None, [code])


def test_gaps_in_an_index_count_too(tmp_path):
    record = read(tmp_path, with_line("n,CH1\n" + rows("{n},{a}"), 100, "timeout"), rate=RATE)
    assert record.times * RATE == pytest.approx(np.delete(np.arange(300), 98))
    assert codes(record) == ["missing_rows", "lines_left_out"]


def test_rows_stamped_in_batches_are_spread_out(tmp_path):
    """A serial monitor stamps whatever has arrived, about every 33 ms."""
    taken = np.arange(3000) / 200
    polls = np.cumsum(np.random.default_rng(0).uniform(0.028, 0.038, 600))
    stamps = polls[np.searchsorted(polls, taken)]
    record = read(tmp_path, table(stamps, ".3f"))
    assert (record.times, codes(record)) == (None, ["shared_times"])
    assert abs(record.rate / 200 - 1) < 3 * record.rate_sigma < 1e-3

    paused = read(tmp_path, table(stamps + 5 * (stamps > 7), ".3f"))
    assert np.std(paused.times - taken - 5 * (stamps > 7)) < 0.004


def test_a_given_rate_never_hides_a_gap(tmp_path):
    times = (np.arange(300) + np.random.default_rng(0).uniform(-0.2, 0.2, 300)) / 100
    steady = read(tmp_path, table(times, ".5f"), rate=100)
    assert (steady.times, steady.rate, codes(steady)) == (None, 100, ["rate_replaced"])

    gapped = np.delete(times, [50, 51, 200])
    for scale, title, code in [
        (1, "Time (s)", "rate_unused"),
        (64, "Time (ticks)", "time_unit_guessed"),
    ]:
        record = read(tmp_path, table(gapped * scale, ".5f", title), rate=100)
        np.testing.assert_allclose(record.times, gapped - gapped[0], atol=0.01)
        assert code in codes(record)
    with pytest.raises(SettingError, match="'ticks' is not a known"):
        read(tmp_path, table(gapped, ".5f", "Time (ticks)"))
