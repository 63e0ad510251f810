"""Samples left on disk and fetched through a memory map."""

import mmap
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InstrumentError, SettingError

Decoder = Callable[[NDArray[Any]], NDArray[Any]]

_REGION = 2 << 20  # the most that the kernel maps in around one touched byte
_RESIDENT_REGIONS = 16  # touched before the pages are handed back


class Mapped:
    """`count` items of `dtype`, `stride` bytes apart from `offset`, which `decode` makes values."""

    def __init__(
        self,
        path: Path,
        dtype: np.dtype[Any],
        *,
        offset: int,
        stride: int,
        count: int,
        decode: Decoder = np.asarray,
    ) -> None:
        if count == 0:
            raise SettingError("the file holds no samples")
        self._path, self._stride, self._decode = path.absolute(), stride, decode
        with path.open("rb") as file:
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            self._opened = os.fstat(file.fileno())
        self._items = np.ndarray((count,), dtype, self._map, offset, (stride,))
        self._advise("MADV_RANDOM")

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, indices: NDArray[np.int64], /) -> NDArray[Any]:
        self._require_unchanged()
        if len(self._map) <= _REGION * _RESIDENT_REGIONS:
            return self._decode(self._items[indices])
        moves = np.flatnonzero(np.diff(indices * self._stride // _REGION)) + 1
        parts = []
        for batch in np.split(indices, moves[_RESIDENT_REGIONS - 1 :: _RESIDENT_REGIONS]):
            parts.append(self._decode(self._items[batch]))
            self._advise("MADV_DONTNEED")
        return np.concatenate(parts)

    def _require_unchanged(self) -> None:
        """Touching a page that has been cut off the file would kill the process with SIGBUS."""
        if self._map.size() < self._opened.st_size:
            raise InstrumentError(f"{self._path}: the file was truncated while it was being read")
        try:
            now = self._path.stat()
        except OSError:
            return  # renamed or deleted, which leaves the mapped contents as they were
        rewritten = now.st_mtime_ns != self._opened.st_mtime_ns and now.st_size == len(self._map)
        if rewritten and os.path.samestat(now, self._opened):
            raise InstrumentError(f"{self._path}: the file was rewritten while it was being read")

    def _advise(self, advice: str) -> None:
        if hasattr(mmap, advice):
            self._map.madvise(getattr(mmap, advice))


def require_bytes(promised: int, present: int) -> None:
    if present < promised:
        raise SettingError(
            f"the file is truncated: its header promises {promised:,} bytes of samples, "
            f"but {max(present, 0):,} are there"
        )
