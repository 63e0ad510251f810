"""The same samples in many layouts, each of which must give the same record."""

from itertools import zip_longest

import numpy as np
import pytest

from tests.records.tables import RATE, A, B, assert_holds, read, rows, values


def beside(header, form):
    """A side header, in the columns that `form` leaves for it."""
    lines = zip_longest(header, rows(form).splitlines(), fillvalue=",,")
    return "".join(line.replace("@", side) + "\n" for side, line in lines)


def commas(text):
    return text.replace(".", ",")


SIDE = [
    "Record Length,3.0e+02,Points",
    "Sample Interval,2.0e-05,s",
    "Trigger Point,100,Samples",
    ",,",
    "Source,CH1,",
    "Vertical Units,V,",
    "Vertical Scale,1.0,",
    "Horizontal Units,s,",
    "Pt Fmt,Y,",
]
TEK_BLOCK = (
    "Model,MSO4104\nFirmware Version,2.48\n\nPoint Format,Y,\nHorizontal Units,S,\n"
    "Sample Interval,2e-05,\nRecord Length,300,\nProbe Attenuation,10,1\nVertical Units,V,A\n"
    "Vertical Offset,0,0\nVertical Scale,1,1\nLabel,,\nTIME,CH1,CH2\n" + rows("{t:.4e},{a},{b}")
)

# Each gives the text, then the name and unit of its first channel.
LAYOUTS = {
    "start and increment": (
        "X,CH1,Start,Increment,\nSequence,Volt,-2.0e-03,2.0e-05,\n" + rows("{n},{a:e},"),
        "CH1 V",
    ),
    "increment in the title row": (
        "CH1V,t0 =-0.002s, tInc = 2e-05,\n" + rows("{a:e},,,"),
        "CH1 V",
    ),
    "time beside an increment": (
        "Time(s),CH1V,t0 = -2e-3, tInc = 2e-5\n" + rows("{t:e},{a:e},,"),
        "CH1 V",
    ),
    "row of units": ("X,CH1,\nSecond,Volt,\n" + rows("{t:.7e},{a:e},"), "CH1 V"),
    "side header": (beside(SIDE, "@,{t:015.12f},{a:9.5f},"), "CH1 V"),
    "header block": (TEK_BLOCK, "CH1 V"),
    "numbered channels": ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+.5E},{a:+E},{b}"), "1 V"),
    "segment table": (
        "LECROYHDO8108A,60934,Waveform\nSegments,1,SegmentSize,300\n"
        "Segment,TrigTime,TimeSinceSegment1\n#1,23-Dec-2021 15:57:23,0   \nTime,Ampl\n"
        + rows("{t:g},{a}"),
        "Ampl V",
    ),
    "bracketed units": ("Time,Channel A\n(ms),(mV)\n\n" + rows("{ms:.8f},{ma:.8f}"), "Channel A V"),
    "decimal commas": (
        "Zeit;Kanal A\n(us);(V)\n\n" + commas(rows("{us:.8f};{a:.8f}")),
        "Kanal A V",
    ),
    "labelled facts": (
        "Record Length,Analog:300\nSample Interval,CH1:0.00002\nVertical Units,CH1:V\n"
        "Horizontal Units,s\nSource,CH1\nSecond,Value\n" + rows("{t:.11f},{a}"),
        "CH1 V",
    ),
    "keys over blank first column": (
        '"Model","DL850"\n"BlockNumber",1\n"TraceName","CH1"\n"BlockSize",300\n"VUnit","V"\n'
        '"HResolution",2.0E-05\n"HOffset",0\n"Bits",12\n"Blocks",1\n"HUnit","s"\n\n' + rows(",{a}"),
        "CH1 V",
    ),
    "interval with a unit": (
        "Channel  :,CH1\nTime interval :,20.00uS\n\nindex,CH1_Voltage(mV)\n" + rows("{n},{ma:.1f}"),
        "CH1_Voltage V",
    ),
    "interval with a unit in its key": ("Sample Interval (us),20\nCH1\n" + rows("{a}"), "CH1 V"),
    "interval with a unit beside it": ("Sample Period,20,us\nCH1\n" + rows("{a}"), "CH1 V"),
    "rate in a comment": ("# Sample rate: 50 kSa/s\n# Probe: 10x\n" + rows("{a}"), "0 "),
    "rate with a grouped value": ("Sample rate: 50,000 Hz\nCH1\n" + rows("{a}"), "CH1 V"),
    "rate in capitals": ("SAMPLE RATE=0.05MS/S\nCH1\n" + rows("{a}"), "CH1 V"),
    "comments": (
        "#Oscilloscope\n#Date Time: 2026-01-02 10:11:12.123\n#Sample rate: 50000Hz\n#Samples: 300\n"
        "\nTime (s),Channel 1 (V)\n" + rows("{t},{a}"),
        "Channel 1 V",
    ),
    "commented titles": (
        "% Scope\n% Time (s), Input 1 (V)\n" + rows("{t:e}, {a:e}"),
        "Input 1 V",
    ),
    "units as titles": ("in s,C1 in V\n" + rows("{t:E},{a:E}"), "C1 V"),
    "units alone": ("ms,mV\n" + rows("{ms:g},{ma:g}"), "mV V"),
    "units above titles": ("ms,mV\nTime,Probe\n" + rows("{ms:g},{ma:g}"), "Probe V"),
    "units after a slash": ("t/µs\tU/mV\n" + commas(rows("{us:g}\t{ma:.1f}")), "U V"),
    "units after an underscore": ("time_ms,current_mA\n" + rows("{ms:g},{ma:g}"), "current A"),
    "units in square brackets": ("Time [ms]|Out [mV]\n" + rows("{ms:g}|{ma:g}"), "Out V"),
    "units in the cells": ("Time,CH1\n" + rows("{us:.1f} us,{ma:.1f}mV"), "CH1 V"),
    "units in cells and titles": ("t (us),CH1 (mV)\n" + rows("{us:.1f}us,{ma:.1f}mV"), "CH1 V"),
    "units in the header": (
        "Time unit: ms\nVertical unit: mV\nTime,In\n" + rows("{ms:g},{ma:g}"),
        "In V",
    ),
    "unknown unit": ("Time,Probe\nms,degC\n" + rows("{ms:g},{a}"), "Probe degC"),
    "dash for a unit": ("Time (ms),CH1 (mV)\nms,-\n" + rows("{ms:g},{ma:g}"), "CH1 V"),
    "wide brackets": ("Time\uff08ms\uff09,CH1\n" + rows("{ms:g},{a}"), "CH1 V"),
    "camel case": ("timeUs,voltageMv\n" + rows("{us:g},{ma:g}"), "voltage V"),
    "nodes of a simulation": ("time\tV(a)\tI(R1)\n" + rows("{t:e}\t{a}\t{b}"), "V(a) V"),
    "interval in the header's unit": ("Increment,20\nX Units,us\nCH1\n" + rows("{a}"), "CH1 V"),
    "keyed titles and units": ("Name,Time,In\nUnit,ms,mV\n" + rows(",{ms:g},{ma}"), "In V"),
    "settings, one for each column": ("gain=2(mV),delay=5(us)\n" + rows("{t},{a}"), "0 "),
    "labelled settings": ("Range: 2 (mV),Delay: 5 (us)\n" + rows("{t},{a}"), "0 "),
    "a setting above the samples": ("Source,CH2\nAcq Mode,Sample\n" + rows("{t},{a}"), "CH2 V"),
    "settings and their end": ("Source,CH2\nSlope,Up\nWaveform Data,\n" + rows("{t},{a}"), "CH2 "),
    "volts by the voltbase": (
        "#timebase=5(ns)\n,#voltbase=500000(mv/100)\n" + rows("{t},{a}"),
        "0 V",
    ),
    "millivolts by the voltbase": ("#voltbase=500000(uV)\n" + rows("{t},{ma}"), "0 V"),
    "screen's unit of time": (
        "Sample Interval,2e-5\nHorizontal Units,ns\nCH1\n" + rows("{a}"),
        "CH1 V",
    ),
    "a title that spells hours": ("time,hr\n" + rows("{t},{a}"), "hr "),
    "other unit after an underscore": ("micros,load_kN\n" + rows("{us:g},{a}"), "load_kN kN"),
    "a time for each channel": (
        "Y_Unit_Label\tmV\t\tg\nX_Dimension\tTime\t\tTime\nX_Value\tIn (raw)\tX_Value\tOut\n"
        + rows("{t}\t{ma}\t{t}\t{b}"),
        "In (raw) V",
    ),
    "caption": ("My capture\n\n" + rows("{t},{a}"), "0 "),
    "blank time column": ("Delta_X\t2E-5\nX_Value\tVoltage\n" + rows("\t{a}"), "Voltage V"),
    "keys that speak of time": (
        "Time offset,0\nTime base,500us\nElapsed (ms),CH1 (mV)\n" + rows("{ms:g},{ma:g}"),
        "CH1 V",
    ),
    "capitals": ("TIME (MS),CH1 (V)\n" + rows("{ms:g},{a}"), "CH1 V"),
    "unit row outranks title": ("Time (s),CH1 (V)\n(ms),(mV)\n" + rows("{ms:g},{ma:g}"), "CH1 V"),
    "unit makes a time of Sample": ("Sample,CH1\nus,V\n" + rows("{us:g},{a}"), "CH1 V"),
    "unit makes a channel of Time": ("Time (V),Clock (ms)\n" + rows("{a},{ms:g}"), "Time V"),
    "unit makes a current of Voltage": ("t,Voltage\ns,mA\n" + rows("{t},{ma:g}"), "Voltage A"),
    "time last": ("CH1,Time\n" + rows("{a},{t}"), "CH1 V"),
    "index and time": ("n,time,signal\n" + rows("{n},{t},{a}"), "signal "),
    "untitled index": (",t,v\n" + rows("{n},{t},{a}"), "v V"),
    "no titles": (rows("{t},{a},{b}"), "0 "),
    "count above": ("300\n" + rows("{t},{a}"), "0 "),
    "blanks": ("# time volts\n" + rows("{t:.18e} {a:.18e}"), "volts V"),
    "aligned blanks": (
        "Time (ms)   Channel A (mV)\n" + rows("{ms:9.3f} {ma:12.1f}"),
        "Channel A V",
    ),
    "single blanks": ("Time (ms) Channel A (mV)\n" + rows("{ms:g} {ma:g}"), "Channel A V"),
    "blanks under commas": ("# t (ms),CH1\n" + rows("{ms:g} {a}"), "CH1 V"),
    "blanks and decimal commas": ("t CH1\n" + commas(rows("{t:.6f} {a}")), "CH1 V"),
    "quotes": ('"Time, ms","CH1, mV"\n' + rows('"{ms:g}","{ma:g}"'), "CH1 V"),
    "quoted decimal commas": (
        "Time,CH1\n" + commas(rows('"{t:.6f}"|"{a}"')).replace("|", ","),
        "CH1 V",
    ),
    "thousands": ("t (us);CH1 (mV)\n" + rows("{us:,.1f};{ma:,.1f}"), "CH1 V"),
    "thousands points": (
        "t (us);CH1 (mV)\n" + commas(rows("{us:_.1f};{ma:_.1f}")).replace("_", "."),
        "CH1 V",
    ),
    "thousands blanks": (
        "t (us)\tCH1 (mV)\n" + commas(rows("{us:_.1f}\t{ma:_.1f}")).replace("_", " "),
        "CH1 V",
    ),
    "one column of decimal commas": ("Rate: 50000\nCH1\n" + commas(rows("{a}")), "CH1 V"),
    "declared separator": ("sep=;\nTime;CH1\n" + rows("{t};{a}"), "CH1 V"),
    "typographic minus": ("Time,CH1\n" + rows("{t:f},{a}").replace("-", "−"), "CH1 V"),
    "title rows": ("Bench 3, run 12,,\n2026\n,,\nTime,CH1,\n" + rows("{t},{a},"), "CH1 V"),
    "ruled titles": ("Time (ms) | CH1\n----------|-----\n" + rows("{ms:9.3f} | {a}"), "CH1 V"),
    "row between titles and samples": ("t (ms),CH1\nProbe,10x\n" + rows("{ms:g},{a}"), "CH1 V"),
    "margins": (",,\n,Time,CH1\n" + rows(",{t},{a}"), "CH1 V"),
    "labels": ("Tag,Time,State,CH1\n" + rows("run,{t},OK,{a}"), "CH1 V"),
    "double spacing": ("Rate,50000\n\nCH1\n\n" + rows("{a}\n"), "CH1 V"),
    "footer": ("Time,CH1\n" + rows("{t},{a}") + "\nMean,0.25\n,75.1\nEnd\n\x1a", "CH1 V"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(tmp_path, layout):
    text, expected = LAYOUTS[layout]
    record = read(tmp_path, text)
    assert_holds(record)
    assert f"{record.channel} {record.unit}" == expected


@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_line_ends(tmp_path, newline):
    for text, _ in LAYOUTS.values():
        assert_holds(read(tmp_path, text.rstrip("\n").replace("\n", newline)))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437"]
)
def test_encodings(tmp_path, encoding):
    text = "Time (µs),Température (mV)\n" + rows("{us:g},{ma:g}")
    assert_holds(read(tmp_path, text.encode(encoding), channel="température"))


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("cp1251", "Время (мкс)", "Канал"),
        ("gbk", "时间(μs)", "电压"),
        ("cp932", "時間(μs)", "電圧"),
    ],
)
def test_code_pages(tmp_path, encoding, time, name):
    record = read(tmp_path, (f"{time},{name}\n" + rows("{us:g},{a}")).encode(encoding))
    assert_holds(record)
    assert record.channel == name


def test_each_channel_has_its_own_unit(tmp_path):
    record = read(tmp_path, TEK_BLOCK, channel="CH2")
    assert_holds(record, B)
    assert (record.unit, record.channels) == ("A", ("CH1", "CH2"))


def test_channels_side_by_side_keep_their_own_time_and_header(tmp_path):
    left = beside(SIDE, "@,{t},{a},").splitlines()
    other = [line.replace("CH1", "CH2").replace("2.0e-05", "2.0e-02") for line in SIDE]
    right = beside(other, "@,{ms},{b},").splitlines()
    text = "".join(f"{one}{two}\n" for one, two in zip(left, right, strict=True))
    assert_holds(read(tmp_path, text, channel="CH1"))
    assert_holds(read(tmp_path, text, channel="CH2"), B, RATE / 1000)


@pytest.mark.parametrize("titles", ["", "X,Y\n", "Sample,Other\n"])
def test_columns_without_time_are_all_channels(tmp_path, titles):
    record = read(tmp_path, titles + rows("{a},{b}"), rate=RATE)
    assert_holds(record)
    assert len(record.channels) == 2


def test_i_and_q_columns_make_a_complex_channel(tmp_path):
    text = "Time,I,Q\n" + rows("{t},{a},{b}")
    assert_holds(read(tmp_path, text), A + 1j * B)
    assert_holds(read(tmp_path, text, channel="Q"), B)


def test_codes_are_not_taken_for_volts(tmp_path):
    codes = np.rint(A * 50)
    header = "Vertical Units,V,\nVertical Scale,0.5,\nSampling Period,2e-5,\nWaveform Data,\n"
    record = read(tmp_path, header + "".join(f"{code:.0f},\n" for code in codes))
    assert_holds(record, codes)
    assert record.unit == "counts"


@pytest.mark.parametrize("titles", ["", "t site batch slot level\n"])
def test_the_default_channel_is_not_part_of_a_date(tmp_path, titles):
    text = titles + "".join(
        f"{n * 3600} 1998 {n // 24 + 1} {n % 24} {a}\n" for n, a in enumerate(A)
    )
    record = read(tmp_path, text)
    assert_holds(record, rate=1 / 3600)
    assert any(f"channel {record.channel} is taken" in warning for warning in record.warnings)
    assert set(values(read(tmp_path, text, channel=record.channels[0]))) == {1998}


@pytest.mark.parametrize(("titles", "high"), [("t,CH1,CH2\n", 0), ("", 1), ("", 5)])
def test_a_flat_input_or_a_square_wave_is_still_the_default(tmp_path, titles, high):
    first = [high * (n // 7 % 2) for n in range(len(A))]
    text = "".join(f"{n / 8},{level},{A[n]}\n" for n, level in enumerate(first))
    assert_holds(read(tmp_path, titles + text), first, rate=8)
