"""Formats that are known but not read, so that a refusal can say what to do."""

import re
from pathlib import Path

from ...errors import SettingError

_UNPACK, _EXPORT, _DECODE = "unpack it", "save it as CSV", "convert it to WAV or FLAC"

# A pattern for the first bytes, what such a file is, and the remedy.
_SIGNATURES = (
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", _EXPORT),
    (rb"PK\x03\x04.{26}version", "a sigrok session", "export it as CSV or WAV"),
    (rb"PK\x03\x04", "a zip archive", f"{_UNPACK}, or {_EXPORT}"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", f"{_EXPORT} or .xlsx"),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a compressed archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"ID3[\x02-\x04]|OggS\0|....ftyp", "compressed audio or video", _DECODE),
    (rb"FORM....AIF|\.snd\0|caff\0|riff\x2e\x91", "AIFF, AU, CAF or Wave64 audio", _DECODE),
    (rb"PAR1\x15|ARROW1\0", "a Parquet or Arrow table", _EXPORT),
    (rb"SQLite format 3", "an SQLite database", "export the table as CSV"),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "save it as NetCDF-4, which is HDF5"),
    (rb"MDF {5}\d", "an ASAM MDF file", "export it as CSV, HDF5 or .mat"),
    (rb"0 {7}.{160}\d\d\.\d\d\.\d\d|\xffBIOSEMI", "an EDF or BDF recording", _EXPORT),
    (rb"<SALEAE>", "a Saleae binary export", "export it as CSV"),
    (rb"SPB[A-Z]", "an OWON binary file", _EXPORT),
    (rb"TDSh", "the index of a TDMS file", "name the .tdms file beside it"),
    (
        rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\](]",
        "a Python pickle, which can run code",
        "use .npz",
    ),
    (
        rb"\x89PNG|\xff\xd8\xff[\xe0\xe1\xdb]|GIF8[79]a|%PDF-",
        "a picture",
        "save the waveform itself",
    ),
)
_SUFFIXES = (
    (r"\.s\d+p", "a Touchstone frequency response", "save a waveform"),
    (r"\.psdata", "a PicoScope file", f"{_EXPORT} or .mat"),
    (r"\.mp3|\.aac", "compressed audio", _DECODE),
    (r"\.([cr]?[fisu](8|16|32|64)|cfile|iq|pcm)", "raw samples", "pass --format and --rate"),
)


def refuse_if_known(path: Path, head: bytes) -> None:
    known = [(kind, remedy) for form, kind, remedy in _SIGNATURES if re.match(form, head, re.S)]
    known += [(k, r) for suffix, k, r in _SUFFIXES if re.fullmatch(suffix, path.suffix, re.I)]
    for kind, remedy in known:
        raise SettingError(f"this is {kind}, and is not read as it stands: {remedy}")
