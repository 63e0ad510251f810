"""Damaged tables: a lost sample stays in its place, and all else is refused by name."""

import numpy as np
import pytest

from sparsescope.drivers import SettingError
from tests.records.tables import (
    INDEX,
    RATE,
    TIME,
    A,
    B,
    assert_holds,
    codes,
    read,
    rows,
    values,
    with_line,
)

TIMED = "Time,CH1,CH2\n" + rows("{t:.6f},{a:.4e},{b:.4e}")
UNTIMED = "CH1,CH2\n" + rows("{a},{b}")
SINGLE = "CH1\n" + rows("{a}")
LOST = ["", " ", '""', "NaN", "inf", "-∞", "9.9E+37", "-9.91e37", "OVLD", "#N/A", "---", "1.#INF"]


@pytest.mark.parametrize("cell", LOST)
@pytest.mark.parametrize("at", [0, 2, 150, 299])
def test_lost_samples_keep_their_place(tmp_path, cell, at):
    expected = np.where(np.arange(len(A)) == at, np.nan, A)
    for text, before in ((TIMED, f"{TIME[at]:.6f},"), (UNTIMED, "")):
        text = with_line(text, at + 2, f"{before}{cell},{B[at]}")
        assert_holds(read(tmp_path, text, rate=RATE), expected)
        assert_holds(read(tmp_path, text, rate=RATE, channel="CH2"), B)


def test_a_channel_may_be_empty_for_longer_than_the_layout_is_looked_for(tmp_path):
    lines = (f"{n / 1000},{n % 7 if n >= 5000 else ''},{n % 5}\n" for n in range(6000))
    text = "Time,CH1,CH2\n" + "".join(lines)
    expected = np.where(np.arange(6000) >= 5000, np.arange(6000) % 7, np.nan)
    assert_holds(read(tmp_path, text, channel="CH1"), expected, 1000)
    assert read(tmp_path, text).channel == "CH2"


@pytest.mark.parametrize("row", ["", ",,", "# a note", "Time,CH1,CH2"])
@pytest.mark.parametrize("at", [3, 100])
def test_an_even_time_column_excuses_a_row_amid_the_samples(tmp_path, row, at):
    line = TIMED.split("\n")[at - 1]
    assert_holds(read(tmp_path, with_line(TIMED, at, f"{line}\n{row}")))


def test_a_blank_line_without_a_time_column_is_passed_over_aloud(tmp_path):
    record = read(tmp_path, with_line(UNTIMED, 50, f"{A[48]},{B[48]}\n"), rate=RATE)
    assert_holds(record)
    assert "blank line 51" in record.warnings[0]


@pytest.mark.parametrize(("text", "row"), [(TIMED, "about 0,1.5,1.5"), (SINGLE, "about 1.25")])
def test_a_spoilt_first_row_is_left_out_aloud(tmp_path, text, row):
    record = read(tmp_path, with_line(text, 2, row), rate=RATE)
    assert_holds(record, A[1:])
    assert (record.channel, record.unit) == ("CH1", "V")
    assert "line 2" in record.warnings[0]


@pytest.mark.parametrize(
    ("form", "row", "number"),
    [
        ("{us:.0f},{ma:.0f}", "x2000,512", 1),
        ("{us:.0f},{ma:.0f}", "512", 1),
        ("{t:.5f},{a}", "-0.0\u00ff2,1.\u00ff25", 1),
        ("{t:.5f},{a}", "ERROR", 2),
        ("{t:.5f},{a},ok", "#DIV/0!,1.25,ok", 1),
        ("{a}", "1.2.5", 1),
        ("{ma:.0f}", "51\u00ff2", 1),
    ],
)
def test_no_spoilt_row_at_the_top_passes_in_silence(tmp_path, form, row, number):
    record = read(tmp_path, with_line(rows(form), number, row), rate=RATE)
    assert len(record) == len(A) - number
    assert "lines_left_out" in codes(record)
    assert record.channel == "0"


@pytest.mark.parametrize(
    ("header", "warning"),
    [("All values in mV\nTime,CH1\n", "mentions mV"), ("TIME (S),CH1 (MV)\n", "MV is read as mV")],
)
def test_a_doubtful_unit_is_a_warning(tmp_path, header, warning):
    assert warning in read(tmp_path, header + rows("{t},{ma}")).warnings[0]


def test_a_short_file_that_ends_cleanly_is_read_with_a_warning(tmp_path):
    record = read(tmp_path, "Record Length,1000\n" + TIMED)
    assert_holds(record)
    assert "may be truncated" in record.warnings[0]


REFUSED = {
    "segments": (TIMED + rows("{t:.6f},{a},{b}"), "goes back .* several segments"),
    "segments with titles": (TIMED + "\n" + TIMED, "several segments"),
    "segments without time": (SINGLE + SINGLE, "line 302 .* segments"),
    "segments by count": ("Segments,4,SegmentSize,75\n" + TIMED, "4 segments"),
    "segments by length": ("Record Length,100\n" + SINGLE, "several segments"),
    "segments by column": ("Segment,CH1\n" + rows("1,{a}") + rows("2,{b}"), "in segments"),
    "segments by index": ("n,CH1\n" + rows("{n},{a}") * 2, "several segments"),
    "missing time": (with_line(TIMED, 100, ",1.0,1.0"), "line 100 has a sample but no time"),
    "lost first time": (with_line(TIMED, 2, "NaN,1.0,1.0"), "line 2 has a sample but no time"),
    "empty line in one column": (with_line(SINGLE, 100, ""), "line 100 is empty"),
    "broken number": (with_line(TIMED, 102, "0.000000,1.2.3,0"), "line 102: '1.2.3'"),
    "extra cell": (with_line(TIMED, 102, "0.000000,1,234.5,0"), "line 102 has 4 cells"),
    "missing cell between blanks": (with_line(rows("{t} {a} {b}"), 101, "0 1.5"), "line 101"),
    "other unit in a cell": (with_line(TIMED, 102, "0.000000,3 mA,0"), "line 102: '3 mA'"),
    "change of form": (TIMED + rows("{t};{a};{b}"), "line 302"),
    "late change of form": (TIMED + rows("{t};{a}", time=TIME[:120]), "from line 302 on"),
    "unquoted thousands": ("Time,CH1\n" + rows("{t},{ma:,.1f}"), "2 cells and others 3"),
    "cut within a row": (TIMED[:-14], "truncated"),
    "cut within a number": (TIMED[:-5], "truncated"),
    "cut short of the stated length": ("Record Length,1000\n" + SINGLE[:-1], "truncated"),
    "spectrum": ("Frequency (Hz),Level (dB)\n" + rows("{n},{a}"), "spectrum"),
    "frequency response": ("Freq.,Gain (dB),Phase\n" + rows("{n},{a},{b}"), "frequency response"),
    "falling sweep": ("f,Z\n" + rows("{t},{a}", time=1e4 - INDEX**1.5), "frequency response"),
    "untitled log sweep": (rows("{t:.4g},{a}", time=np.geomspace(10, 1e5, 300)), "frequency"),
    "spectrum by header": ("Horizontal Units,Hz\n" + rows("{n}.5,{a}"), "spectrum"),
    "bare time": ("Time (s)\n" + rows("{t}"), "no column of samples"),
    "bare untitled time": (rows("{t}"), "like a time column"),
    "index and time": (rows("{n},{t}"), "like a time column"),
    "time that stands still": ("Time,CH1\n" + rows("0.0,{a}"), "never increases"),
    "decibels": ("Sample Rate: 1000 Hz. Sample values on dB scale.\n" + rows("{a}"), "decibels"),
    "peak detect": ("Point Format,ENV\n" + TIMED, "peak-detect"),
    "samples along rows": (",".join(map(str, A)) + "\n", "along the rows"),
    "prose": ("Nothing to see\nin these lines\n", "no column of numbers"),
    "titles alone": ("Time,CH1\n", "no column of numbers"),
    "one number or two": ("512,300\n498,311\n" * 50, "decimal comma, or two"),
    "commas for both": (rows("{t:.6f},{a}").replace(".", ","), "both decimals and columns"),
    "thousands or decimals": (
        'CH1,CH2\n"1,234",998\n999,"1,002"\n' + '"1,100",7\n' * 9,
        "thousands",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_even_with_a_rate(tmp_path, case):
    text, cause = REFUSED[case]
    with pytest.raises(SettingError, match=rf"capture\.csv: .*({cause})"):
        read(tmp_path, text, rate=RATE)


NEEDS_RATE = {
    "no time": (SINGLE, "does not give its sample rate"),
    "index alone": (rows("{n},{a}"), "does not give its sample rate"),
    "interval in divisions": ("Interval (div),0.01\n" + SINGLE, "does not give its sample rate"),
    "rate cut by a comma": ("Sample rate,50,000\n" + UNTIMED, "does not give its sample rate"),
    "unknown unit of time": ("Time (ticks),CH1\n" + rows("{us:g},{a}"), "'ticks' is not a known"),
    "unknown unit beneath": ("Time,CH1\nticks,V\n" + rows("{us:g},{a}"), "'ticks' is not a known"),
    "unit in prose": ("All times are in ms\nTime,CH1\n" + rows("{ms:g},{a}"), "mentions 'ms'"),
    "times in an unstated unit": ("Rate,50000\nt,CH1\n" + rows("{ms:g},{a}"), "header gives 50000"),
    "impossible rate": ("Time (ps),CH1\n" + rows("{t},{a}"), "no instrument"),
    "coarse times": ("Time,CH1\n" + rows("{t:.3f},{a}"), "too coarsely"),
}


@pytest.mark.parametrize("case", NEEDS_RATE)
def test_refused_until_a_rate_is_given(tmp_path, case):
    text, cause = NEEDS_RATE[case]
    with pytest.raises(SettingError, match=f"{cause}.*--rate"):
        read(tmp_path, text)
    assert_holds(read(tmp_path, text, rate=RATE))


def test_a_fault_deep_in_a_long_file_names_its_line(tmp_path):
    text = "Time,CH1\n" + "".join(f"{n / 1000},{n % 10}.5\n" for n in range(150_000))
    assert np.array_equal(values(read(tmp_path, text)), np.arange(150_000) % 10 + 0.5)
    with pytest.raises(SettingError, match="line 123456: '1x5'"):
        read(tmp_path, with_line(text, 123_456, "123.454,1x5"))


@pytest.mark.parametrize("ending", ['"",""', ","])
def test_a_last_line_whose_shorter_columns_have_ended_is_whole(tmp_path, ending):
    lines = rows("{t:.6f},{a:.4f},{t:.6f},{b:.4f}").splitlines()
    last = f"{lines.pop().rsplit(',', 2)[0]},{ending}"
    assert_holds(read(tmp_path, "\n".join(["Time,CH1,Time,CH2", *lines, last])))


def test_a_first_row_with_a_spoilt_time_is_not_dropped_in_silence(tmp_path):
    text = with_line("#,Time(ms),CH1(mV)\n" + rows("{n},{ms:.3f},{ma:.1f}"), 2, "0,about 2,1.5")
    record = read(tmp_path, text)
    assert_holds(record, A[1:])
    assert record.warnings == ("line 2 is not a sample, and was left out",)


def test_dashes_in_a_row_of_units_leave_the_titles_their_own(tmp_path):
    assert_holds(read(tmp_path, "#,Time,CH1(mV)\n-,ms,-\n" + rows("{n},{ms:.3f},{ma:.1f}")))
