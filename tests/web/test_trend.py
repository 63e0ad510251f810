"""What the charts keep of an instrument's past, and how they follow a tone through it."""

import math

import pytest

from sparsescope.daemon.web.trend import PER_OCTAVE, Trend, kept_between, series
from tests.views.examples import EPOCH, at, result, tone


def charted(results, frequency, seconds=math.inf, *, is_chosen=False):
    trend = Trend()
    for seq, one in enumerate(results, 1):
        trend.add(one | {"seq": seq}, seq)
    return series(trend.newest_first(), frequency, seconds, is_chosen=is_chosen)


def test_what_is_kept_live_is_what_would_be_fetched_and_grows_as_the_logarithm():
    trend, one = Trend(), result(tone(1e3))
    for seq in range(1, 5001):
        trend.add(one | {"seq": seq}, seq)
    kept, wanted = [point.seq for point in trend.newest_first()], list(kept_between(1, 5000, 5000))
    assert set(wanted) <= set(kept) and len(kept) < len(wanted) + PER_OCTAVE / 4
    assert wanted[:PER_OCTAVE] == list(range(5000, 5000 - PER_OCTAVE, -1)) and wanted[-1] <= 32
    assert len(list(kept_between(1, 10**6, 10**6))) < 1800


def test_a_drifting_tone_is_followed_past_a_stronger_one_and_counted_from_a_round_figure():
    results = [result(tone(2e6, 2), tone(1e7 + n, 0.5), time=at(n)) for n in range(5)]
    chart = charted(results, 1e7 + 4, seconds=3)
    assert (chart["reference"], chart["frequency_hz"]) == ("10 MHz", [1, 2, 3, 4])
    assert chart["amplitude"] == [0.5] * 4


@pytest.mark.parametrize(("is_chosen", "middle"), [(True, None), (False, 2.0)])
def test_where_a_tone_is_missing(is_chosen, middle):
    tones = [tone(1e6, 1.0)], [tone(5e6, 2.0)], [], [tone(1e6, 1.0)]
    results = [result(*some, time=at(n)) for n, some in enumerate(tones)]
    assert charted(results, 1e6, is_chosen=is_chosen)["amplitude"] == [1, middle, None, 1]


def test_an_outage_breaks_the_line_and_a_clock_that_stepped_back_does_not_fold_it():
    seconds = [0, 1, 500, 501, 2, 3, 4, 100, 101]
    chart = charted([result(tone(1e6), time=at(second)) for second in seconds], 1e6)
    assert [time - EPOCH for time in chart["time"]] == [0, 1, 2, 3, 4, 4, 100, 101]
    assert chart["amplitude"] == [1] * 5 + [None, 1, 1]


def test_a_change_of_the_interval_is_no_outage():
    seconds = [0, 100, 200, *range(300, 310)]
    assert all(charted([result(tone(1e6), time=at(s)) for s in seconds], 1e6)["amplitude"])


def test_an_alarm_is_shaded_from_its_raising_to_its_clearing():
    results = [
        result(tone(1e6), time=at(n), alarms=["a"] * (mark == "x"))
        for n, mark in enumerate(".xx..x.xx")
    ]
    spans = [(start - EPOCH, end - EPOCH) for start, end in charted(results, 1e6)["alarms"]]
    assert spans == [(7, 8), (5, 6), (1, 3)]
