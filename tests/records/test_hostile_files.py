"""No file fills the memory, runs code, or opens another."""

import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib
from functools import cache

import numpy as np
import pytest
from scipy.io import savemat

from sparsescope.drivers import SettingError
from sparsescope.drivers.records import open_record
from tests.records.tables import RATE, A, assert_holds, read
from tests.records.writers import WRITERS, write_comtrade, write_xlsx

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from sparsescope.drivers import SettingError
from sparsescope.drivers.records import open_record
for path in sys.argv[1:]:
    try:
        print(json.dumps(len(open_record(path, rate=1))))
    except SettingError as error:
        print(json.dumps(str(error)))
"""


@cache
def deflated(byte, mebibytes=3000):
    """A bare deflate stream of one byte repeated, made without holding what it unpacks to."""
    packer = zlib.compressobj(wbits=-15)
    return (packer.compress(byte * (1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * mebibytes


def zipped(path, name, content):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)


def write_bombs(folder):
    import h5py

    for name, byte in (("lines.gz", b"\n"), ("line.gz", b"1")):
        (folder / name).write_bytes(b"\x1f\x8b\x08" + bytes(7) + deflated(byte))
    packed = b"\x78\x9c" + deflated(b"\0")
    start = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    (folder / "packed.mat").write_bytes(start + struct.pack("<II", 15, len(packed)) + packed)

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "u1", "fortran_order": False, "shape": (1 << 31,)}
    )
    zipped(folder / "long.npz", "a.npy", header.getvalue())
    zipped(folder / "cells.xlsx", "xl/worksheets/sheet1.xml", b"<c/>" * (5 << 20))

    with h5py.File(folder / "sparse.h5", "w") as file:
        file.create_dataset("a", (1 << 40,), "f8", chunks=(1024,))
    with h5py.File(folder / "chunks.h5", "w") as file:
        file.create_dataset("a", (1 << 24,), "f8", chunks=(1,))
    with h5py.File(folder / "chunk.h5", "w") as file:
        file.create_dataset("a", (64,), "f8", compression="gzip").id.write_direct_chunk(
            (0,), packed
        )

    WRITERS["a.flac"].write(folder / "long.flac")
    with (folder / "long.flac").open("r+b") as file:
        file.seek(22)
        file.write(b"\xff" * 4)  # the count of samples
    write_comtrade(folder / "long.cff", rates=[(RATE, 2 * 10**9)])
    (folder / "long.raw").write_text(
        "Title: a\nPlotname: Transient\nFlags: real\nNo. Variables: 2\nNo. Points: 2000000000\n"
        "Variables:\n\t0\ttime\ttime\n\t1\tv\tvoltage\nValues:\n0\t0\n\t0\n"
    )


@pytest.mark.needs(module="h5py")
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
def test_bombs_are_refused_at_a_stated_limit_within_2_gb(tmp_path):
    write_bombs(tmp_path)
    paths = sorted(tmp_path.iterdir())
    answers = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True)
    for path, answer in zip(paths, answers.splitlines(), strict=True):
        assert "more than the limit of" in str(json.loads(answer)), path.name


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (struct.pack("<IIii", 5, 8, 1, 2), struct.pack("<IIii", 5, 8, 40_000, 40_000), "claims"),
        (struct.pack("<II", 9, A.nbytes), struct.pack("<II", 99, A.nbytes), "unknown type"),
    ],
)
def test_a_mat_file_that_would_fell_scipy(tmp_path, before, after, cause):
    cells = np.array([A, 1.0], object)
    savemat(buffer := io.BytesIO(), {"a": {"cells": cells}})
    with pytest.raises(SettingError, match=cause):
        read(tmp_path, buffer.getvalue().replace(before, after), "a.mat", rate=RATE)


@pytest.mark.needs(module="openpyxl")
@pytest.mark.parametrize(
    ("part", "end", "added", "times"),
    [
        ("styles", b"</cellXfs>", b"<xf/>", 10**6),
        ("workbook", b"</workbook>", b"<row></row>", 10**6),
        ("sheet1", b"</row>", b"<c/>", 2 * 10**6),
        ("sheet1", b"</sheetData>", b'<row r="2000000000"/>', 1),
        ("sheet1", b"</sheetData>", b'<row><c r="XFD1"/></row>', 2000),
    ],
)
def test_a_small_workbook_cannot_ask_for_much(tmp_path, part, end, added, times):
    write_xlsx(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        for name in book.namelist():
            extra = added * times if name.endswith(f"/{part}.xml") else b""
            zipped(tmp_path / "b.xlsx", name, book.read(name).replace(end, extra + end, 1))
    with pytest.raises(SettingError, match="more than the limit of"):
        open_record(tmp_path / "b.xlsx")


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", notes=np.array([Touches(tmp_path / "ran")]), v=A)
    assert_holds(open_record(tmp_path / "a.npz", rate=RATE))
    with pytest.raises(SettingError, match="Python objects"):
        open_record(tmp_path / "a.npz", rate=RATE, channel="notes")
    assert not (tmp_path / "ran").exists()


@pytest.mark.needs(module="spicelib")
def test_spice_formulas_are_never_evaluated(tmp_path):
    text = (
        "Title: a\nPlotname: Transient\nFlags: real\nNo. Variables: 2\nNo. Points: 300\n"
        f".alias V(x) open('{tmp_path}/ran','w')\nVariables:\n\t0\ttime\ttime\n\t1\tV(a)\tvoltage\n"
        "Values:\n" + "".join(f"{n}\t{n / RATE}\n\t{a}\n" for n, a in enumerate(A))
    )
    assert_holds(read(tmp_path, text, "a.raw"))
    with pytest.raises(SettingError, match="no channel"):
        read(tmp_path, text, "a.raw", channel="V(x)")
    with pytest.raises(SettingError, match="300 points"):
        read(tmp_path, text + "more\n", "a.raw")
    assert not (tmp_path / "ran").exists()


@pytest.mark.needs(module="h5py")
@pytest.mark.parametrize("name", ["link", "soft", "virtual", "stored"])
def test_hdf5_never_reads_another_file(tmp_path, name):
    import h5py

    other, path = str(tmp_path / "other.h5"), tmp_path / "a.h5"
    with h5py.File(other, "w") as file:
        file["private"] = A
    with h5py.File(path, "w") as file:
        file["link"] = h5py.ExternalLink(other, "private")
        file["soft"] = h5py.SoftLink("/link")
        layout = h5py.VirtualLayout(A.shape, A.dtype)
        layout[:] = h5py.VirtualSource(other, "private", A.shape)
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("stored", (300,), "u1", external=[(other, 0, 300)])
    for channel in (name, None):
        with pytest.raises(SettingError, match="not followed"):
            open_record(path, channel=channel, rate=RATE)
