"""Formats that a library reads, on files that the same library or their own program wrote."""

import gzip
import struct
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

from sparsescope.drivers import SettingError
from sparsescope.drivers.records import open_record
from tests.records.tables import RATE, TIME, A, B, assert_holds, codes, read, rows, values
from tests.records.writers import (
    WRITERS,
    needing,
    write_comtrade,
    write_hdf5,
    write_tdms,
    write_xlsx,
)

FORMATS = [pytest.param(name, marks=needing(name)) for name in WRITERS]


@pytest.mark.parametrize("name", FORMATS)
def test_rate_channels_and_values(tmp_path, name):
    WRITERS[name].write(tmp_path / name)
    first = open_record(tmp_path / name)
    second = open_record(tmp_path / name, channel=first.channels[1])
    assert (first.rate, first.times, first.warnings) == (pytest.approx(RATE), None, ())
    assert (first.channel, first.unit) == WRITERS[name].label
    np.testing.assert_allclose([values(first), values(second)], [A / 2, B / 2], atol=1e-4)
    with pytest.raises(SettingError, match="there is no channel 'other'"):
        open_record(tmp_path / name, channel="other")


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_file_is_refused_or_read_with_a_warning(tmp_path, name):
    WRITERS[name].write(tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for length in (12, len(whole) // 3, len(whole) * 3 // 4):
        try:
            record = read(tmp_path, whole[:length], name)
        except SettingError:
            continue
        assert "truncated" in codes(record)


@pytest.mark.parametrize("name", [name for name in FORMATS if WRITERS[name.values[0]].module])
def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch, name):
    WRITERS[name].write(tmp_path / name)
    monkeypatch.setitem(sys.modules, WRITERS[name].module, None)
    with pytest.raises(SettingError, match=r"pip install 'sparsescope\[files\]'"):
        open_record(tmp_path / name)


def save_npz(path, arrays):
    np.savez(path, **arrays)


SAVERS = [
    pytest.param("a.npz", save_npz),
    pytest.param("a.mat", savemat),
    pytest.param("a.mat", lambda path, arrays: savemat(path, arrays, format="4")),
    pytest.param("a.h5", write_hdf5, marks=pytest.mark.needs(module="h5py")),
]
UNEVEN = TIME + np.random.default_rng(0).uniform(0, 0.4 / RATE, len(A))
LAYOUTS = {  # the arrays, and the codes of the warnings
    "interval with a unit": ({"v": A, "dt_us": 20}, []),
    "a rate of something else": ({"rate": 25, "v": A, "sr": RATE}, []),
    "vague name": ({"v": A, "Spacing": 1 / RATE}, ["rate_guessed"]),
    "time first": ({"t": TIME, "v": A}, []),
    "time with a unit": ({"v": A, "time_ms": TIME * 1e3}, []),
    "the longest": ({"a_setting": np.ones(20), "v": A, "Fs": RATE}, []),
    "matrix": ({"data": np.column_stack([TIME, A, B])}, ["time_unit_guessed"]),
    "matrix of rows": ({"data": np.array([A, B]), "fs": RATE}, []),
}
REFUSED = {
    "does not give its sample rate": {"v": A, "fs": RATE, "dt": 1e-3},
    "spectrum": {"freq": np.arange(300.0), "gain": A},
    "a time, but no array": {"time": TIME},
    "only rises": {"a": TIME},
    "no array": {"image": np.zeros((20, 20))},
    "several segments": {"t": np.tile(TIME, 2), "v": np.tile(A, 2)},
}


@pytest.mark.parametrize(("name", "save"), SAVERS)
def test_layouts_of_named_arrays(tmp_path, name, save, subtests):
    path = tmp_path / name
    for layout, (arrays, warnings) in LAYOUTS.items():
        with subtests.test(layout):
            save(path, arrays)
            assert_holds(open_record(path))
            assert codes(open_record(path)) == warnings
    for cause, arrays in REFUSED.items():
        save(path, arrays)
        with subtests.test(cause), pytest.raises(SettingError, match=cause):
            open_record(path)
    save(path, {"time": UNEVEN, "z": A + 1j * B})
    np.testing.assert_allclose(open_record(path).times, UNEVEN - UNEVEN[0], atol=1e-15)
    np.testing.assert_allclose(values(open_record(path)), A + 1j * B)


def test_matlab_structures_each_keep_their_own_facts(tmp_path):
    counts = np.rint(A * 100).astype("i2")
    one = {"Data": counts, "XInc": 1 / RATE, "YInc": 0.01, "YOrg": 0.5, "YUnits": "Volt"}
    other = {"Data": B, "XInc": 1e-3, "notes": np.array(["a", 1], object), "none": []}
    savemat(tmp_path / "a.mat", {"Channel_1": one, "Channel_2": other}, do_compression=True)
    assert_holds(open_record(tmp_path / "a.mat"), counts / 100 + 0.5)
    assert_holds(open_record(tmp_path / "a.mat", channel="channel_2/data"), B, 1000)
    with pytest.raises(SettingError, match="ambiguous"):
        open_record(tmp_path / "a.mat", channel="Data")


@pytest.mark.needs(module="h5py")
def test_a_named_data_set_and_matlab_7_3(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["fs"] = [[RATE]]
        file["run/title"] = np.full((1000, 1), 65, "u2")
        file["run/title"].attrs["MATLAB_class"] = np.bytes_("char")
        file["run/v"] = A[None].astype(">f8")
        file["run/z"] = np.rec.fromarrays([A, B], names="real,imag")[:, None]
    assert_holds(open_record(tmp_path / "a.mat"))
    for name in ("z", "run/z", "/run/z"):
        assert_holds(open_record(tmp_path / "a.mat", channel=name), A + 1j * B)


@pytest.mark.needs(module="nptdms")
def test_tdms_with_a_channel_of_time_stamps(tmp_path):
    stamps = np.datetime64("2026-03-01", "us") + np.arange(len(A)) * np.timedelta64(2, "ms")
    write_tdms(tmp_path / "a.tdms", {"When": stamps, "Load": A}, {})
    assert_holds(open_record(tmp_path / "a.tdms"), rate=500)


@pytest.mark.needs(module="openpyxl")
def test_a_workbook_with_dates_and_several_sheets(tmp_path):
    stamps = [datetime(2026, 3, 1, 23, 58) + timedelta(seconds=n) for n in range(len(A))]
    sheets = {"Notes": [["Bench 3"]], "Run 1": [["When", "In"], *zip(stamps, A, strict=True)]}
    sheets["Run 2"] = [[], [None, "t (us)", "In"], *([None, 20 * n, b] for n, b in enumerate(B))]
    write_xlsx(tmp_path / "a.xlsx", sheets)
    record = open_record(tmp_path / "a.xlsx")
    assert_holds(record, rate=1)
    assert codes(record) == ["sheet_chosen"]
    assert_holds(open_record(tmp_path / "a.xlsx", channel="run 2!In"), B)


def test_gzipped_text_may_be_uneven_but_must_be_text(tmp_path):
    text = "Time,CH1\n" + rows("{t},{a}", time=UNEVEN)
    assert len(read(tmp_path, gzip.compress(text.encode("utf-16")), "a.gz").times) == len(A)
    with pytest.raises(SettingError, match="no table of text"):
        read(tmp_path, gzip.compress(A.tobytes()), "a.gz")


@pytest.mark.needs(module="comtrade")
def test_comtrade_in_two_files_with_two_rates(tmp_path):
    configuration, data = write_comtrade(None, rates=[(RATE, 100), (RATE / 2, 300)])
    (tmp_path / "A.DAT").write_bytes(data)
    record = read(tmp_path, configuration, "A.CFG", channel="IB")
    assert np.diff(record.times) * RATE == pytest.approx([1] * 99 + [2] * 200)
    assert (record.delay, open_record(tmp_path / "A.DAT").channel) == (pytest.approx(5e-6), "VA")
    (tmp_path / "A.DAT").unlink()
    with pytest.raises(SettingError, match=r"A\.dat is missing"):
        open_record(tmp_path / "A.CFG")
    with pytest.raises(SettingError, match=r"b\.cfg, which has its rate"):
        read(tmp_path, "".join(f"{n + 1},{n * 833},{n % 7},0\n" for n in range(99)), "b.dat")


NETLIST = "* low pass\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 10n\n{}\n.end\n"


@pytest.mark.needs("ngspice", module="spicelib")
@pytest.mark.parametrize("kind", ["binary", "ascii"])
def test_spice_as_ngspice_writes_it(tmp_path, kind):
    def simulate(*analyses):
        (tmp_path / "a.cir").write_text(
            NETLIST.format("\n".join([f".options filetype={kind}", *analyses]))
        )
        subprocess.run(
            ["ngspice", "-b", "-r", "a.raw", "a.cir"], cwd=tmp_path, capture_output=True, check=True
        )
        return open_record(tmp_path / "a.raw", channel="V(in)")

    record = simulate(".op", ".ac dec 5 10 1k", ".tran 10u 5m")
    assert (record.unit, record.channels) == ("V", ("v(in)", "v(out)", "i(v1)"))
    np.testing.assert_allclose(values(record), np.sin(2e3 * np.pi * record.times), atol=1e-3)
    with pytest.raises(SettingError, match="runs along frequency"):
        simulate(".ac dec 5 10 1k")


@pytest.mark.needs(module="spicelib")
def test_ltspice_keeps_a_flag_in_the_sign_of_time(tmp_path):
    header = (
        "Title: a\nPlotname: Transient Analysis\nFlags: real forward\nNo. Variables: 2\n"
        "No. Points: 300\nCommand: LTspice XVII\nVariables:\n\t0\ttime\ttime\n"
        "\t1\tI(R1)\tdevice_current\nBinary:\n"
    )
    data = b"".join(struct.pack("<df", (-1) ** n * n / RATE, a) for n, a in enumerate(A))
    record = read(tmp_path, header.encode("utf-16-le") + data, "a.raw")
    assert_holds(record, A.astype("f4"))
    assert record.unit == "A"
    with pytest.raises(SettingError, match=r"\.step"):
        read(tmp_path, header.replace("forward", "stepped").encode("utf-16-le") + data, "a.raw")
