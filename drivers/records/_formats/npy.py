"""NumPy's .npy files: one channel, a table of channels either way round, or named fields."""

import io
import math
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel, numbered
from .._mapped import Mapped, require_bytes
from .._record import Record, only_rises, settle_rate

NAME = ".npy"

_LONGEST_HEADER = 1 << 14  # bytes


class _Channel(NamedTuple):
    dtype: np.dtype[Any]
    offset: int
    stride: int


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    with path.open("rb") as file:
        shape, fortran, dtype = read_header(file)
        start = file.tell()
    if dtype.hasobject:
        raise SettingError("the array holds Python objects: save plain numbers")
    require_bytes(math.prod(shape) * dtype.itemsize, path.stat().st_size - start)
    count, channels = _find_channels(shape, fortran, dtype)

    names = tuple(channels)
    name = names[choose_channel(names, channel)]
    dtype, offset, stride = channels[name]
    if dtype.kind not in "iufc":
        raise SettingError(f"the array holds {dtype}, not numbers")
    samples = Mapped(path, dtype, offset=start + offset, stride=stride, count=count)
    rises = channel is None and only_rises(samples)
    if rises and len(names) > 1:
        raise SettingError(
            f"channel {name} only rises, like a time axis: "
            f"choose with --channel (such as {names[1]}) and give --rate"
        )
    doubt = Notice("only_rises", "the array only rises, like a time axis and unlike a signal")
    return Record(
        samples=samples,
        rate=settle_rate(None, rate, []),
        unit="counts" if dtype.kind in "iu" else "",
        channel=name,
        channels=names,
        real=dtype.kind != "c",
        warnings=(doubt,) if rises else (),
    )


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is in Fortran's order, and the type. `file` is left at the data."""
    head = file.read(_LONGEST_HEADER)  # NumPy would read as much as the header asks for
    try:
        if np.lib.format.read_magic(buffer := io.BytesIO(head)) == (1, 0):
            header = np.lib.format.read_array_header_1_0(buffer)
        else:
            header = np.lib.format.read_array_header_2_0(buffer)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise SettingError("the .npy header is truncated or damaged") from None
    file.seek(buffer.tell())
    return header


def _find_channels(
    shape: tuple[int, ...], fortran: bool, dtype: np.dtype[Any]
) -> tuple[int, dict[str, _Channel]]:
    """The samples in each channel, and where each channel lies. Time runs along the longer axis."""
    if min(shape, default=0) <= 0:
        raise SettingError("the file holds no samples")
    axes = [length for length in (shape[::-1] if fortran else shape) if length > 1] or [1]
    size = dtype.itemsize
    if len(axes) == 1 and dtype.fields:
        return axes[0], {name: _Channel(*field[:2], size) for name, field in dtype.fields.items()}
    if len(axes) == 1:
        return axes[0], {"0": _Channel(dtype, 0, size)}
    if len(axes) > 2 or axes[0] == axes[1]:
        raise SettingError(
            f"an array of shape {shape} has no clear time axis: save one row or column per channel"
        )
    count, width = max(axes), min(axes)
    apart, stride = (size, size * width) if axes[0] == count else (size * count, size)
    return count, {name: _Channel(dtype, int(name) * apart, stride) for name in numbered(width)}
