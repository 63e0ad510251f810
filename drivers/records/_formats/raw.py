"""Samples with no header, whose type and rate the user gives."""

from pathlib import Path

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel, numbered
from .._mapped import Mapped
from .._record import FULL_SCALE, Record, settle_rate
from ..datatype import parse_datatype
from . import flac, hdf5, npy, tdms, wav

_WITH_HEADERS = (wav, flac, npy, hdf5, tdms)


def read(path: Path, head: bytes, channel: str | None, rate: float | None, format: str) -> Record:
    datatype, names = parse_datatype(format), numbered(1)
    for other in _WITH_HEADERS:
        if other.recognises(path, head):
            raise SettingError(f"this is a {other.NAME} file, not raw samples: leave out --format")
    size = datatype.dtype.itemsize
    count, spare = divmod(path.stat().st_size, size)
    warnings: list[str] = []
    if spare:
        warning = f"the file ends within a {format} sample: it is truncated, or in another format"
        warnings.append(Notice("truncated", warning))
    return Record(
        samples=Mapped(
            path, datatype.dtype, offset=0, stride=size, count=count, decode=datatype.decode
        ),
        rate=settle_rate(None, rate, warnings),
        unit=FULL_SCALE,
        channel=names[choose_channel(names, channel)],
        channels=names,
        real=datatype.real,
        warnings=tuple(warnings),
    )
