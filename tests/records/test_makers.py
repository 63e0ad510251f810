"""Makers' binaries, written here from their published layouts."""

import struct
import sys

import numpy as np
import pytest

from sparsescope.drivers import SettingError
from tests.records.tables import RATE, A, B, assert_holds, read, values

pytestmark = pytest.mark.needs(module="RigolWFM")

GAIN = 1 / 1024  # exact in float32
CODES = np.rint(A / GAIN).astype("<i2")


def packed(size, fields):
    header = bytearray(size)
    for offset, (form, value) in fields.items():
        struct.pack_into("<" + form, header, offset, value)
    return bytes(header)


def isf(codes=CODES, **changes):
    fields = {"BYT_N": 2, "BN_F": "RI", "BYT_O": "LSB", "WFI": '"Ch3, DC"', "NR_P": len(codes)}
    fields |= {"PT_F": "Y", "XUN": '"s"', "XIN": 1 / RATE, "YUN": '"A"', "YMU": GAIN} | changes
    text = ";".join(f"{name} {value}" for name, value in fields.items() if value is not None)
    return f":WFMP:{text};:CURV #4{codes.nbytes:04}".encode() + codes.tobytes()


def trc(segments=1, along=b"S"):
    fields = {0: ("8s", b"WAVEDESC"), 16: ("10s", b"LECROY_2_3"), 32: ("H", 1), 34: ("H", 1)}
    fields |= {36: ("i", 346), 60: ("i", CODES.nbytes), 116: ("i", len(CODES))}
    fields |= {144: ("i", segments), 156: ("f", GAIN), 176: ("f", 1 / RATE)}
    fields |= {196: ("8s", b"A"), 244: ("8s", along), 344: ("H", 2)}
    return packed(346, fields) + CODES.tobytes()


def keysight(x_unit=2):
    data = (CODES * GAIN).astype("<f4").tobytes()
    fields = {0: ("i", 140), 4: ("i", 1), 8: ("i", 1), 12: ("i", len(CODES)), 32: ("d", 1 / RATE)}
    fields |= {48: ("i", x_unit), 52: ("i", 4), 112: ("1s", b"3")}
    body = packed(140, fields) + struct.pack("<ihhi", 12, 1, 4, len(data)) + data
    return b"AG10" + struct.pack("<ii", len(body) + 12, 1) + body


def wfm(codes=CODES, interval=1 / RATE, along=b"s", **meta):
    fields = {0: ("H", 0x0F0F), 2: ("8s", b":WFM#003"), 15: ("B", 2), 16: ("i", 838)}
    fields |= {110: ("I", 1), 122: ("i", 2), 142: ("I", 1), 168: ("d", GAIN), 188: ("1s", b"A")}
    fields |= {488: ("d", interval), 504: ("I", len(codes)), 508: ("8s", along)}
    fields |= dict.fromkeys((826, 830, 834), ("I", codes.nbytes))
    tail = b"tekmeta!" + struct.pack("<I", len(meta))
    for key, value in meta.items():
        tail += struct.pack(f"<I{len(key)}sBd", len(key), key.encode(), 3, value)
    return packed(838, fields) + codes.tobytes() + bytes(8) + tail


def siglent():
    """Version 1.0, with rubbish for the unit of the rate, as an SDS1000X-E writes it."""
    fields = {4: ("I", 1), 0x20: ("d", 500), 0x28: ("I", 7), 0xF4: ("I", len(A))}
    fields |= {0xF8: ("d", RATE), 0x100: ("I", 8), 0x104: ("I", 0x3135AC70)}
    return packed(0x800, fields) + (np.rint(A * 50) + 128).astype("u1").tobytes()


def fast_frames():
    """Two frames, the second with a time stamp and a description of its curve after the header."""
    single = bytearray(wfm())
    struct.pack_into("<i", single, 16, 892)
    struct.pack_into("<Ii", single, 72, 1, 0)
    return bytes(single[:838] + single[784:838] + CODES.tobytes() + single[838:])


FILES = {"a.isf": isf(), "a.trc": trc(), "a.bin": keysight(), "a.wfm": wfm()}


@pytest.mark.parametrize("name", FILES)
def test_rate_unit_and_channel_come_from_the_file(tmp_path, name):
    record = read(tmp_path, FILES[name], name)
    assert_holds(record, CODES * GAIN)
    assert (record.unit, record.channel) == ("A", "CH1" if name == "a.wfm" else "CH3")


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_called_truncated(tmp_path, name):
    for length in (2, 60, len(FILES[name]) // 2, len(FILES[name]) - 100):
        with pytest.raises(SettingError, match="truncated"):
            read(tmp_path, FILES[name][:length], name)


@pytest.mark.parametrize("name", FILES)
def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "RigolWFM.wfm", None)
    with pytest.raises(SettingError, match=r"pip install 'sparsescope\[files\]'"):
        read(tmp_path, FILES[name], name)


def test_siglent(tmp_path):
    record = read(tmp_path, siglent(), "a.bin")
    assert (record.rate, record.channel, record.unit) == (pytest.approx(RATE), "CH2", "V")
    np.testing.assert_allclose(values(record), A, atol=0.011)


def test_isf_pairs_are_read_as_their_mean(tmp_path):
    pairs = np.column_stack([CODES - 9, CODES + 9]).astype("<i2").ravel()
    assert_holds(read(tmp_path, isf(pairs, PT_F="ENV"), "a.isf"), CODES * GAIN, RATE / 2)


def test_last_isf_samples_may_look_like_line_ends(tmp_path):
    codes = np.append(CODES, [0x0A01, 0x0A0D]).astype("<i2")
    assert_holds(read(tmp_path, isf(codes) + b"\n", "a.isf"), codes * GAIN)


@pytest.mark.parametrize("interval", [1 / RATE, 0.5 / RATE])
def test_iq_has_both_halves_at_the_rate_of_pairs(tmp_path, interval):
    pairs = np.column_stack([CODES, np.rint(B / GAIN)]).astype("<i2")
    content = wfm(pairs.ravel(), interval, IQ_sampleRate=RATE, IQ_centerFrequency=1e6)
    record = read(tmp_path, content, "a.wfm", channel="iq")
    assert_holds(record, pairs @ [GAIN, 1j * GAIN])
    assert (record.centre, record.real) == (1e6, False)


MISLEADING = {
    "sequence.trc": (trc(segments=3), "3 segments"),
    "frames.wfm": (fast_frames(), "2 FastFrame segments"),
    "spectrum.trc": (trc(along=b"Hz"), "along Hz"),
    "spectrum.bin": (keysight(x_unit=6), "along Hz"),
    "spectrum.wfm": (wfm(along=b"Hz"), "along Hz"),
    "iq.wfm": (wfm(IQ_centerFrequency=1e6), "IQ.*--rate"),
    "spectrum.isf": (isf(XUN='"Hz"'), "along Hz"),
    "unsigned.isf": (isf(BN_F="RP"), "signed"),
    "envelope.isf": (isf(PT_F="ENV"), "peak-detect"),
    "no interval.isf": (isf(XIN=None), "no XIN"),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_what_is_not_one_even_waveform_is_refused(tmp_path, name):
    content, cause = MISLEADING[name]
    with pytest.raises(SettingError, match=cause):
        read(tmp_path, content, name)
