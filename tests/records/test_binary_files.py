"""WAV, .npy and SigMF, and what every format shares."""

import hashlib
import io
import json
import os
import pickle
import struct
import tarfile

import numpy as np
import pytest
from scipy.io import wavfile

from sparsescope.drivers import InstrumentError, SettingError
from sparsescope.drivers.records import open_record
from tests.records.tables import RATE, A, B, assert_holds, codes, read, rows, values

STEREO = np.column_stack([A, B]) / 2


def wav(data, *, code=1, channels=2, width=2, order="<", extensible=False, length=None):
    frame = channels * width
    layout = (0xFFFE if extensible else code, channels, int(RATE), int(RATE) * frame, frame)
    form = struct.pack(f"{order}HHIIHH", *layout, 8 * width)
    if extensible:
        form += struct.pack(f"{order}HHII12x", 22, 8 * width, 0, code)
    chunks = [(b"LIST", 3, b"odd\0"), (b"fmt ", len(form), form)]
    chunks.append((b"data", len(data) if length is None else length, data))
    body = b"".join(name + struct.pack(f"{order}I", size) + rest for name, size, rest in chunks)
    magic = b"RIFF" if order == "<" else b"RIFX"
    return magic + struct.pack(f"{order}I", len(body) + 4) + b"WAVE" + body


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def sigmf(folder, data, datatype="cf32_le", captures=({"core:frequency": 915e6},), **core):
    core = {"datatype": datatype, "sample_rate": RATE, **core}
    metadata = {"global": {f"core:{key}": value for key, value in core.items()}}
    (folder / "a.b.sigmf-data").write_bytes(data)
    (folder / "a.b.sigmf-meta").write_text(json.dumps(metadata | {"captures": captures}))
    return folder / "a.b.sigmf-meta"


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "i8", "f4", "f8"])
def test_wav_as_scipy_writes_it(tmp_path, dtype):
    scale = 1 if dtype[0] == "f" else 2.0 ** (8 * int(dtype[1]) - 1)
    stored = (STEREO * scale + (128 if dtype == "u1" else 0)).astype(dtype)
    wavfile.write(tmp_path / "a.wav", int(RATE), stored)
    record = open_record(tmp_path / "a.wav", channel=1)
    assert (record.rate, record.unit, record.channels) == (RATE, "full scale", ("0", "1"))
    np.testing.assert_allclose(
        values(record), B / 2, atol=1e-7 if scale == 1 else 1e-15 + 1 / scale
    )


@pytest.mark.parametrize(("order", "extensible"), [("<", False), ("<", True), (">", False)])
def test_wav_of_24_bits_and_six_channels(tmp_path, order, extensible):
    counts = np.rint(np.tile(STEREO, 3) * 2**23).astype(int)
    ends = "little" if order == "<" else "big"
    data = b"".join(int(code).to_bytes(3, ends, signed=True) for code in counts.flat)
    content = wav(data, channels=6, width=3, order=order, extensible=extensible)
    assert_holds(read(tmp_path, content, "a.wav", channel="5"), counts[:, 5] / 2**23)


@pytest.mark.parametrize(
    ("code", "known"),
    [
        (6, {0xD5: 8, 0x55: -8, 0xAA: 32256, 0x2A: -32256, 0xC5: 264, 0x80: 5504}),
        (7, {0xFF: 0, 0xFE: 8, 0x80: 32124, 0x00: -32124, 0xEF: 132, 0x4F: -924}),
    ],
)
def test_wav_of_a_law_and_mu_law(tmp_path, code, known):
    record = read(tmp_path, wav(bytes(known), code=code, channels=1, width=1), "a.wav")
    assert_holds(record, np.array(list(known.values())) / 32768)


def test_two_channels_of_a_wav_can_be_i_and_q(tmp_path):
    turning = np.exp(-0.3j * np.arange(1000)) / 2
    content = wav(turning.tobytes(), code=3, width=8)
    assert_holds(read(tmp_path, content, "a.wav", channel="iq"), turning)
    assert codes(read(tmp_path, content, "a.wav")) == ["may_be_iq"]
    assert codes(read(tmp_path, wav(STEREO.tobytes(), code=3, width=8), "a.wav")) == []

    tuning = b"auxi" + struct.pack("<IH30xI", 36, 2026, 7_100_000)
    record = read(tmp_path, content[:12] + tuning + content[12:], "a.wav")
    assert (record.channel, record.real, record.centre) == ("IQ", False, 7.1e6)


def test_raw_samples_need_a_format_and_a_rate(tmp_path):
    content = np.rint(STEREO * 2**15).astype("<i2").tobytes()
    record = read(tmp_path, content + b"x", "a.bin", format="ci16_le", rate=RATE)
    np.testing.assert_allclose(values(record), (A + 1j * B) / 2, atol=3e-5)
    assert codes(record) == ["truncated"]
    for options, cause in [
        ({"format": "cu8"}, "--rate"),
        ({"format": "s16"}, "datatype"),
        ({}, "--format"),
    ]:
        with pytest.raises(SettingError, match=cause):
            read(tmp_path, content, "a.cs16", **options)
    with pytest.raises(SettingError, match="a WAV file, not raw samples"):
        read(tmp_path, wav(content), "a.wav", format="ci16_le", rate=RATE)


def test_rf64_takes_its_length_from_ds64(tmp_path):
    data = STEREO.tobytes()
    plain = wav(data, code=3, width=8, length=0xFFFFFFFF)
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), len(A), 0)
    content = b"RF64\xff\xff\xff\xffWAVE" + sizes + plain[12:] + b"LIST\x10\0\0\0" + bytes(16)
    assert_holds(read(tmp_path, content, "a.wav"), A / 2)


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF])
def test_wav_written_to_a_pipe(tmp_path, length):
    record = read(tmp_path, wav(STEREO.tobytes(), code=3, width=8, length=length), "a.wav")
    assert_holds(record, A / 2)
    assert "no length" in record.warnings[0]


@pytest.mark.parametrize(
    "array",
    [STEREO, STEREO.T, STEREO.T.copy(), np.asfortranarray(STEREO), STEREO.astype(">f8")[None]],
)
def test_npy_channels_lie_along_the_shorter_axis(tmp_path, array):
    assert_holds(read(tmp_path, npy(array), "a.npy", channel=1, rate=RATE), B / 2)


def test_npy_integers_stay_counts_and_fields_are_channels(tmp_path):
    array = np.rec.fromarrays([A + 1j * B, (B * 1000).astype("i2")], names="iq,Codes")
    assert_holds(read(tmp_path, npy(array), "a.npy", rate=RATE), A + 1j * B)
    record = read(tmp_path, npy(array), "a.npy", rate=RATE, channel="codes")
    assert_holds(record, array["Codes"])
    assert (record.unit, record.real) == ("counts", True)


@pytest.mark.parametrize("number", ["f32_le", "f64_be", "i16_le", "i32_be", "u16_le", "i8", "u8"])
@pytest.mark.parametrize("real", [True, False])
def test_sigmf(tmp_path, number, real):
    bits = int(number[1:].split("_")[0])
    scale = 1 if number[0] == "f" else 2 ** (bits - 1)
    dtype = f"{'>' if number.endswith('be') else '<'}{number[0]}{bits // 8}"
    data = ((STEREO + (number[0] == "u")) * scale).astype(dtype).tobytes()
    path = sigmf(tmp_path, data, "cr"[real] + number, num_channels=1 + real)
    for name in (path, path.with_suffix(".sigmf-data")):
        record = open_record(name)
        assert (record.rate, record.centre, record.real) == (RATE, 915e6, real)
        error = 1e-7 if scale == 1 else 1.5 / scale
        np.testing.assert_allclose(values(record), (A if real else A + 1j * B) / 2, atol=error)


def test_sigmf_archive_with_a_header_and_a_trailer(tmp_path):
    data = b"head" + STEREO.tobytes() + b"end"
    options = {"trailing_bytes": 3, "sha512": hashlib.sha512(data).hexdigest()}
    path = sigmf(tmp_path, data, "cf64_le", [{"core:header_bytes": 4}], **options)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for member in (path, path.with_suffix(".sigmf-data")):
            archive.add(member, f"a/{member.name}")
    assert_holds(open_record(tmp_path / "a.sigmf"), (A + 1j * B) / 2)


@pytest.mark.parametrize(
    ("key", "first", "continued", "broken"),
    [
        ("frequency", 1e6, 1e6, 2e6),
        ("global_index", 1000, 1100, 1101),
        ("datetime", "2026-01-01T00:00:00Z", "2026-01-01T00:00:00.002Z", "2026-01-01T00:00:01Z"),
    ],
)
def test_sigmf_segments_must_join(tmp_path, key, first, continued, broken):
    def opened(second):
        captures = [{f"core:{key}": first}, {f"core:{key}": second, "core:sample_start": 100}]
        return open_record(sigmf(tmp_path, STEREO.tobytes(), "cf64_le", captures))

    assert len(opened(continued)) == len(A)
    with pytest.raises(SettingError, match=r"several capture segments.* sample 100"):
        opened(broken)


@pytest.mark.parametrize(
    ("data", "core", "cause"),
    [
        (bytes(81), {}, "truncated"),
        (bytes(80), {"sha512": "00"}, "core:sha512"),
        (b"", {}, "no samples"),
        (bytes(80), {"datatype": "cf32"}, "not a SigMF datatype"),
        (bytes(80), {"sample_rate": None}, "--rate"),
        (bytes(80), {"sample_rate": "fast"}, "core:sample_rate"),
    ],
)
def test_bad_sigmf(tmp_path, data, core, cause):
    with pytest.raises(SettingError, match=cause):
        open_record(sigmf(tmp_path, data, **core))


def test_sigmf_names_its_missing_half(tmp_path):
    path = sigmf(tmp_path, bytes(80))
    path.unlink()
    with pytest.raises(SettingError, match=r"a\.b\.sigmf-meta is missing"):
        open_record(path.with_suffix(".sigmf-data"))


BAD_FILES = {
    "empty.csv": (b"", "empty"),
    "cut.wav": (wav(bytes(400))[:-1], "truncated.* 400 bytes"),
    "header.wav": (wav(bytes(400))[:30], "truncated"),
    "adpcm.wav": (wav(bytes(400), code=2), "compressed"),
    "silent.wav": (wav(b""), "no samples"),
    "no channels.wav": (wav(bytes(400), channels=0), "damaged"),
    "cut.npy": (npy(A)[:-8], "truncated"),
    "header.npy": (npy(A)[:20], "truncated"),
    "no rate.npy": (npy(A), "--rate"),
    "cube.npy": (npy(np.zeros((20, 3, 2))), "no clear time axis"),
    "objects.npy": (npy(np.array([None, 1])), "Python objects"),
    "words.npy": (npy(np.array(["a", "b"])), "not numbers"),
    "time first.npy": (npy(np.column_stack([np.arange(len(A)), A])), "time axis.*--channel"),
    "book.xlsx": (b"PK\x03\x04" + bytes(100), "save it as CSV"),
    "old.xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "old or encrypted Excel"),
    "filter.s2p": (b"# Hz S RI R 50\n" + rows("{n} {a} {b}").encode(), "frequency response"),
    "sound.bin": (b"OggS" + bytes(100), "compressed audio"),
    "array.pkl": (pickle.dumps(A), "pickle"),
    "noise.dat": (np.random.default_rng(0).bytes(5000), "none of the formats"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_files_are_named(tmp_path, name):
    content, cause = BAD_FILES[name]
    with pytest.raises(SettingError, match=f"{name}: .*{cause}"):
        read(tmp_path, content, name)


def test_what_is_not_a_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("gone.wav", "no such file"), ("pipe", "a pipe"), (".", "a directory")]:
        with pytest.raises(SettingError, match=cause):
            open_record(tmp_path / name)


def test_a_file_that_changes_under_the_map_is_an_error_not_a_crash(tmp_path):
    record = read(tmp_path, npy(np.zeros(10_000)), "a.npy", rate=RATE)
    os.utime(tmp_path / "a.npy", (0, 0))
    with pytest.raises(InstrumentError, match="rewritten"):
        record.take([0])
    os.truncate(tmp_path / "a.npy", 200)
    with pytest.raises(InstrumentError, match="truncated"):
        record.take([9_999])


def test_scattered_samples_of_a_large_file_come_in_the_order_asked(tmp_path):
    array = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", "f8", (40_000_000,))  # sparse
    indices = np.random.default_rng(0).integers(len(array), size=200)
    array[indices] = indices
    array.flush()
    assert np.array_equal(open_record(tmp_path / "a.npy", rate=RATE).take(indices), indices)


NAMED = "Time,Channel A (V),CH2 (mV),1\n" + rows("{t},{b},{mb},{a}")


@pytest.mark.parametrize(
    ("wanted", "name"),
    [("channel a", "Channel A"), ("CHANNEL A (V)", "Channel A"), ("ch2[mV]", "CH2"), (1, "1")],
)
def test_channels_by_name(tmp_path, wanted, name):
    assert read(tmp_path, NAMED, channel=wanted).channel == name


@pytest.mark.parametrize("wanted", ["CH3", "0", "Time", ""])
def test_a_wrong_channel_lists_the_right_ones(tmp_path, wanted):
    with pytest.raises(SettingError, match=r"choose from Channel A, CH2, 1$"):
        read(tmp_path, NAMED, channel=wanted)


def test_channels_without_names_count_from_0_after_the_time(tmp_path):
    assert_holds(read(tmp_path, rows("{t},{a},{b}"), channel=1), B)


def test_channels_that_differ_only_in_unit(tmp_path):
    text = "Time,Out (V),Out (A)\n" + rows("{t},{a},{b}")
    assert_holds(read(tmp_path, text, channel="out (a)"), B)
    with pytest.raises(SettingError, match="ambiguous"):
        read(tmp_path, text, channel="Out")
