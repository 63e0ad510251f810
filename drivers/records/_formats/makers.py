"""Scope makers' binary files, decoded by RigolWFM.

RigolWFM returns some files as one trace in volts although they are not: segments end to end,
spectra, currents, halves of IQ, unsigned or truncated data. So each maker's own header is checked
beside it.
"""

import re
import struct
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel
from .._guards import decoding, library, require_room
from .._mapped import require_bytes
from .._record import Record, settle_rate
from .._text import is_text
from .._time import PEAK_DETECT, require_pairs
from .._units import SECONDS, Unit, parse_unit

NAME = "scopes' .wfm, .bin, .trc and .isf"

_SUFFIXES = (".wfm", ".bin", ".trc", ".isf")
_HEAD = 4096
_SIGLENT_DATA, _SIGLENT_SAMPLES = 0x800, 15  # where the data starts, and the code of that unit
_UNITS = {"v": "V", "a": "A", "w": "W", "db": "dB", "hz": "Hz", "s": "s"}
_KEYSIGHT_HERTZ = 6
_LECROY_SWEEPS = (0, 1, 8)  # record types: single, interleaved and centred random interleaved
# An IQ capture's sample rate is its FFT length × resolution bandwidth / the window's width in bins.
_WINDOW_BINS = {
    "blackharris": 1.9,
    "flattop2": 3.77,
    "hamming": 1.3,
    "hanning": 1.44,
    "kaiserbessel": 2.23,
    "rectangle": 0.89,
}
_IQ_AGREEMENT = 1e-3  # between that rate and the timebase, which is stored rounded


class _Header(NamedTuple):
    """What the maker's header says that RigolWFM leaves out."""

    unit: str = ""
    name: str = ""
    length: int | None = None  # in samples, where RigolWFM may give more
    doubt: Notice | None = None


def recognises(path: Path, head: bytes) -> bool:
    """Whether a file is one for RigolWFM, which need not be installed to tell."""
    if b":CURV" in head or (b"WAVEDESC" in head and not is_text(head)):
        return True
    is_table = is_text(head) and b"\n" in head and not head.startswith(b"<?xml")
    return path.suffix.lower() in _SUFFIXES and not is_table


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    wfm = library("RigolWFM.wfm", "scope makers' binary files")
    require_room(size=path.stat().st_size)
    with decoding("file"), tempfile.TemporaryDirectory() as folder:
        if mended := _mended(path.read_bytes()):
            path = Path(folder, path.name)
            path.write_bytes(mended)
        try:
            model = wfm.detect_model(str(path))
        except wfm.Parse_WFM_Error:
            raise SettingError(
                "this is not a known scope's binary file, or it is truncated: export CSV or WAV "
                "instead, or for samples with no header pass --format and --rate"
            ) from None
        header = _HEADERS[model](path.read_bytes()) if model in _HEADERS else _Header()
        waveform = wfm.Wfm.from_file(str(path))

    if waveform.frame_count > 1:
        raise SettingError(f"the file holds {waveform.frame_count} FastFrame segments: save one")
    traces = [trace for trace in waveform.channels if trace.volts is not None and trace.points]
    if not traces:
        raise SettingError("the file holds no analogue channel")
    if waveform.iq_info:
        return _read_iq(waveform.iq_info, traces, channel, rate)

    names = tuple(header.name or trace.name.replace(" ", "") for trace in traces)
    chosen = choose_channel(names, channel)
    trace = traces[chosen]
    written = header.unit or _UNITS.get(getattr(trace.unit, "name", "v"), "")
    unit = parse_unit(written) or Unit(written)
    warnings: list[str] = [header.doubt] if header.doubt else []
    if waveform.parser_name == "wfm1000z":
        warning = "a DS1000Z .wfm gives approximate amplitudes: the scope's CSV is exact"
        warnings.append(Notice("approximate_scale", warning))
    return Record(
        samples=trace.volts[: header.length],
        scale=unit.scale,
        rate=settle_rate(_rate_of(trace), rate, warnings),
        unit=unit.base,
        channel=names[chosen],
        channels=names,
        warnings=tuple(warnings),
    )


def _mended(data: bytes) -> bytes | None:
    """The file as RigolWFM needs it, if that is not how the scope wrote it."""
    if b":CURV" in data[:_HEAD]:
        # Its ISF parser strips last samples that look like line ends, unless something follows.
        curve = _isf_curve(data)
        require_bytes(len(curve), len(data) - curve.start)
        return data[: curve.stop] + bytes(4)
    if len(data) > _SIGLENT_DATA:
        # An SDS1000X-E leaves rubbish in the unit of its sample rate, and so goes unrecognised.
        switches, (points,) = struct.unpack_from("<4I", data), struct.unpack_from("<I", data, 0xF4)
        if max(switches) == 1 and len(data) == _SIGLENT_DATA + sum(switches) * points:
            return data[:0x104] + struct.pack("<I", _SIGLENT_SAMPLES) + data[0x108:]
    return None


def _rate_of(trace: Any) -> float | None:
    """The stated interval, unless the trace's times show that it has one of its own."""
    interval, count = trace.seconds_per_point, len(trace.times)
    own = (trace.times[-1] - trace.times[0]) / max(count - 1, 1)
    if abs(own - interval) * count > 2 * abs(interval):  # some families space the times one wide
        interval = own
    return 1 / float(interval) if interval else None


def _read_iq(
    info: dict[str, Any], traces: list[Any], channel: str | None, rate: float | None
) -> Record:
    """The stored interval may be that of the interleaved values or of pairs: the metadata tells."""
    choose_channel(["IQ"], channel)
    if [trace.name for trace in traces] != ["I", "Q"]:
        raise SettingError("this is an IQ capture, but RigolWFM does not give both of its halves")
    i, q = traces
    bins = _WINDOW_BINS.get(str(info.get("IQ_windowType")).lower(), np.inf)
    told = info.get("IQ_sampleRate") or info.get("IQ_fftLength", 0) * info.get("IQ_rbw", 0) / bins
    stored = _rate_of(i) or 0.0
    agrees = any(abs(pairs - told) < _IQ_AGREEMENT * pairs for pairs in (stored / 2, stored))
    stated = told if agrees else None
    if stated is None and rate is None:
        raise SettingError("the IQ capture's metadata and timebase disagree: pass --rate HZ")
    warnings: list[str] = []
    return Record(
        samples=i.volts + 1j * q.volts,
        rate=settle_rate(stated, rate, warnings),
        unit="V",
        channel="IQ",
        channels=("IQ",),
        real=False,
        centre=float(info.get("IQ_centerFrequency", 0.0)),
        warnings=tuple(warnings),
    )


def _parse(module: str, data: bytes) -> Any:
    """`data` through one of RigolWFM's generated parsers, each a class named after its module."""
    parser = getattr(import_module(f"RigolWFM.{module}"), module.title().replace("_", ""))
    return parser.from_bytes(data)


def _text(field: bytes) -> str:
    return field.split(b"\0")[0].decode("latin-1").strip()


def _require_time(written: str) -> None:
    if written and parse_unit(written) != Unit(SECONDS):
        raise SettingError(f"the trace runs along {written}, not time: save the waveform itself")


def _lecroy_header(data: bytes) -> _Header:
    data = data[data.index(b"WAVEDESC") :]
    version = "1_0" if data.startswith(b"LECROY_1_0", 16) else "2_3"
    header = _parse(f"lecroy_{version}_{'le' if data[34] else 'be'}_trc", data).wavedesc
    if header.subarray_count > 1:
        raise SettingError(
            f"the file holds a sequence of {header.subarray_count} segments: save one"
        )
    _require_time(_text(header.hor_unit))
    if header.record_type not in _LECROY_SWEEPS or getattr(header, "sparsing_factor", 0) > 1:
        raise SettingError(
            "the trace is thinned, peak-detected or derived: save the whole waveform"
        )
    return _Header(unit=_text(header.vert_unit))


def _tektronix_header(data: bytes) -> _Header:
    if not data.startswith(b"WFM#", 3):
        return _Header()  # the older LLWFM layout
    version = "001" if data.startswith(b"001", 7) else "002"
    order = "le" if data[0] == 0x0F else "be"
    header = _parse(f"tektronix_wfm_{version}_{order}_wfm", data).wfm_header
    _require_time(_text(header.imp_dim1.units))
    return _Header(unit=_text(header.exp_dim1.units))


def _keysight_header(data: bytes) -> _Header:
    waveforms = _parse("agilent_agxx_bin", data).waveforms
    if any(waveform.wfm_header.x_units == _KEYSIGHT_HERTZ for waveform in waveforms):
        _require_time("Hz")
    return _Header()


def _isf_curve(data: bytes) -> range:
    """Where the samples lie."""
    block = re.search(rb":CURVE? #([1-9])", data)
    if block is None:
        raise SettingError("the ISF file holds no binary curve: save it as binary, or as CSV")
    start = block.end() + int(block[1])
    return range(start, start + int(data[block.end() : start]))


def _isf_header(data: bytes) -> _Header:
    curve = _isf_curve(data)
    text = data[: curve.start].decode("latin-1")

    def field(name: str) -> str:
        found = re.search(rf'\b{name}\w* +"?([^;"]*)', text, re.I)
        return found[1].strip() if found else ""

    _require_time(field("XUN"))
    if field("BN_F").upper() not in ("RI", "") or field("BYT_N") not in ("1", "2"):
        raise SettingError("only ISF curves of signed bytes or words are read: save as RIBinary")
    if missing := [name for name in ("NR_P", "XIN", "YMU") if not field(name)]:
        raise SettingError(f"the ISF header is damaged: it has no {missing[0]}")
    require_bytes(int(field("NR_P")) * int(field("BYT_N")), len(curve))
    source = re.match(r"(ch|ref|math)\d*\b", field("WFI"), re.I)
    header = _Header(unit=field("YUN"), name=source[0].upper() if source else "")
    if field("PT_F").upper() != "ENV":
        return header
    # RigolWFM takes the mean of each pair.
    order = "<" if field("BYT_O").upper() == "LSB" else ">"
    require_pairs(np.frombuffer(data[curve.start : curve.stop], f"{order}i{field('BYT_N')}"))
    return header._replace(length=int(field("NR_P")) // 2, doubt=PEAK_DETECT)


def _siglent_header(data: bytes) -> _Header:
    revision = import_module("RigolWFM.siglent").detect_revision_from_bytes(data, len(data))
    if revision == "v2" and data[0x260]:
        raise SettingError("the scale of this 16-bit Siglent file is not known: export CSV instead")
    if revision == "v4":  # the one that RigolWFM has checked against known levels
        return _Header()
    warning = (
        "this Siglent format may leave out the probe's factor: check a level against the scope"
    )
    return _Header(doubt=Notice("approximate_scale", warning))


_HEADERS: dict[str, Callable[[bytes], _Header]] = {
    "LeCroy": _lecroy_header,
    "Tek": _tektronix_header,
    "Keysight": _keysight_header,
    "ISF": _isf_header,
    "Siglent": _siglent_header,
}
