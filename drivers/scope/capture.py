"""One frozen record, read piece by piece or whole, whichever is cheaper."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...algo import Costs
from ..base import Capture, Notice, Times, Values, Window
from ..errors import InstrumentError, SettingError
from .held import Held
from .plan import Indices, Tariff, break_even, completion, cover
from .reader import MARK, Reader
from .record import Codes

SHALLOW_PROBES = 4  # a record no longer than so many probes of the link is not worth probing for
PROBE_GROWTH, MOST_PROBES = 4, 3  # 64 kB, 256 kB and 1 MB, until the throughput shows
FIRST_BLOCK = 4096  # samples that come with the mark, since a search by blocks starts with them
_ROUNDING = 1e-9  # forgiven where a duration was worked out from the rate


class ScopeCapture(Capture):
    """Times count from the record's first sample. Whatever is read is kept."""

    def __init__(self, reader: Reader, window: Window, download: str, before: Codes | None) -> None:
        """Of the channel that the dialect is turned to.

        `before` is the start of the record that the scope held before it was armed.
        """
        self._reader, self._channel, self._download = reader, reader.dialect.channel, download
        self._record = record = reader.begin()
        self._points = points = _points_within(window, record.points, record.interval)
        rate = float(f"{1 / record.interval:.15g}")  # 1e9, and not 999999999.9999999
        super().__init__(
            duration=points * record.interval,
            band=(0.0, rate / 2),
            tick=record.interval,
            unit=record.unit,
            sample_rate=rate,
            record_samples=points,
        )
        self.depth = record.points
        self.ended = self._repeated = False
        self._held = Held(reader.dialect.dtype)
        self._whole: Codes | None = None
        self._head = 0  # samples held from the start
        self._spent = 0.0  # seconds, by the tariff
        self._asked = self._clipped = 0
        self._earlier_requests = self._confirmed = reader.requests
        self._start(before)

    def _start(self, before: Codes | None) -> None:
        with self._reading():
            self._begin()
        # A scope stopped by hand while it is armed looks just like one that triggered.
        self._repeated = (
            before is not None
            and before.min() < before.max()
            and np.array_equal(before, self._codes(np.arange(min(len(before), self._points))))
        )
        if self._marked:
            self._reader.latest_mark = self._codes(np.arange(min(MARK, self._points)))
        self._note()

    def _begin(self) -> None:
        reader = self._reader
        shallow = not reader.timed and self._points <= SHALLOW_PROBES * reader.probe
        if self._only_whole or (self._download == "auto" and shallow):
            self._complete()
            return
        if not reader.timed:
            self._time_link()
        # A stride lowers the break-even, so it is tried before a download is chosen.
        hoped = replace(reader.tariff, span=reader.dialect.span)
        if reader.stride is None and not self._cheaper_whole(hoped):
            self._extend_head(reader.probe)
            reader.try_stride(self._codes(np.arange(self._head)))
        if self._cheaper_whole(reader.tariff):
            self._complete()
            return
        self._extend_head(MARK if reader.tariff.span else FIRST_BLOCK)
        self._quote()

    def _cheaper_whole(self, tariff: Tariff) -> bool:
        return self._download == "auto" and self._points <= break_even(tariff)

    @property
    def _only_whole(self) -> bool:
        return self._download == "always" or not self._reader.dialect.ranged

    def _quote(self) -> None:
        tariff = self._reader.tariff
        request = tariff.request + (self._reader.comb_delay if tariff.span else 0)
        span = tariff.span * self._record.interval or math.inf
        self.costs = Costs("stored", request, tariff.sample, stride=bool(tariff.span), span=span)

    def _time_link(self) -> None:
        """Time a request and the throughput, with reads that a download would need anyway."""
        reader = self._reader
        self._extend_head(MARK)
        if reader.request_in_doubt:
            self._extend_head(2 * MARK)
        for attempt in range(MOST_PROBES):
            if not reader.timed:
                self._extend_head(self._head + reader.probe * PROBE_GROWTH**attempt)

    def read(self, times: Times) -> Values:
        indices = np.rint(np.asarray(times) / self._record.interval).astype(np.int64)
        if len(indices) and not 0 <= indices.min() <= indices.max() < self._points:
            raise ValueError(f"times must lie within the capture's {self.duration:g} s")
        if self._whole is None:
            tariff = self._reader.tariff
            runs = cover(indices, ~self._held.look_up(indices)[1], tariff)
            self._spent += tariff.cost(runs)
            # Changing over once the pieces would cost a download never costs more than two.
            rest = tariff.cost([range(self._head, self._points)]) - tariff.request
            with self._reading():
                if self._only_whole or (self._download == "auto" and self._spent >= rest):
                    self._complete()
                else:
                    self._take(part for run in runs for part in self._held.lacking(run))
        values = self._record.volts(self._codes(indices))
        self._asked += len(values)
        self._clipped += int(np.isnan(values).sum())
        self._note()
        return values

    def finish(self) -> None:
        """Read the record's first samples again, unless it came in one reply, and its scales."""
        reader = self._reader
        if reader.requests == self._confirmed:
            return
        with self._reading():
            if self._marked and reader.requests - self._earlier_requests > 1:
                self._take([range(min(MARK, self._points))])
            elif self.channels and reader.dialect.running():
                raise reader.changed()
        for capture in (*self.channels.values(), self):
            assert isinstance(capture, ScopeCapture)
            with capture._reading():
                reader.require_described(capture._record)
        self._confirmed = reader.requests

    @property
    def _gone(self) -> bool:
        return self.ended

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn the scope to this channel, and count the requests made meanwhile as its own."""
        if self._gone:
            raise InstrumentError(f"{self._reader.link.resource} no longer holds this capture")
        self._reader.dialect.turn_to(self._channel)
        earlier = self._reader.requests
        yield
        self.reads += self._reader.requests - earlier

    def _extend_head(self, points: int) -> None:
        run = range(self._head, min(points, self._points))
        self._take([run])
        self._head += len(run)

    @property
    def _marked(self) -> bool:
        """Whether the first samples are held, and can be read again."""
        return self._reader.dialect.ranged and (self._head > 0 or self._whole is not None)

    def _codes(self, indices: Indices) -> Codes:
        return self._held.look_up(indices)[0] if self._whole is None else self._whole[indices]

    def _complete(self) -> None:
        reader, held = self._reader, self._held
        if reader.dialect.ranged:
            whole = np.empty(self._points, reader.dialect.dtype)
            held.copy_to(whole)
            for run in completion([run for run, _ in held.pieces], self._points, reader.tariff):
                for piece, codes in reader.read(run):
                    whole[piece.start : piece.stop] = codes
            if not held.agrees_with(whole):
                raise reader.changed()
            held.pieces = [(range(len(whole[:MARK])), whole[:MARK])]
        else:
            whole = reader.read_unranged(self.depth)
        self._whole, self.costs = whole, Costs(held=True)

    def _take(self, runs: Iterable[range]) -> None:
        for run in runs:
            for piece, codes in self._reader.read(run):
                if not self._held.add(piece, codes):
                    raise self._reader.changed()

    def _note(self) -> None:
        self.warnings[:] = self._reader.dialect.warnings
        if self._repeated:
            sentence = (
                "the record begins exactly as the one before arming did: unless the signal repeats "
                "without noise, the scope was stopped by hand and this record is old"
            )
            self.warnings.append(Notice("old_record", sentence))
        self._note_channel()

    def _note_channel(self) -> None:
        self.warnings += self._reader.doubts[self._channel]
        if self._clipped:
            sentence = (
                f"{self._clipped} of {self._asked} samples were clipped or missing: "
                "they are left out, but choose a coarser vertical scale"
            )
            self.warnings.append(Notice("clipped", sentence))


class FurtherChannel(ScopeCapture):
    """Another channel of the reference's acquisition. It reads nothing until it is asked."""

    def __init__(
        self, reader: Reader, channel: int, window: Window, download: str, reference: ScopeCapture
    ) -> None:
        self._reference = reference
        reader.dialect.turn_to(channel)
        super().__init__(reader, window, download, None)

    def _start(self, before: Codes | None) -> None:
        reader, channel, reference = self._reader, self._channel, self._reference
        if (self.depth, self.tick) != (reference.depth, reference.tick):
            raise InstrumentError(
                f"channel {channel} of {reader.link.resource} has {self.depth} points at "
                f"{self.sample_rate:g} Hz, but the reference has {reference.depth} at "
                f"{reference.sample_rate:g} Hz: they must come from one acquisition"
            )
        if reader.timed and not self._only_whole:
            self._quote()
        self._note()

    def finish(self) -> None:
        self._reference.finish()

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Samples taken later than the reference's make a tone seem ahead."""
        late = self._record.origin - self._reference._record.origin
        return np.exp(2j * np.pi * frequencies * late)

    @property
    def _gone(self) -> bool:
        return self._reference._gone

    def _note(self) -> None:
        self.warnings.clear()  # what is true of the whole scope is said once, by the reference
        self._note_channel()


def _points_within(window: Window, points: int, interval: float) -> int:
    if window.duration is None:
        return points
    wanted = window.duration / interval
    if wanted > points * (1 + _ROUNDING) + 0.5:
        raise SettingError(
            f"duration is {window.duration:g} s, but the scope's record lasts "
            f"{points * interval:g} s: shorten it, leave it out, or slow the timebase"
        )
    return max(1, min(points, round(wanted)))
