"""Proves a dialect on a real scope, by reading one frozen record in every way that it might be."""

from collections.abc import Iterator

import numpy as np

from .._channels import channel_name
from ..errors import InstrumentError
from ..verification import Finding
from .reader import Reader
from .record import Codes

PIECE = 500  # samples
STEPS = (2, 7, 100)  # and one that crosses the whole record
FURTHEST_SLIP = 4  # samples that a piece is slid by, to explain a mismatch
LEAST_CHANGES = 0.01  # of neighbouring samples; with fewer, a piece matches wherever it lies


def findings(reader: Reader) -> Iterator[Finding]:
    """The scope must hold a frozen record."""
    dialect = reader.dialect
    for channel in dialect.settings.chosen:
        dialect.turn_to(channel)
        prefix = f"{channel_name(channel)} " * (len(dialect.settings.chosen) > 1)
        for finding in _Trial(reader).findings():
            yield finding._replace(subject=prefix + finding.subject)


class _Trial:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._dialect = reader, reader.dialect
        self._record = reader.begin()
        self._whole: Codes = np.empty(0)

    def findings(self) -> Iterator[Finding]:
        yield self._scale()
        yield self._download()
        if np.mean(self._whole[1:] != self._whole[:-1]) < LEAST_CHANGES:
            yield Finding("signal", False, "too flat to prove anything: connect a signal")
            return
        yield self._ranges()
        if self._dialect.span:
            yield self._strides()
        yield from self._other_widths()
        self._reader.require_described(self._record)

    def _scale(self) -> Finding:
        if doubts := self._reader.doubts[self._dialect.channel]:
            return Finding("scale", False, "; ".join(doubts))
        if not (shown := self._dialect.volts_per_division()):
            return Finding("scale", None, "the scope gives no volts a division")
        return Finding("scale", True, f"agrees with {shown:g} {self._record.unit} a division")

    def _download(self) -> Finding:
        reader, points = self._reader, self._record.points
        began = reader.link.now()
        if self._dialect.ranged:
            self._whole = np.concatenate([codes for _, codes in reader.read(range(points))])
        else:
            self._whole = reader.read_unranged(points)
        seconds = reader.link.now() - began
        speed = f"{self._whole.nbytes / seconds / 1e6:.3g} MB/s"
        return Finding("download", True, f"{points:,} points in {seconds:.3g} s, {speed}")

    def _ranges(self) -> Finding:
        for warning in self._dialect.warnings:
            if warning.code == "range_mismatch":
                return Finding("ranges", False, warning)
        if not self._dialect.ranged:
            return Finding("ranges", None, "none are used")
        points = self._record.points
        starts = (points // 2, 0, 1, points // 7, max(0, points - PIECE), points - 1, points // 3)
        runs = [range(points)[start : start + PIECE] for start in starts]
        return self._compare("ranges", runs)

    def _strides(self) -> Finding:
        points = self._record.points
        steps = (*STEPS, min(points, self._dialect.span) // PIECE + 3)
        starts = (1, points // 3 + 1)
        runs = [range(start, points, step)[:PIECE] for step in steps for start in starts]
        return self._compare("strides", runs)

    def _compare(self, subject: str, runs: list[range]) -> Finding:
        reader = self._reader
        began, requests = reader.link.now(), reader.requests
        for run in runs:
            if fault := self._fault(run):
                place = f"{len(run)} samples from {run.start}" + f" by {run.step}" * (run.step > 1)
                self._dialect.select()
                return Finding(subject, False, f"{place}: {fault}")
        each = 1000 * (reader.link.now() - began) / (reader.requests - requests)
        return Finding(subject, True, f"{len(runs)} match the download, at {each:.3g} ms a request")

    def _fault(self, run: range) -> str | None:
        link = self._reader.link
        try:
            pieces = link.optional(lambda: [codes for _, codes in self._reader.read(run)])
        except InstrumentError as error:
            if not link.in_step:
                raise
            return str(error)
        if pieces is None:
            return "the scope did not answer"
        return _explain(np.concatenate(pieces), run, self._whole)

    def _other_widths(self) -> Iterator[Finding]:
        dialect = self._dialect
        for bits, dtype in dialect.code_types.items():
            if np.dtype(dtype) != dialect.dtype:
                update = {"bits": bits, "channel": dialect.channel, "channels": ()}
                settings = dialect.settings.model_copy(update=update)
                yield self._width(bits, Reader(type(dialect)(dialect.link, settings)))

    def _width(self, bits: int, reader: Reader) -> Finding:
        record = reader.begin()
        run = range(record.points)[record.points // 2 :][: 20 * PIECE]
        if reader.dialect.ranged:
            codes = np.concatenate([codes for _, codes in reader.read(run)])
        else:
            codes = reader.read_unranged(record.points)[run.start : run.stop]
        if record.points != self._record.points:
            return Finding(f"{bits} bits", False, f"the record has {record.points:,} points")
        apart = abs(record.volts(codes) - self._record.volts(self._whole[run.start : run.stop]))
        code = max(abs(record.gain), abs(self._record.gain))
        worst = np.nanmax(apart, initial=0) / code
        # One width may be rounded and the other cut, and each scale has its own rounding.
        return Finding(f"{bits} bits", bool(worst < 2), f"differ by at most {worst:.2g} codes")


def _explain(codes: Codes, run: range, whole: Codes) -> str | None:
    """Why a piece differs from the download, or None if it does not."""

    def is_at(start: int, step: int) -> bool:
        there = whole[start::step][: len(codes)]
        return start >= 0 and len(there) > 0 and np.array_equal(there, codes[: len(there)])

    if is_at(run.start, run.step):
        return None
    if run.step > 1 and is_at(run.start, 1):
        return "the scope ignores the stride"
    if run.step > 1 and is_at(run.start - run.start % run.step, run.step):
        return "the scope counts the stride from the start of the record"
    for slip in range(-FURTHEST_SLIP, FURTHEST_SLIP + 1):
        if is_at(run.start + slip, run.step):
            return f"they lie {slip:+d} from there in the download, so the index base is wrong"
    return "they differ from the download"
