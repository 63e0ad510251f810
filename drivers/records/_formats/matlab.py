"""MATLAB's .mat up to version 7, read by SciPy. Version 7.3 is HDF5.

SciPy believes the sizes and types that a file states, and can be made to fill the memory or to
crash. So the file is unpacked here, within the limit, and its tags are checked first.
"""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import SettingError
from .._arrays import Array, Facts, read_arrays
from .._guards import decoding, inflated, require_room
from .._record import Record

NAME = ".mat"

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {*range(1, 8), 9, 12, 13, _MATRIX, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = (1, 2, 3), 5, 17  # cells, structures and objects; then two classes
_COMPLEX = 0x800
_MOST_MATRICES = 100_000


def recognises(path: Path, head: bytes) -> bool:
    is_version_4 = path.suffix.lower() == ".mat" and 0 in head[:4]  # which has no signature
    return head.startswith(b"MATLAB 5.0 MAT") or is_version_4


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    from scipy.io import loadmat  # slow to import

    require_room(size=path.stat().st_size)
    with decoding(".mat file"), warnings.catch_warnings(action="ignore"):
        variables = loadmat(_unpacked(path))  # type: ignore[arg-type]
        named = {name: value for name, value in variables.items() if not name.startswith("__")}
        # MATLAB stores whole numbers as integers to save room, so those need not be codes.
        return read_arrays(list(_arrays_in(named, "", ())), channel, rate, has_counts=False)


def _unpacked(path: Path) -> io.BytesIO:
    data = memoryview(path.read_bytes())
    if 0 in data[:4]:
        return io.BytesIO(data)
    order, plain = "<" if bytes(data[126:_HEADER]) == b"IM" else ">", io.BytesIO()
    plain.write(data[:_HEADER])
    for kind, body in _elements(data[_HEADER:], order):
        tag = struct.pack(f"{order}II", kind, len(body))
        for piece in inflated(body) if kind == _COMPRESSED else (tag, body):
            plain.write(piece)
            require_room(size=plain.tell())
    with plain.getbuffer() as view:
        _check(view[_HEADER:], order)
    plain.seek(0)
    return plain


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the contents of each element in a run of them."""
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # four bytes or fewer share the tag
            yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("a variable runs past the end")
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check(data: memoryview, order: str) -> None:
    """Every type must be known, and no matrix may claim more parts than it has."""
    waiting, count = [data], 0
    while waiting:
        parts = []
        for kind, body in _elements(matrix := waiting.pop(), order):
            if kind not in _TYPES:
                raise ValueError(f"an element is of unknown type {kind}")
            if (count := count + 1) > _MOST_MATRICES:
                raise SettingError(f"the file has more than the limit of {_MOST_MATRICES:,} parts")
            parts.append((kind, body))
        waiting += [body for kind, body in parts if kind == _MATRIX and len(body)]
        if matrix is data:
            continue
        (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
        kind, numbers = flags & 0xFF, sum(kind != _MATRIX for kind, _ in parts[3:])
        if kind == _OPAQUE:
            continue
        size = math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist())
        needed = (kind > _CONTAINERS[-1] and kind < 16) + 2 * (kind == _SPARSE)
        needed += bool(needed and flags & _COMPLEX)
        if numbers < needed or (kind != _SPARSE and not 0 <= size <= max(len(matrix), 1)):
            raise ValueError("a variable is smaller than it claims")


def _arrays_in(members: dict[str, Any], prefix: str, around: tuple[Facts, ...]) -> Iterator[Array]:
    """The arrays in a workspace, a structure or a cell array, and in all that it holds."""
    values = {name: v for name, v in members.items() if isinstance(v, np.ndarray)}
    facts = {name: v for name, v in values.items() if v.size == 1 and not v.dtype.hasobject}
    for name, value in values.items():
        path, scopes = prefix + name, (facts, *around)
        if not value.dtype.hasobject:
            yield Array(path, value.shape, value.dtype, partial(np.asarray, value), ({}, *scopes))
        elif value.dtype.names and value.size == 1:
            fields = dict(zip(value.dtype.names, value.item(), strict=True))
            yield from _arrays_in(fields, f"{path}/", scopes)
        else:
            items = value.reshape(-1, 1) if value.dtype.names else value.flat
            yield from _arrays_in(
                {str(n): item for n, item in enumerate(items)}, f"{path}/", scopes
            )
