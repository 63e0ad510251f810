"""A table of text in a gzip file, which is unpacked as it is read."""

import gzip
from pathlib import Path

from ...errors import SettingError
from .._guards import decoding, require_room
from .._record import Record
from .._text import is_text, read_table

NAME = "gzipped text"

_PIECE = 1 << 22
_HEADER_LINES = 2000


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b\x08")


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    with gzip.open(path) as file:
        # Unpacking is far quicker than parsing, so the whole is measured and checked first.
        with decoding("gzip file"):
            head = file.read(4096)
            if not is_text(head):
                raise SettingError("the gzip file holds no table of text: unpack it")
            lines = 0
            while piece := file.read(_PIECE):
                lines += piece.count(b"\n") or piece.count(b"\r")
                require_room(size=file.tell(), samples=lines - _HEADER_LINES)
        return read_table(file, channel, rate)
