"""WAV files: RIFF, RIFX and RF64, holding integers, floats, A-law or μ-law.

SciPy's reader cannot map 24-bit samples and only warns of a truncated file, hence this one.
"""

import struct
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._audio import audio_record
from .._mapped import Decoder, Mapped, require_bytes
from .._record import Record
from ..datatype import full_scale

NAME = "WAV"

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_YEARS = range(1970, 2200)
# What recorders put for the length when they write to a pipe or are stopped short.
_UNKNOWN_LENGTHS = {0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF}


class _Format(NamedTuple):
    code: int
    channels: int
    rate: int
    bytes_per_second: int
    frame: int  # bytes for one sample of every channel
    bits: int


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith((b"RIFF", b"RIFX", b"RF64", b"BW64"))


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    with path.open("rb") as file:
        try:
            order, layout, length, centre = _read_header(file)
        except struct.error:
            raise SettingError("the file is truncated: it ends within its WAV header") from None
        offset = file.tell()  # of the samples
    dtype, decode = _sample_type(layout, order)

    warnings: list[str] = []
    present = path.stat().st_size - offset
    if length in _UNKNOWN_LENGTHS and not 0 < length <= present:
        warning = "the WAV header gives no length, so the file was read to its end"
        warnings.append(Notice("no_length", warning))
        length = present
    require_bytes(length, present)

    def samples_of(position: int) -> Mapped:
        start, count = offset + position * dtype.itemsize, length // layout.frame
        return Mapped(path, dtype, offset=start, stride=layout.frame, count=count, decode=decode)

    rates = layout.rate, rate
    return audio_record(
        samples_of, layout.channels, channel, rates, centre=centre, warnings=warnings
    )


def _read_header(file: BinaryIO) -> tuple[str, _Format, int, float | None]:
    """The byte order, the format, the length of the samples, and a radio's tuning."""
    magic, _, kind = struct.unpack("4sI4s", file.read(12))
    if kind != b"WAVE":
        raise SettingError(f"this is a RIFF file of type {kind.decode('latin-1')!r}, not a WAV")
    order = ">" if magic == b"RIFX" else "<"
    layout = long_length = centre = None
    while True:
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            if layout is None:
                raise SettingError("the WAV header is damaged: no format precedes the samples")
            return order, layout, length if long_length is None else long_length, centre
        end = file.tell() + length + length % 2
        if name == b"ds64":
            (long_length,) = struct.unpack("<8xQ", file.read(16))
        elif name == b"auxi" and length >= 36:  # from SDR#, HDSDR and SpectraVue
            year, tuning = struct.unpack("<H30xI", file.read(36))
            centre = float(tuning) if year in _YEARS else 0.0  # others put XML here
        elif name == b"fmt ":
            layout = _Format(*struct.unpack(f"{order}HHIIHH", file.read(16)))
            if layout.code == _EXTENSIBLE:
                layout = layout._replace(code=struct.unpack(f"{order}8xI", file.read(12))[0])
        file.seek(end)


def _sample_type(layout: _Format, order: str) -> tuple[np.dtype[Any], Decoder]:
    if layout.code not in (_PCM, _FLOAT, _A_LAW, _MU_LAW):
        raise SettingError(
            f"the WAV is compressed (format {layout.code:#06x}): convert it to PCM or float"
        )
    width, spare = divmod(layout.frame, layout.channels) if layout.channels else (0, 0)
    if not spare and 0 < layout.bits <= 8 * width:
        if layout.code == _PCM and width == 3:
            return np.dtype((np.uint8, 3)), partial(_three_bytes, order)
        if layout.code == _PCM and width in (1, 2, 4, 8):
            return np.dtype("u1" if width == 1 else f"{order}i{width}"), full_scale
        if layout.code == _FLOAT and width in (4, 8):
            return np.dtype(f"{order}f{width}"), full_scale
        if layout.code != _FLOAT and width == 1:
            return np.dtype("u1"), _a_law if layout.code == _A_LAW else _mu_law
    raise SettingError(
        f"the WAV header is damaged: {layout.channels} channels of {layout.bits} bits "
        f"in frames of {layout.frame} bytes"
    )


def _three_bytes(order: str, stored: NDArray[np.uint8]) -> NDArray[np.float64]:
    padded = np.zeros((len(stored), 4), np.uint8)
    padded[:, 1:] = stored if order == "<" else stored[:, ::-1]
    return full_scale(padded.view("<i4")[:, 0])


def _a_law(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """ITU-T G.711: a sign, three bits of exponent and four of mantissa, even bits inverted."""
    code = stored.astype(np.int64) ^ 0x55
    exponent, mantissa = code >> 4 & 7, 2 * (code & 15) + 1
    size = np.where(exponent, (mantissa + 32) << exponent, 2 * mantissa)
    return _signed(size, code < 0x80)


def _mu_law(stored: NDArray[np.uint8]) -> NDArray[Any]:
    """ITU-T G.711: the same fields, all inverted, with a bias of 33."""
    code = stored.astype(np.int64) ^ 0xFF
    size = ((2 * (code & 15) + 33) << (code >> 4 & 7)) - 33
    return _signed(size, code >= 0x80)


def _signed(size: NDArray[np.int64], negative: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Both laws expand to 14 bits."""
    return np.where(negative, -size, size).astype(np.float64) / 2**13
