"""HDF5, read by h5py: Keysight's waveforms, MATLAB 7.3, and any named data set.

HDF5 can point into other files by links, virtual data sets and external storage, and can ask for a
filter's plug-in to be loaded. None of these is followed.
"""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from .._arrays import Array, read_arrays
from .._guards import MOST_BYTES, decoding, inflated, library, require_room
from .._mapped import Mapped, require_bytes
from .._record import Record

NAME = "HDF5"

_MAGIC = b"\x89HDF\r\n\x1a\n"
_STARTS = (0, 512, 1024, 2048)  # a user's block may come first, as MATLAB's does
_DEFLATE, _SHUFFLE, _CHECKSUM, _SCALE_OFFSET, _LZF = 1, 2, 3, 6, 32000
_DEFLATE_RATIO = 1032  # the most that it can expand
_MOST_OBJECTS = 10_000
_MOST_CHUNKS = 1 << 18  # HDF5 takes kilobytes of memory for each chunk that it reads
_LONGEST_FACT = 1024  # bytes


def recognises(path: Path, head: bytes) -> bool:
    return any(head.startswith(_MAGIC, start) for start in _STARTS)


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    h5py = library("h5py", "HDF5 and MATLAB 7.3 files")
    with decoding("HDF5 file"), h5py.File(path, "r", locking=False) as file:
        datasets, outside = _find_datasets(h5py, file)
        is_asked = channel is not None and channel.strip("/") in outside
        if is_asked or (outside and not datasets):
            raise SettingError(
                f"{channel if is_asked else outside[0]} is a link or lies in another file, and is "
                "not followed: name the data set itself, in the file that holds it"
            )
        facts = {"": _attributes(file)}
        arrays = []
        for name, dataset in datasets.items():
            parts = name.split("/")
            groups = ["/".join(parts[:depth]) for depth in reversed(range(len(parts)))]
            for group in groups:
                if group not in facts:
                    facts[group] = _attributes(file[group])
            own = _attributes(dataset)
            if own.get("MATLAB_class") == b"char":
                continue
            if dataset.size == 1 and dataset.dtype.itemsize <= _LONGEST_FACT:
                facts[groups[0]][parts[-1]] = _load(dataset)
                continue
            is_keysight = len(parts) == 3 and parts[0] == "Waveforms" and "XInc" in facts[groups[0]]
            array = Array(
                name,
                dataset.shape,
                dataset.dtype,
                partial(_load, dataset),
                (own, *(facts[group] for group in groups)),
                name=parts[1] if is_keysight else "",
                mapped=partial(_map, path, dataset) if _is_plain(dataset) else None,
            )
            arrays.append(array)
        return read_arrays(arrays, channel, rate)


def _find_datasets(h5py: Any, file: Any) -> tuple[dict[str, Any], list[str]]:
    """The data sets that the file itself holds, and the names of all that lead elsewhere."""
    datasets: dict[str, Any] = {}
    outside: list[str] = []
    links: list[tuple[str, Any]] = []

    def note(name: str, link: Any) -> bool | None:
        links.append((name, link))
        return len(links) > _MOST_OBJECTS or None  # anything but None ends the walk

    if file.visititems_links(note):
        raise SettingError(f"the file holds more than the limit of {_MOST_OBJECTS:,} objects")
    for name, link in links:
        if not isinstance(link, h5py.HardLink):
            outside.append(name)
        elif isinstance(found := file[name], h5py.Dataset) and not name.startswith("#"):
            if found.is_virtual or found.external:
                outside.append(name)
            elif found.shape is not None:
                datasets[name] = found
    return datasets, outside


def _attributes(node: Any) -> dict[str, Any]:
    """Those that are one number or one string."""
    found = {}
    for name in node.attrs:
        try:
            attribute = node.attrs.get_id(name)
            if attribute.shape in ((), (1,)) and attribute.dtype.kind in "iufSO":
                found[name] = node.attrs[name]
        except (OSError, TypeError):
            continue  # of a type that NumPy lacks
    return found


def _is_plain(dataset: Any) -> bool:
    """Whether the samples lie in one run, exactly as NumPy would hold them."""
    if dataset.dtype.kind not in "iuf" or dataset.chunks or not dataset.id.get_storage_size():
        return False
    stored = dataset.id.get_type()
    return bool(dataset.id.get_offset() and stored.get_precision() == 8 * dataset.dtype.itemsize)


def _map(path: Path, dataset: Any) -> Mapped:
    offset, size = dataset.id.get_offset(), dataset.dtype.itemsize
    require_bytes(dataset.size * size, path.stat().st_size - offset)
    return Mapped(path, dataset.dtype, offset=offset, stride=size, count=dataset.size)


def _load(dataset: Any) -> NDArray[Any]:
    if dataset.chunks:
        _check_chunks(dataset)
    return np.asarray(dataset[()])


def _check_chunks(dataset: Any) -> None:
    """HDF5 inflates a chunk to its end, whatever size the data set gives for it."""
    require_room(size=math.prod(dataset.chunks) * dataset.dtype.itemsize)
    counts = (-(-whole // part) for whole, part in zip(dataset.shape, dataset.chunks, strict=True))
    if math.prod(counts) > _MOST_CHUNKS:
        raise SettingError(f"the data set has more than the limit of {_MOST_CHUNKS:,} chunks")
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
    packing = [code for code in filters if code not in (_SHUFFLE, _CHECKSUM, _SCALE_OFFSET)]
    if packing not in ([], [_DEFLATE], [_LZF]):
        raise SettingError(f"the data set is packed by filter {packing[-1]}: save it with gzip")
    if packing == [_DEFLATE]:
        chunks: list[Any] = []
        dataset.id.chunk_iter(chunks.append)
        if sum(chunk.size for chunk in chunks) * _DEFLATE_RATIO > MOST_BYTES:
            size = 0
            for chunk in chunks:
                if not chunk.filter_mask:
                    for piece in inflated(dataset.id.read_direct_chunk(chunk.chunk_offset)[1]):
                        require_room(size=(size := size + len(piece)))
