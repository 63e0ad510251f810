"""National Instruments' TDMS, read by npTDMS, which also applies a channel's scaling."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...notice import Notice
from .._arrays import Array, read_arrays
from .._guards import decoding, library
from .._record import Record

NAME = "TDMS"

_LOGGERS = ("nptdms.reader", "nptdms.tdms_segment", "nptdms.types")


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"TDSm")


def read(path: Path, channel: str | None, rate: float | None) -> Record:
    nptdms = library("nptdms", "TDMS files")
    # Given a name instead of an open file, npTDMS would trust any index file beside it.
    with (
        decoding("TDMS file"),
        _complaints() as complaints,
        path.open("rb") as file,
        nptdms.TdmsFile.open(file) as tdms,
    ):
        groups = [group for group in tdms.groups() if group.channels()]
        arrays = [
            Array(
                f"{group.name}/{one.name}",
                (len(one),),
                one.dtype,
                one.read_data,
                (one.properties, group.properties, tdms.properties),
                name=one.name if len(groups) == 1 else "",
            )
            for group in groups
            for one in group.channels()
        ]
        record = read_arrays(arrays, channel, rate)
    if not complaints:
        return record
    warning = Notice("truncated", f"the file may be truncated or damaged ({complaints[0]:.80})")
    return replace(record, warnings=(*record.warnings, warning))


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """npTDMS reads what it can of a damaged file, and says so only in its log."""
    found: list[str] = []

    def keep(entry: logging.LogRecord) -> bool:
        if entry.levelno >= logging.WARNING:
            found.append(entry.getMessage())
        return entry.levelno < logging.WARNING

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(keep)
    try:
        yield found
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(keep)
