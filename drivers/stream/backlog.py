"""The latest unbroken run of a stream, in a ring of fixed size, shared between two threads.

A frame is one sample of every channel. Frames are numbered from the first that came.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InstrumentError

SLACK = 0.5  # seconds held beyond a window, at least, since sources send in bursts
MOST_SLACK_BYTES = 1 << 26
PAUSE = 0.25  # seconds that samples may be overdue; a source's own buffers hold little more
CLOCK_ERROR = 0.01  # of a source's rate; what it gains within this is not put by for a pause
SLOW = 0.05  # of the rate, a shortfall that no clock explains
TRIES = 3  # windows' durations spent waiting for one that is unbroken


@dataclass(frozen=True)
class Piece:
    """A window, and what became of the stream since the one before."""

    frames: NDArray[np.uint8]  # a row for each
    first: int
    skipped: int  # frames that came, but were in no window
    gaps: int
    last_gap: str  # its cause
    slow_rate: float | None  # at which frames came, if that was clearly under their own


class Backlog:
    """Windows follow one another for as long as they are taken before the ring overflows."""

    def __init__(
        self, name: str, frame_bytes: int, rate: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._name, self._frame_bytes, self._rate, self._clock = name, frame_bytes, rate, clock
        self._changed = threading.Condition()
        self._ring = np.empty((0, frame_bytes), np.uint8)
        self._length = 0  # of a window
        self._oldest = self._end = 0  # of the frames that are held, unbroken and untaken
        self._taken_to: int | None = None
        self._spare: tuple[int, NDArray[np.uint8], float] | None = None  # from before a gap
        self._gaps, self._last_gap = 0, ""
        self._failure: Exception | None = None
        self._heard = self._listened = clock()
        self._was_away = False  # whether pouring was held up since frames last came
        self._doubted_until = 0.0
        self._lead = 0.0  # seconds by which the frames so far are early
        self._timed_from: tuple[float, int] | None = None

    # For the thread that pours

    def listen(self) -> None:
        """Called between looks at the source, to tell its pauses from our own."""
        now = self._clock()
        self._was_away |= now - self._listened > PAUSE
        self._listened = now

    def add(self, data: bytes | memoryview) -> None:
        """Whole frames."""
        frames = np.frombuffer(data, np.uint8).reshape(-1, self._frame_bytes)
        with self._changed:
            sound = self._keep_time(len(frames) / self._rate)
            self._end += len(frames)
            room = len(self._ring)
            for part, places in self._stretches(self._end - min(len(frames), room), self._end):
                self._ring[places] = frames[-room:][part]
            self._oldest = max(self._oldest, self._end - room * sound)
            self._timed_from = self._timed_from or (self._heard, self._end)
            if self._end - self._oldest >= self._length:
                self._spare = None
                self._changed.notify()

    def _keep_time(self, seconds: float) -> bool:
        """Note a pause before frames that last so long, and say whether they can be trusted.

        After a pause of our own, the source's buffers empty first, and any loss lies among them.
        """
        self.listen()
        now, was_away, self._was_away = self._listened, self._was_away, False
        self._lead -= (now - self._heard) * (1 + CLOCK_ERROR)
        if self._end and self._lead < -PAUSE:
            self.gap(f"a pause of {now - self._heard:.2g} s" + " in reading" * was_away)
            self._doubted_until = max(self._doubted_until, now + PAUSE * was_away)
        if doubted := now < self._doubted_until:
            self._doubted_until += seconds / 2  # so it ends only once they come in real time
        self._heard, self._lead = now, (0 if doubted else max(self._lead, 0)) + seconds
        return not doubted

    def gap(self, cause: str) -> None:
        """What comes next may not follow from what came before."""
        with self._changed:
            if self._end - self._oldest >= self._length:
                first = self._end - self._length
                self._spare = first, self._copy(first), self._heard
            self._gaps, self._last_gap = self._gaps + 1, cause
            self._oldest, self._timed_from = self._end, None

    def forget(self) -> None:
        """What has come is not to be trusted."""
        with self._changed:
            self._oldest, self._spare = self._end, None

    def fail(self, error: Exception) -> None:
        """Nothing more will come. The error is raised when no window is left."""
        with self._changed:
            self._failure = error
            self._changed.notify()

    # For the thread that measures

    def resize(self, length: int) -> None:
        """Hold windows of so many frames from now on."""
        slack = min(round(SLACK * self._rate), MOST_SLACK_BYTES // self._frame_bytes)
        with self._changed:
            if length != self._length:
                self._ring = np.empty((length + max(length, slack), self._frame_bytes), np.uint8)
                self._length = length
                self.forget()

    def take(self, timeout: float, silence: Callable[[], str]) -> Piece:
        """The next window. One that ended more than `timeout` ago is too old to count."""
        with self._changed:
            began = self._clock()
            allowed = timeout + TRIES * self._length / self._rate
            while not (piece := self._ready(timeout)):
                if self._failure:
                    raise self._failure
                now = self._clock()
                if now > self._heard + timeout:
                    what = "stalled: it has sent no samples" if self._end else "sent no samples"
                    raise InstrumentError(
                        f"{self._name} {what} for {now - self._heard:.2g} s{silence()}"
                    )
                if now > began + allowed:
                    raise InstrumentError(self._why_no_window(allowed))
                self._changed.wait(min(self._heard + timeout, began + allowed) - now)
            return piece

    def _ready(self, timeout: float) -> Piece | None:
        recent, held = self._clock() - timeout, self._end - self._oldest
        if held >= self._length and self._heard >= recent:
            # Once the ring has overflowed, there is no thread of windows left to keep.
            first = self._end - self._length if held == len(self._ring) else self._oldest
            self._oldest = first + self._length
            return self._piece(first, self._copy(first))
        spare, self._spare = self._spare, None
        return self._piece(*spare[:2]) if spare and spare[2] >= recent else None

    def _piece(self, first: int, frames: NDArray[np.uint8]) -> Piece:
        skipped = 0 if self._taken_to is None else first - self._taken_to
        gaps, self._gaps, self._taken_to = self._gaps, 0, first + len(frames)
        return Piece(frames, first, skipped, gaps, self._last_gap, self._slow_rate())

    def _slow_rate(self) -> float | None:
        then, counted = self._timed_from or (self._heard, self._end)
        seconds, count = self._heard - then, self._end - counted
        if seconds * SLOW > PAUSE:  # long enough to judge by, so judge the next stretch afresh
            self._timed_from = self._heard, self._end
        return count / seconds if count / self._rate < seconds * (1 - SLOW) - PAUSE else None

    def _why_no_window(self, seconds: float) -> str:
        why = "its samples come too slowly: check `rate`, `format` and `interleaved`"
        if self._gaps:
            why = f"it had {self._gaps} gaps, the last {self._last_gap}: shorten the duration"
        return f"{self._name} gave no unbroken window in {seconds:.2g} s, since {why}"

    def _copy(self, first: int) -> NDArray[np.uint8]:
        stretches = self._stretches(first, first + self._length)
        return np.concatenate([self._ring[places] for _, places in stretches])

    def _stretches(self, first: int, end: int) -> list[tuple[slice, slice]]:
        """The parts of a run before and after the ring's end, each with its place in the ring."""
        count, start = end - first, first % len(self._ring)
        before = min(count, len(self._ring) - start)
        return [
            (slice(before), slice(start, start + before)),
            (slice(before, count), slice(count - before)),
        ]
