"""Excel workbooks, read by openpyxl. A sheet is written out as text, and read like any table."""

import csv
import io
import warnings
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import IO, Any

from ...errors import SettingError
from ...notice import Notice
from .._channels import choose_channel
from .._guards import decoding, library, require_room, zip_members
from .._record import Record
from .._text import NoTable, read_table

NAME = ".xlsx"

# XML takes many times its size in memory and is slow to parse, hence limits of its own.
_MOST_BYTES = 256 << 20  # a full sheet of five columns
_MOST_HELD = 4 << 20  # of what is parsed in one piece: a row, or the styles and the list of sheets
_MOST_STRINGS = 64 << 20
_MOST_CELLS = 1 << 24  # blanks included, since a row is padded out to its last cell
_PIECE = 1 << 20
_ITEM_ENDS = (b"row>", b"si>")  # of a row and of a shared string, after which memory is freed
_MOST_RATIO = 50  # samples pack by about 5, and a sheet of one repeated number by about 20
_MOST_ROWS = 1 << 20  # Excel's own limit


class _Archive(zipfile.ZipFile):
    """openpyxl calls `read` for a part that it holds whole, and `open` for one that it streams."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        self._held = 0
        self._checked: set[str] = set()

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        self._held += self.getinfo(name).file_size
        _require_small(self._held)
        return super().read(name, pwd)

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        if name not in self._checked:
            self._checked.add(name)
            with super().open(name) as part:
                size = 0
                while piece := part.read(_PIECE):
                    size = 0 if any(end in piece for end in _ITEM_ENDS) else size + len(piece)
                    _require_small(size)
        return super().open(name, *arguments, **options)


def _require_small(size: int) -> None:
    if size > _MOST_HELD:
        raise SettingError(
            f"a row or the workbook's formatting takes more than the limit of {_MOST_HELD >> 20} "
            "MiB: save it as CSV"
        )


def recognises(path: Path, head: bytes) -> bool:
    is_named = path.suffix.lower() in (".xlsx", ".xlsm") or b"xl/" in head
    return head.startswith(b"PK\x03\x04") and is_named and b"xl/workbook.bin" not in head


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    """`channel` may name a sheet first, as Excel does: `Run 2!CH1`, or just `Run 2!`."""
    excel = library("openpyxl", "Excel workbooks").reader.excel
    _check_sizes(path)
    with decoding("workbook"), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        reader = excel.ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.archive = _Archive(file)
        reader.read()
        with closing(reader.wb) as book:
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
    members = zip_members(path)
    if not any(member.filename.startswith("xl/") for member in members):
        raise SettingError("the workbook is damaged: save it as CSV")
    size, packed = (sum(m.file_size for m in members), sum(m.compress_size for m in members))
    require_room(size=size, most=_MOST_BYTES)
    strings = (m.file_size for m in members if m.filename.endswith("Strings.xml"))
    require_room(size=sum(strings), most=_MOST_STRINGS)
    if size > max(4 * _MOST_HELD, _MOST_RATIO * packed):
        raise SettingError(
            f"it unpacks to more than the limit of {_MOST_RATIO} times its size: save it as CSV"
        )


def _as_text(sheet: Any) -> io.BytesIO:
    text = io.TextIOWrapper(raw := io.BytesIO(), "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    sheet.reset_dimensions()  # those that a file states are often wrong
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        cells += len(row)
        if number >= _MOST_ROWS or cells > _MOST_CELLS:
            raise SettingError(
                f"a sheet has more than the limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells"
            )
        is_blank = row.count(None) == len(row)
        writer.writerow(() if is_blank else ["" if c is None else _as_cell(c) for c in row])
        require_room(size=raw.tell(), most=_MOST_BYTES)
    text.detach()
    return raw


def _as_cell(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return " ".join(str(value).split())
