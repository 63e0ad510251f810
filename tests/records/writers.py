"""Two known channels, A / 2 and B / 2, in each format that a library reads."""

import gzip
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from scipy.io import savemat

from tests.records.tables import RATE, TIME, A, B

PAIR = np.column_stack([A, B]) / 2
CODES = np.rint(PAIR * 1e4).astype("i2")


def write_hdf5(path, arrays):
    import h5py

    with h5py.File(path, "w", track_order=True) as file:
        file.update(arrays)


def write_keysight(path):
    import h5py

    with h5py.File(path, "w") as file:
        file["FileType/KeysightH5FileType"] = np.bytes_("Keysight Waveform")
        for name, data in (("Channel 1", CODES[:, 0] - 1000), ("Channel 2", B / 2)):
            group = file.create_group(f"Waveforms/{name}")
            group.attrs.update(XInc=1 / RATE, YInc=1e-4, YOrg=0.1, NumSegments=0)
            group.attrs.update(XUnits=np.bytes_("Second"), YUnits=np.bytes_("Volt"))
            group.create_dataset(f"{name}Data", data=data, compression="gzip")


def write_tdms(path, arrays=None, facts=None):
    from nptdms import ChannelObject, TdmsWriter

    if arrays is None:
        arrays, facts = (
            {"ai0": A * 500, "ai1": B * 500},
            {"wf_increment": 1 / RATE, "unit_string": "mV"},
        )
    with TdmsWriter(path) as file:
        for half in (slice(150), slice(150, None)):
            file.write_segment(
                [ChannelObject("Run", name, v[half], facts) for name, v in arrays.items()]
            )


def write_flac(path):
    import soundfile

    soundfile.write(path, PAIR, int(RATE), "PCM_24")


def write_xlsx(path, sheets=None):
    from openpyxl import Workbook

    table = [["Time (s)", "In (V)", "Out (V)"], *np.column_stack([TIME, PAIR]).tolist()]
    book = Workbook(write_only=True)
    for title, rows in (sheets or {"Data": table}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_spice(path):
    from spicelib import RawWrite, Trace

    file = RawWrite(fastacces=False)
    for name, data in (("time", TIME - TIME[0]), ("V(in)", A / 2), ("V(out)", B / 2)):
        file.add_trace(Trace(name, data))
    file.save(path)


def write_comtrade(path, rates=((RATE, 300),)):
    """From the standard, since the library only reads. Returns the two halves."""
    lines = ["Bench,1,2013", "3,2A,1D", "1,VA,,,kV,1e-7,0,0,-32767,32767,1,1,P"]
    lines += ["2,IB,,,A,1e-4,0,5,-32767,32767,1,1,P", "1,Trip,,,0", "50", str(len(rates))]
    lines += [f"{rate},{last}" for rate, last in rates]
    lines += ["01/03/2026,10:00:00.000000"] * 2 + ["BINARY", "1", "0,0", "0,0", ""]
    configuration = "\r\n".join(lines).encode()
    data = b"".join(struct.pack("<IIhhH", n + 1, 0, *pair, 0) for n, pair in enumerate(CODES))
    if path:
        mark = b"--- file type: %b ---\r\n"
        path.write_bytes(mark % b"CFG" + configuration + mark % b"DAT BINARY: 4200" + data)
    return configuration, data


def write_gzip(path):
    with gzip.open(path, "wt") as file:
        np.savetxt(file, np.column_stack([TIME, PAIR]), delimiter=",", header="Time,CH1,CH2")


class Writer(NamedTuple):
    write: Callable
    module: str | None  # of the optional extra
    label: tuple[str, str]  # the first channel's name and unit


ARRAYS = {"fs": RATE, "left": A / 2, "right": B / 2}
WRITERS = {
    "a.h5": Writer(write_keysight, "h5py", ("Channel 1", "V")),
    "a.tdms": Writer(write_tdms, "nptdms", ("ai0", "V")),
    "a.flac": Writer(write_flac, "soundfile", ("0", "full scale")),
    "a.xlsx": Writer(write_xlsx, "openpyxl", ("In", "V")),
    "a.raw": Writer(write_spice, "spicelib", ("V(in)", "V")),
    "a.cff": Writer(write_comtrade, "comtrade", ("VA", "V")),
    "a.csv.gz": Writer(write_gzip, None, ("CH1", "V")),
    "a.npz": Writer(lambda path: np.savez_compressed(path, **ARRAYS), None, ("left", "")),
    "a.mat": Writer(lambda path: savemat(path, ARRAYS, do_compression=True), None, ("left", "")),
}


def needing(name):
    return pytest.mark.needs(module=WRITERS[name].module)
