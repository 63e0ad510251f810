"""NumPy's .npz archives. Arrays of Python objects are never unpickled."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from .._arrays import Array, read_arrays
from .._guards import decoding, zip_members
from .._record import Record
from .npy import read_header

NAME = ".npz"

_LONGEST_FACT = 1024  # bytes


def recognises(path: Path, head: bytes) -> bool:
    first_name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\x03\x04") and first_name.endswith(b".npy")


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    names = [member.filename for member in zip_members(path) if member.filename.endswith(".npy")]
    facts: dict[str, Any] = {}
    arrays = []
    with decoding(".npz file"), zipfile.ZipFile(path) as archive:
        for member in names:
            with archive.open(member) as file:
                shape, _, dtype = read_header(file)
            name, load = member.removesuffix(".npy"), partial(_load, archive, member)
            if dtype.hasobject and (len(names) == 1 or name == channel):
                raise SettingError(f"{name} holds Python objects: save plain numbers")
            if math.prod(shape) == 1 and dtype.itemsize <= _LONGEST_FACT and not dtype.hasobject:
                facts[name] = load()
            elif not dtype.hasobject:
                arrays.append(Array(name, shape, dtype, load, ({}, facts)))
        return read_arrays(arrays, channel, rate)


def _load(archive: zipfile.ZipFile, member: str) -> NDArray[Any]:
    with archive.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)
