"""WAV files: RIFF, RIFX and RF64, holding integers, floats, A-law or μ-law.

SciPy's reader cannot map 24-bit samples and only warns of a truncated file, hence this one.
"""

import struct
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ._channels import choose_channel, numbered
from ._mapped import Decoder, Mapped, require_bytes
from ._record import FULL_SCALE, Record, settle_rate
from .datatype import full_scale

MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")

_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
# What recorders put for the length when they write to a pipe or are stopped short.
_UNKNOWN_LENGTHS = {0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF}


class _Format(NamedTuple):
    code: int
    channels: int
    rate: int
    bytes_per_second: int
    frame: int  # bytes for one sample of every channel
    bits: int


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    with path.open("rb") as file:
        try:
            order, layout, length = _read_header(file)
        except struct.error:
            raise SettingError("the file is truncated: it ends within its WAV header") from None
        offset = file.tell()
    dtype, decode = _sample_type(layout, order)

    warnings: list[str] = []
    present = path.stat().st_size - offset
    if length in _UNKNOWN_LENGTHS and not 0 < length <= present:
        warnings.append("the WAV header gives no length, so the file was read to its end")
        length = present
    require_bytes(length, present)

    names = numbered(layout.channels)
    chosen = choose_channel(names, channel)
    samples = Mapped(
        path,
        dtype,
        offset=offset + chosen * dtype.itemsize,
        stride=layout.frame,
        count=length // layout.frame,
        decode=decode,
    )
    return Record(
        samples=samples,
        rate=settle_rate(layout.rate, rate, warnings),
        unit=FULL_SCALE,
        channel=names[chosen],
        channels=names,
        warnings=tuple(warnings),
    )


def _read_header(file: BinaryIO) -> tuple[str, _Format, int]:
    """The byte order, the format and the length of the samples, at which `file` is left."""
    magic, _, kind = struct.unpack("4sI4s", file.read(12))
    if kind != b"WAVE":
        raise SettingError(f"this is a RIFF file of type {kind.decode('latin-1')!r}, not a WAV")
    order = ">" if magic == b"RIFX" else "<"
    layout = long_length = None
    while True:
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            if layout is None:
                raise SettingError("the WAV header is damaged: no format precedes the samples")
            return order, layout, length if long_length is None else long_length
        end = file.tell() + length + length % 2
        if name == b"ds64":
            (long_length,) = struct.unpack("<8xQ", file.read(16))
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
