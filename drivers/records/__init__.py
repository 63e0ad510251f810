"""Recordings on disk, each read rightly or refused by name.

`_formats` has a module for each kind of file. Those that hold a table go through `_text`, those
that hold named arrays through `_arrays`, and any column of times through `_time`.
"""

import math
import os
import stat
from dataclasses import replace
from pathlib import Path

from ..errors import SettingError
from ..notice import Notice
from ._formats import format_of, raw
from ._record import Record

__all__ = ["Record", "open_record"]

_HEAD_BYTES = 4096
_USUAL_RATES = (1e-5, 3e11)  # from a daily logger to beyond the fastest real-time scope
_FASTEST = 1e14  # beyond a sampling scope's equivalent time too


def open_record(
    path: str | os.PathLike[str],
    *,
    channel: str | int | None = None,
    rate: float | None = None,
    format: str | None = None,
) -> Record:
    """One channel of a file, by default the first. `rate` supplies or replaces the file's own.

    `format` is a SigMF datatype such as `ri16_le`, for a file of samples with no header.
    """
    path, wanted = Path(path), None if channel is None else str(channel)
    if rate is not None and not 0 < rate < math.inf:
        raise SettingError(f"rate must be a positive number of hertz, not {rate!r}")
    try:
        head = _head_of(path)
        if format is not None:
            return raw.read(path, head, wanted, rate, format)
        record = format_of(path, head).read(path, wanted, rate)
        return record if rate else _with_rate_checked(record)
    except FileNotFoundError as error:
        raise SettingError(f"{error.filename or path}: no such file") from None
    except OSError as error:
        raise SettingError(f"{error.filename or path}: {error.strerror or error}") from None
    except MemoryError:
        raise SettingError(f"{path}: there is not enough memory to read it") from None
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


def _head_of(path: Path) -> bytes:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):
        kind = "a directory" if stat.S_ISDIR(mode) else "a pipe or a device"
        raise SettingError(f"this is {kind}, not a file")
    with path.open("rb") as file:
        if head := file.read(_HEAD_BYTES):
            return head
    raise SettingError("the file is empty")


def _with_rate_checked(record: Record) -> Record:
    if _USUAL_RATES[0] <= record.rate <= _USUAL_RATES[1]:
        return record
    claim = f"the file gives {record.rate:.3g} samples a second"
    if record.rate > _FASTEST:
        raise SettingError(
            f"{claim}, which no instrument takes: correct its unit of time, or pass --rate HZ"
        )
    doubt = Notice("unusual_rate", f"{claim}, which few instruments take: check its unit of time")
    return replace(record, warnings=(*record.warnings, doubt))
