"""Excel workbooks, read by openpyxl. A sheet is written out as text, and read like any table."""

import csv
import io
import warnings
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel
from .._guards import decoding, library, require_room, zip_members
from .._record import Record
from .._text import NoTable, read_table

NAME = ".xlsx"

# XML takes many times its size in memory and is slow to parse, hence limits of its own.
_MOST_BYTES = 256 << 20  # a full sheet of five columns
_MOST_HELD = 16 << 20  # of parts that are held whole, such as the styles and the strings
_MOST_RATIO = 50  # samples pack by about 5, and a sheet of one repeated number by about 20
_MOST_ROWS = 1 << 20  # Excel's own limit


def recognises(path: Path, head: bytes) -> bool:
    is_named = path.suffix.lower() in (".xlsx", ".xlsm") or b"xl/" in head
    return head.startswith(b"PK\x03\x04") and is_named and b"xl/workbook.bin" not in head


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    """`channel` may name a sheet first, as Excel does: `Run 2!CH1`, or just `Run 2!`."""
    openpyxl = library("openpyxl", "Excel workbooks")
    _check_sizes(path)
    with decoding("workbook"), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheets = book.worksheets
            if channel and "!" in channel:
                title, _, channel = channel.rpartition("!")
                sheets = [sheets[choose_channel([sheet.title for sheet in sheets], title)]]
            for sheet in sheets:
                try:
                    record = read_table(_as_text(sheet), channel or None, rate, separator="\t")
                except NoTable:
                    continue
                if len(sheets) == 1:
                    return record
                warning = f"sheet {sheet.title} was read: name another as channel 'SHEET!CHANNEL'"
                return replace(record, warnings=(*record.warnings, Notice("sheet_chosen", warning)))
    raise SettingError("no column of numbers was found in the workbook")


def _check_sizes(path: Path) -> None:
    members = [m for m in zip_members(path) if not m.filename.startswith("xl/media/")]
    if not any(member.filename.startswith("xl/") for member in members):
        raise SettingError("the workbook is damaged: save it as CSV")
    size, packed = (sum(m.file_size for m in members), sum(m.compress_size for m in members))
    require_room(size=size, most=_MOST_BYTES)
    held = (m.file_size for m in members if m.filename.endswith(("Strings.xml", "styles.xml")))
    require_room(size=sum(held), most=4 * _MOST_HELD)
    if size > max(_MOST_HELD, _MOST_RATIO * packed):
        raise SettingError(
            f"it unpacks to more than the limit of {_MOST_RATIO} times its size: save it as CSV"
        )


def _as_text(sheet: Any) -> io.BytesIO:
    text = io.TextIOWrapper(raw := io.BytesIO(), "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    sheet.reset_dimensions()  # those that a file states are often wrong
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MOST_ROWS:
            raise SettingError(f"a sheet has more than the limit of {_MOST_ROWS:,} rows")
        writer.writerow(map(_as_cell, row if any(cell is not None for cell in row) else ()))
        require_room(size=raw.tell(), most=_MOST_BYTES)
    text.detach()
    return raw


def _as_cell(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else " ".join(str(value).split())
