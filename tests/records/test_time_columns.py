"""Rounding in print is forgiven, and a unit that is guessed is said aloud."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsescope.drivers import SettingError
from tests.records.tables import RATE, A, assert_holds, codes, read, rows


def table(times, form):
    return "Time,CH1\n" + "".join(f"{time:{form}},{n % 3}.5\n" for n, time in enumerate(times))


@given(
    rate=st.floats(1e3, 1e9),
    count=st.integers(500, 3000),
    trigger=st.floats(0, 1),
    form=st.sampled_from([".2e", ".3e", ".4e", ".6e", ".4g", "g", ".17g"]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_rounded_times_give_the_rate(tmp_path_factory, rate, count, trigger, form, dtype):
    times = ((np.arange(count) - trigger * count) / rate).astype(dtype).tolist()
    printed = np.array([float(f"{time:{form}}") for time in times])
    error = np.abs(printed - times).max() * rate / count
    record = read(tmp_path_factory.mktemp("rounded"), table(times, form))
    assert len(record) == count
    assert record.rate == pytest.approx(rate, rel=3 * error + 1e-7)


@pytest.mark.parametrize(
    ("rate", "form"), [(44100, ".6f"), (48000, ".5f"), (1024, ".3f"), (3e4, ".3f")]
)
def test_times_with_few_decimals(tmp_path, rate, form):
    record = read(tmp_path, table(np.arange(60_000) / rate, form))
    assert record.rate == pytest.approx(rate, rel=1e-6)


def test_a_stated_interval_outdoes_rounded_times(tmp_path):
    text = "Sample Interval,3.125e-7\n" + table(np.arange(1000) * 3.125e-7, ".2e")
    assert read(tmp_path, text).rate == 1 / 3.125e-7


def test_times_outdo_a_header_that_they_contradict(tmp_path):
    record = read(tmp_path, "Sample Rate,1 GSa/s\n" + table(np.arange(1000) * 4e-8, "g"))
    assert record.rate == pytest.approx(25e6)
    assert "the header was not used" in record.warnings[0]


def test_a_given_rate_replaces_the_files_aloud(tmp_path):
    record = read(tmp_path, table(np.arange(100) / 1000, "g"), rate=500)
    assert record.rate == 500
    assert "replaces the file's 1000 Hz" in record.warnings[0]


@pytest.mark.parametrize(("step", "warns"), [(0.01, False), (1, True), (20, True)])
def test_whole_times_without_a_unit_are_seconds_with_a_warning(tmp_path, step, warns):
    record = read(tmp_path, table(np.arange(100) * step, "g"))
    assert record.rate == pytest.approx(1 / step)
    assert record.warnings == ("column 1 is taken for time in seconds",) * warns


def test_seconds_since_1970(tmp_path):
    record = read(tmp_path, table(1.8e9 + np.arange(5000) / 3000, ".6f"))
    assert record.rate == pytest.approx(3000, rel=1e-6)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S.%fZ", "%d/%m/%Y %I:%M:%S.%f %p", "%H:%M:%S.%f"]
)
def test_clock_times(tmp_path, form):
    times = [datetime(2026, 3, 1, 12, 59, 50) + timedelta(seconds=n / 8) for n in range(200)]
    assert read(tmp_path, table(times, form)).rate == pytest.approx(8)
    gapped = read(tmp_path, table(times[:90] + times[91:], form))
    assert gapped.times * 8 == pytest.approx(np.delete(np.arange(200), 90))


@pytest.mark.parametrize(
    "form", ["%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%y,%H:%M:%S", "%Y-%m-%d,%H:%M:%S"]
)
def test_clock_times_run_on_past_midnight(tmp_path, form):
    times = [datetime(2026, 3, 1, 23) + timedelta(minutes=n) for n in range(3000)]
    record = read(tmp_path, "Date," * ("," in form) + table(times, form))
    assert (record.times, record.rate) == (None, pytest.approx(1 / 60))


def test_days_between_sessions_count_or_are_refused(tmp_path):
    def sessions(*days):
        times = [datetime(2026, 3, d, 9 + d % 5, 0, s) for d in days for s in range(60)]
        return read(tmp_path, table(times, "%d/%m/%Y %H:%M:%S"))

    assert sessions(15, 18).times[60] == pytest.approx(3 * 86400 + 3 * 3600)
    with pytest.raises(SettingError, match="01/03/2026 to 04/03/2026 are in doubt"):
        sessions(1, 4)


def test_rounded_times_give_a_round_rate_or_a_sigma_that_covers_the_error(tmp_path):
    def rounded(rate):
        return read(tmp_path, table((np.arange(2000) - 700) / rate, ".2e"))

    for rate in (40_000, 250_000, 1 / 6e-5):
        assert (rounded(rate).rate, rounded(rate).rate_sigma) == (pytest.approx(rate, rel=1e-12), 0)
    for rate in np.random.default_rng(0).uniform(1e4, 1e5, 5):
        record = rounded(rate)
        assert abs(record.rate / rate - 1) < 2 * record.rate_sigma < 1e-3


@pytest.mark.parametrize(
    ("interval", "sigma"), [("0.000977", 3e-4), ("9.765625e-4", 0), ("1.25e-3", 0)]
)
def test_a_rounded_interval_in_the_header_has_a_sigma(tmp_path, interval, sigma):
    record = read(tmp_path, f"Delta_X,{interval}\nCH1\n" + rows("{a}"))
    assert record.rate_sigma == pytest.approx(sigma, rel=0.05)


@pytest.mark.parametrize(
    ("start", "step", "form", "rate", "meaning"),
    [
        (46085.4, 1 / 86400, ".10f", 1, "serial dates"),
        (46085.4, 1 / 1440, ".8f", 1 / 60, "serial dates"),
        (740000.4, 10 / 86400, ".9f", 0.1, "serial dates"),
        (46085.4, 0.01, ".2f", 100, "seconds"),
        (1.79e12, 20, ".0f", 50, "milliseconds since 1970"),
        (1.79e18, 2e7, ".0f", 50, "nanoseconds since 1970"),
    ],
)
def test_large_times_without_a_unit_are_guessed_aloud(tmp_path, start, step, form, rate, meaning):
    record = read(tmp_path, table(start + np.arange(500) * step, form))
    assert record.rate == pytest.approx(rate, rel=1e-6)
    assert codes(record) == ["time_unit_guessed"] and meaning in record.warnings[0]


def test_what_may_be_dates_or_seconds_is_refused_until_titled(tmp_path):
    text = table(46085 + np.arange(500) / 24, ".8f")
    with pytest.raises(SettingError, match="serial dates or seconds"):
        read(tmp_path, text)
    for title in ("Time (days)", "Date"):
        assert read(tmp_path, text.replace("Time", title)).rate == pytest.approx(1 / 3600)


def test_an_unusual_rate_is_a_warning(tmp_path):
    assert codes(read(tmp_path, table(np.arange(100) * 1e-13, "g"))) == ["unusual_rate"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", [6e-5, 1e-4])
def test_minimum_and_maximum_rows_are_read_as_their_mean(tmp_path, order, step):
    lines = (f"{n * step:.5f},{a + d}\n" for n, a in enumerate(A) for d in (-0.1, 0.1)[::order])
    record = read(tmp_path, "Time,CH1\n" + "".join(lines))
    assert_holds(record, rate=1 / step)
    assert codes(record) == ["peak_detect"]


def test_an_envelope_is_read_as_its_mean_at_half_the_rate(tmp_path):
    pairs = np.column_stack([A - 0.1, A + 0.1]).ravel()
    lines = "".join(f"{n * 1e-5:.5f},{value}\n" for n, value in enumerate(pairs))
    record = read(tmp_path, "Point Format,ENV\nSample Interval,1e-5\nTime,CH1\n" + lines)
    assert_holds(record)
    assert codes(record) == ["peak_detect"]


@pytest.mark.parametrize(
    ("form", "step"),
    [
        ("%Y-%m-%d %H:%M", 600),
        ("%m/%d/%Y %I:%M %p", 600),
        ("%d.%m.%Y %H:%M", 60),
        ("%M:%S.%f", 0.5),
    ],
)
def test_clock_times_without_seconds_or_without_hours(tmp_path, form, step):
    stamps = (datetime(2026, 3, 1, 23, 50) + timedelta(seconds=step * n) for n in range(len(A)))
    lines = (f"{stamp:{form}},{a}\n" for stamp, a in zip(stamps, A, strict=True))
    assert_holds(read(tmp_path, "When,Level\n" + "".join(lines)), rate=1 / step)


def test_elapsed_seconds_beside_a_stamp_are_no_signal(tmp_path):
    record = read(tmp_path, "time,seconds_elapsed,z\n" + rows("1700000000{n:03}0000,{t},{a}"))
    assert_holds(record)
    assert (record.channels, record.warnings) == (("z",), ())


def test_fractions_of_a_day_do_not_pass_for_seconds_in_silence(tmp_path):
    record = read(tmp_path, "Time,CH1\n" + rows("{t:.9f},{a}", time=0.5 + np.arange(300) / 86400))
    assert "fractions of a day" in record.warnings[0]
    assert not read(tmp_path, "Time,CH1\n" + rows("{t},{a}", time=np.arange(300) / 1440)).warnings


def test_a_sweep_in_radians_a_second_is_no_signal(tmp_path):
    with pytest.raises(SettingError, match="frequency response"):
        read(tmp_path, "omega (rad/s),Gain\n" + rows("{n},{a}"), rate=RATE)
