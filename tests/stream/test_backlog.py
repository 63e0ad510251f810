"""The ring, by a clock that the test turns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsescope.drivers import InstrumentError
from sparsescope.drivers.stream.backlog import Backlog
from tests.stream.rig import ramp

RATE, LENGTH, TIMEOUT = 100, 100, 5.0


class Bench:
    """A backlog that fails at once, where it would wait."""

    def __init__(self):
        self.now, self.sent = 0.0, 0
        self.backlog = Backlog("the source", 4, RATE, clock=lambda: self.now)
        self.backlog.resize(LENGTH)
        self.backlog.fail(InstrumentError("nothing more"))

    def send(self, count, after=0.0, lost=0, away=False):
        for _ in range(20):
            self.now += after / 20
            if not away:
                self.backlog.listen()
        self.backlog.add(ramp(self.sent + lost, count))
        self.sent += lost + count

    def take(self):
        piece = self.backlog.take(TIMEOUT, str)
        numbers = piece.frames.view("<f4")[:, 0]
        assert np.array_equal(numbers, numbers[0] + np.arange(LENGTH))
        return piece


@given(st.lists(st.one_of(st.integers(1, 450), st.sampled_from(["gap", "take"])), max_size=40))
def test_every_window_is_unbroken_and_every_frame_is_accounted_for(steps):
    bench, lost, end = Bench(), 0, None
    for step in steps:
        if step == "gap":
            bench.backlog.gap("a test")
            lost = 7
        elif step != "take":
            bench.send(step, lost=lost)
            lost = 0
        else:
            try:
                piece = bench.take()
            except InstrumentError:
                continue
            assert end is None or 0 <= piece.skipped == piece.first - end
            end = piece.first + LENGTH


def test_windows_follow_one_another_until_the_ring_overflows():
    bench, firsts = Bench(), []
    for count in (130, 130, 60, 1000):
        bench.send(count)
        firsts.append(bench.take().first)
    assert firsts == [0, 100, 200, 1220]


def test_a_live_source_that_pauses_has_a_gap():
    bench = Bench()
    for block in range(16):
        bench.send(10, after=0.6 if block == 6 else 0.1, lost=50 * (block == 6))
    piece = bench.take()
    assert (piece.first, piece.gaps, piece.last_gap) == (60, 1, "a pause of 0.6 s")


def test_what_a_source_had_buffered_while_it_was_not_read_is_passed_over():
    bench = Bench()
    bench.send(10)
    bench.send(40, after=3.0, away=True)
    bench.send(40)
    bench.send(40, lost=180)
    with pytest.raises(InstrumentError):
        bench.take()
    for _ in range(30):
        bench.send(10, after=0.1)
    assert bench.take().last_gap == "a pause of 3 s in reading"


def test_a_source_that_sends_seconds_at_once_has_none():
    bench = Bench()
    for _ in range(50):
        bench.send(200, after=2.0)
        piece = bench.take()
        assert (piece.gaps, piece.slow_rate) == (0, None)


def test_a_source_that_is_slower_than_its_rate_is_noticed():
    bench = Bench()
    for _ in range(10):
        bench.send(10, after=0.2)
    assert bench.take().slow_rate == pytest.approx(RATE / 2)


@pytest.mark.parametrize("gap", [False, True])
def test_a_window_from_long_ago_is_not_measured(gap):
    bench = Bench()
    bench.send(150)
    if gap:
        bench.backlog.gap("a test")
    bench.now += 2 * TIMEOUT
    with pytest.raises(InstrumentError):
        bench.take()
