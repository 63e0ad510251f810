"""Fetches runs of a frozen record, and learns from doing so what the link costs."""

import logging
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..errors import InstrumentError
from ..notice import Notice
from .dialect import Dialect
from .plan import Tariff, per_request
from .record import MOST_POINTS, Codes, FrozenRecord, Unready, Unsuitable
from .scale import second_opinion

T = TypeVar("T")
log = logging.getLogger(__name__)

MARK = 256  # samples at the start of a record, by which it is told from another
SMALL_READ = 1024  # bytes, up to which a read times a request
# Bytes that time the throughput: at 1.6 MB/s they take longer than a request does.
NETWORK_PROBE, SERIAL_PROBE = 65536, 4096
LONGEST_PROBE = 1 << 20  # bytes, which time even a link so fast that they add little to a request
CLEARLY = 1.5  # times as long as another exchange, which jitter does not explain
FASTEST = 1e-9  # seconds a byte, for a link too fast to time
LEAST_CAP = 100  # samples; a reply cut shorter than this is a fault, and not a limit
OVERLAP = 16  # samples that show a short reply to have begun in the right place
RETRY_SECONDS = 0.02
DESCRIPTIONS = 4  # enough for two to agree after one that is damaged
# The stride is tried from a start that is no multiple of it, over most of the samples at hand.
TRIAL_COUNT, LEAST_TRIAL_STEP = 32, 3
# It is then timed on a comb like a measurement's: an eighth of a probe, across the whole record.
COMB_SHARE, COMB_TIMINGS = 8, 3
SLOW_COMB = 0.05  # seconds beyond its due, less than which is put down to jitter
DEAREST_COMB = 4  # requests; a measurement without a stride takes about so many times more of them


class Reader:
    """Lasts as long as a connection, and so does what it has learnt."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect, self.link = dialect, dialect.link
        self.requests = 0
        self.seen_acquiring = False  # at the first look after the latest arming
        self.latest_mark: Codes | None = None  # of the latest record that was read
        self.stride: bool | None = None if dialect.span else False  # None until it is tried
        self.probe = (SERIAL_PROBE if self.link.serial else NETWORK_PROBE) // self._code_bytes
        self._records: dict[int, FrozenRecord] = {}  # the latest of each channel
        self.doubts: dict[int, list[Notice]] = {}  # about the scale of each channel's record
        self._inspected: dict[int, FrozenRecord] = {}
        self._most = self._span = self._last_cap = 0
        self._comb_delays: deque[float] = deque(maxlen=COMB_TIMINGS)
        self._small_reads: deque[float] = deque(maxlen=31)
        self._large_reads: deque[tuple[int, float]] = deque(maxlen=16)

    @property
    def _record(self) -> FrozenRecord | None:
        return self._records.get(self.dialect.channel)

    @property
    def _code_bytes(self) -> int:
        return self.dialect.dtype.itemsize

    @property
    def timed(self) -> bool:
        """Whether the throughput is known: reads have taken clearly longer than bare requests."""
        return any(
            seconds > CLEARLY * self._request_cost or size >= min(LONGEST_PROBE, self._most)
            for size, seconds in self._large_reads
        )

    @property
    def request_in_doubt(self) -> bool:
        """One slow read may be the scope's way, or only a hiccup."""
        return len(self._small_reads) < 2 and self._request_cost > CLEARLY * self.link.latency

    @property
    def _request_cost(self) -> float:
        return statistics.median_low(self._small_reads or [self.link.latency])

    @property
    def tariff(self) -> Tariff:
        request = self._request_cost
        size = sum(size for size, _ in self._large_reads)
        transfer = sum(seconds - request for _, seconds in self._large_reads)
        sample = self._code_bytes * max(transfer / size if size else 0, FASTEST)
        worthwhile = self.stride and self.comb_delay <= DEAREST_COMB * request
        return Tariff(request, sample, self._most, self._span if worthwhile else 0)

    @property
    def comb_delay(self) -> float:
        """How much longer a strided read takes than a plain one of as many samples."""
        delay = min(self._comb_delays, default=0.0)
        return delay if delay > SLOW_COMB else 0.0

    def begin(self) -> FrozenRecord:
        """Describe the frozen record. A new description counts once it has come twice."""
        for _ in range(DESCRIPTIONS):
            before, record = self._record, self._when_ready(self.dialect.record)
            self._records[self.dialect.channel] = record
            if record == before:
                self._most = min(self.dialect.most, self.dialect.settings.max_read or MOST_POINTS)
                self._span = self.dialect.span
                self._inspect(record)
                return record
        raise InstrumentError(
            f"{self.link.resource} keeps changing its record's scale: is it being adjusted?"
        )

    def _inspect(self, record: FrozenRecord) -> None:
        """Look for a wrong mode or scale. Most can wait until the description changes."""
        dialect = self.dialect
        if self._inspected.get(dialect.channel) == record:
            if dialect.channel == dialect.settings.chosen[0]:
                dialect.require_plain_modes(dialect.unseen_modes)
            return
        dialect.require_on()
        dialect.require_plain_modes(dialect.unseen_modes + dialect.modes)
        dialect.require_transfer()
        self.doubts[dialect.channel] = second_opinion(dialect, record)
        self._inspected[dialect.channel] = record

    def require_described(self, record: FrozenRecord) -> None:
        """A knob turned after the description was read would give the samples a wrong scale."""
        now = self._when_ready(lambda: self.dialect.record(record.points))
        if (now, now.origin) != (record, record.origin):
            raise self.changed()

    def changed(self) -> InstrumentError:
        return InstrumentError(
            f"the record on {self.link.resource} changed while it was being read: keep other "
            "programs, and hands, off the scope during a measurement"
        )

    def mark(self) -> Codes | None:
        """A few samples of whatever record the scope holds, or None if it gives none."""
        self.dialect.select()
        count = min(MARK, self._record.points if self._record else MARK)
        try:
            codes = self.link.optional(lambda: self.dialect.glance(count))
        except Unready:
            return None
        return codes if codes is not None and len(codes) else None

    def read(self, run: range) -> Iterator[tuple[range, Codes]]:
        """Every sample of a run, a request at a time."""
        while run:
            asked = self._next_request(run)
            codes = self._fetch(asked)
            if len(codes) < len(asked):
                self._accept_cap(asked, codes)
            yield run[: len(codes)], codes
            run = run[len(codes) :]

    def read_unranged(self, points: int) -> Codes:
        """A whole record, from a scope that gives nothing less."""
        codes = self._fetch(range(points))
        if len(codes) < points:
            raise self._wrong_length(range(points), codes)
        self.dialect.study(codes)
        return codes

    def try_stride(self, head: Codes) -> None:
        """Compare a strided read with the start of the record, read plainly."""
        step = (min(len(head), self._span) // (TRIAL_COUNT + 2) - 1) | 1
        if step < LEAST_TRIAL_STEP:
            return
        run = range(step + step // 2, len(head), step)[:TRIAL_COUNT]
        expected = head[run]
        # What a scope would send if it ignored the stride, or counted it from somewhere else.
        mistakes = (head[run.start :], head[step::step], head[2 * step :: step])
        if any(np.array_equal(expected, mistake[: len(run)]) for mistake in mistakes):
            return  # this record cannot tell; the next may
        self.requests += 1
        codes = self.link.optional(lambda: self.dialect.fetch(run))
        self.stride = codes is not None and np.array_equal(codes, expected)
        if not self.stride:
            log.warning("%s does not keep to a stride, so none is used", self.link.resource)
            self.dialect.select()
        else:
            self._time_comb()

    def _time_comb(self) -> None:
        """A scope may have to walk its whole memory for one. A slow read may also be a hiccup."""
        assert self._record
        reach = min(self._record.points, self._span)
        comb = self._next_request(range(0, reach, reach * COMB_SHARE // self.probe + 2))
        for _ in range(COMB_TIMINGS):
            if reach > COMB_SHARE * self.probe and (self.comb_delay or not self._comb_delays):
                self._fetch(comb)

    def _next_request(self, run: range) -> range:
        assert self._record
        count = per_request(run, self._most, self._span)
        # A scope may round a strided count down, and so drop a sample near the record's end.
        run = run[: max(1, min(count, (self._record.points - run.start) // run.step))]
        return run if len(run) > 1 else range(run.start, run.start + 1)

    def _fetch(self, run: range) -> Codes:
        def attempt() -> Codes:
            self.requests += 1
            began = self.link.now()
            codes = self.dialect.fetch(run)
            if not len(codes):
                raise Unready("an empty block")
            self._note(run[: len(codes)], self.link.now() - began)
            return codes

        codes = self._when_ready(attempt)
        if len(codes) > len(run):
            raise self._wrong_length(run, codes)
        return codes

    def _note(self, run: range, seconds: float) -> None:
        size = len(run) * self._code_bytes
        if run.step > 1:
            tariff = self.tariff
            if size > SMALL_READ:
                self._comb_delays.append(seconds - tariff.request - len(run) * tariff.sample)
        elif size <= SMALL_READ:
            self._small_reads.append(seconds)
        elif size >= self.probe * self._code_bytes // 4:
            self._large_reads.append((size, seconds))

    def _accept_cap(self, asked: range, codes: Codes) -> None:
        """A short reply may be a silent limit, or a window that did not move. Tell which.

        A length that comes twice is a limit, and later reads of this record keep to it.
        """
        got = asked[: len(codes)]
        tail = got[-OVERLAP:] if got.step == 1 else range(got[-1], got[-1] + 1)
        if len(got) * got.step < LEAST_CAP or not np.array_equal(
            self._fetch(tail), codes[-len(tail) :]
        ):
            raise self._wrong_length(asked, codes)
        again, self._last_cap = len(got) == self._last_cap, len(got)
        if again and got.step == 1:
            self._most = len(got)
        elif again:
            self._span = len(got) * got.step

    def _wrong_length(self, run: range, codes: Codes) -> InstrumentError:
        return InstrumentError(
            f"{self.link.resource} sent {len(codes)} samples when asked for {len(run)} from sample "
            f"{run.start}: was it restarted or adjusted during the measurement?"
        )

    def _when_ready(self, attempt: Callable[[], T]) -> T:
        deadline = self.link.now() + self.link.timeout
        while True:
            try:
                return attempt()
            except Unsuitable as mode:
                raise self.dialect.unsuitable(str(mode)) from None
            except Unready as unready:
                if self.link.now() > deadline:
                    self.dialect.explain_failure()
                    raise InstrumentError(
                        f"{self.link.resource} has given {unready} for {self.link.timeout:g} s: "
                        f"check that channel {self.dialect.channel} is on and holds a record"
                    ) from None
            time.sleep(RETRY_SECONDS)
