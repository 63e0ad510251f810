"""What stands between a file and the library that reads it: size limits, and plain errors."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import SettingError

# With the copies that reading makes, a file at both limits still opens within 2 GB.
MOST_BYTES = 512 << 20
MOST_SAMPLES = 1 << 25

_PIECE = 1 << 14  # deflate expands a thousandfold at most, so this gives 16 MiB


def require_room(*, size: int = 0, samples: int = 0, most: int = MOST_BYTES) -> None:
    """Refuse to unpack so many bytes, or to hold so many samples of a channel."""
    remedy = "save a shorter stretch, or use WAV, .npy or SigMF, which have no limit"
    if size > most:
        raise SettingError(f"it unpacks to more than the limit of {most >> 20} MiB: {remedy}")
    if samples > MOST_SAMPLES:
        raise SettingError(f"it holds more than the limit of {MOST_SAMPLES:,} samples: {remedy}")


def inflated(data: bytes | memoryview) -> Iterator[bytes]:
    """A zlib stream in pieces, so that the caller can stop at a limit."""
    stream = zlib.decompressobj()
    for start in range(0, len(data), _PIECE):
        yield stream.decompress(data[start : start + _PIECE])


def zip_members(path: Path) -> list[zipfile.ZipInfo]:
    """The members, none of which `zipfile` will unpack beyond its stated size."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise SettingError(
            "the archive is truncated or damaged: copy it again, or save it as CSV"
        ) from None
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise SettingError("the archive is packed by an unusual method: unpack it")
    return members


def library(module: str, files: str) -> Any:
    """A module of the optional extra."""
    try:
        return import_module(module)
    except (ImportError, OSError):
        raise SettingError(
            f"{files} need the optional extra: pip install 'sparsescope[files]'"
        ) from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Libraries raise whatever a damaged file leads them to, so each error becomes a refusal."""
    try:
        yield
    except (SettingError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        if isinstance(error.__cause__, SettingError):  # one of our limits, met within the library
            raise error.__cause__ from None
        cause = re.split(r"\. |\n", str(error))[0][:160] or type(error).__name__
        raise SettingError(f"the {kind} is truncated, damaged or unsupported ({cause})") from None
