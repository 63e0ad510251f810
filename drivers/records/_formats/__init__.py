"""The kinds of file. To add one, write a module like `flac` and list it in `FORMATS`."""

from pathlib import Path
from typing import Protocol

from ...errors import SettingError
from .._record import Record
from . import (
    comtrade,
    flac,
    gzip,
    hdf5,
    makers,
    matlab,
    npy,
    npz,
    sigmf,
    spice,
    table,
    tdms,
    wav,
    xlsx,
)
from ._unread import refuse_if_known


class Format(Protocol):
    NAME: str

    def recognises(self, path: Path, head: bytes) -> bool:
        """Go by the contents where they tell: scopes reuse suffixes, and people change them."""

    def read(self, path: Path, channel: str | None, rate: float | None) -> Record:
        """One channel, or a `SettingError`. `rate` is the user's, if there is one."""


# The first to recognise a file reads it, so those that go by a signature stand first.
FORMATS: tuple[Format, ...] = (
    sigmf,
    wav,
    flac,
    npy,
    npz,
    xlsx,
    gzip,
    hdf5,
    matlab,
    tdms,
    spice,
    comtrade,
    makers,
    table,
)


def format_of(path: Path, head: bytes) -> Format:
    found = next((format for format in FORMATS if format.recognises(path, head)), None)
    if found in (None, makers, table):
        refuse_if_known(path, head)
    if found is None:
        raise SettingError(
            "the file is damaged, or in none of the formats that are read "
            f"({', '.join(format.NAME for format in FORMATS)}): "
            "for samples with no header, pass --format and --rate"
        )
    return found
