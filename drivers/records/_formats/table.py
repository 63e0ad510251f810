"""CSV and other tables of text."""

from pathlib import Path

from .._record import Record
from .._text import is_text, read_table

NAME = "CSV"


def recognises(path: Path, head: bytes) -> bool:
    return is_text(head) and path.suffix.lower() not in (".wav", ".npy")


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    with path.open("rb") as file:
        return read_table(file, channel, rate)
