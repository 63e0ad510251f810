"""The one place where times go out and values come back."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Values
from .._errors import ReplyError
from .._problem import Problem
from .._result import Request, Stage
from .frame import UnitFrame
from .points import Points
from .ticks import Ticks

T = TypeVar("T")
Steps = Generator[Request, ArrayLike, T]

LONGEST_REQUEST = 2**20  # ticks of a whole record, so that its times never take much memory


class Sampler:
    """Asks one channel for samples in the frame's units, checks the replies, and keeps them all.

    Values are divided by `scale`, a power of two, so that their squares cannot overflow.
    """

    def __init__(
        self, problem: Problem, budget: int, rng: np.random.Generator, channel: str | None = None
    ) -> None:
        self.problem, self.frame, self.rng, self.channel = (
            problem,
            UnitFrame.of(problem),
            rng,
            channel,
        )
        self.budget, self.taken, self.lost = budget, 0, 0
        self._dtype = np.float64 if problem.real else np.complex128
        self._scale: float | None = None
        self._times: list[Floats] = [np.empty(0)]
        self._values: list[Values] = [np.empty(0, self._dtype)]
        self._record: Ticks | None = None

    @property
    def left(self) -> int:
        return self.budget - self.taken

    @property
    def scale(self) -> float:
        return self._scale or 1.0

    def ask(self, times: Floats, stage: Stage) -> Steps[Values]:
        """The values at `times`, which must be askable; NaN for those that were lost."""
        return self.keep(times, (yield from self._request(times, stage)))

    def keep(self, times: Floats, values: Values) -> Values:
        """Count and keep samples, and return them scaled."""
        values = some_known(values).astype(self._dtype)
        self._scale_down(values)
        self.taken += len(times)
        self.lost += int(np.count_nonzero(np.isnan(values)))
        self._times.append(times)
        self._values.append(values)
        return values

    def take(self, times: Floats, stage: Stage) -> Steps[Points]:
        """Samples at the askable times nearest to `times`."""
        times = self.frame.askable(times)
        return Points.of(times, (yield from self.ask(times, stage)))

    def read_whole(self) -> Steps[Ticks]:
        """Every tick. Those that were read before are not asked for again."""
        ticks, step = self.frame.ticks, self.frame.step
        assert ticks is not None and step is not None
        values, unread = np.empty(ticks, self._dtype), np.ones(ticks, np.bool_)
        known = np.rint(self.times_asked() / step).astype(np.int64)
        values[known], unread[known] = np.concatenate(self._values) * self.scale, False
        for first in range(0, ticks, LONGEST_REQUEST):
            part = slice(first, min(first + LONGEST_REQUEST, ticks))
            if unread[part].all():
                places = np.arange(part.start, part.stop, dtype=np.float64)
                values[part] = yield from self._request_ticks(places, "fit")
            elif len(wanted := np.flatnonzero(unread[part])):
                values[part][wanted] = yield from self._request_ticks(first + 1.0 * wanted, "fit")
        lost = np.isnan(some_known(values))
        self.taken += int(np.count_nonzero(unread))
        self.lost = int(np.count_nonzero(lost))
        if self.lost:
            values[lost] = 0
        self._scale_down(values)
        self._record = Ticks(values, step, lost if self.lost else None)
        return self._record

    def _request(self, times: Floats, stage: Stage) -> Steps[Values]:
        if self.frame.step is not None:
            return (yield from self._request_ticks(np.rint(times / self.frame.step), stage))
        reply = yield Request(times * self.problem.duration, stage, self.channel)
        return checked(reply, len(times), self.frame.real)

    def _request_ticks(self, ticks: Floats, stage: Stage) -> Steps[Values]:
        reply = yield Request(ticks * (self.problem.tick or 0), stage, self.channel)
        return checked(reply, len(ticks), self.frame.real)

    def _scale_down(self, values: Values) -> None:
        parts = values.view(np.float64)
        if self._scale is None and (largest := max(np.nanmax(parts), -np.nanmin(parts))) > 0:
            self._scale = 2.0 ** math.floor(math.log2(largest))
        parts /= self.scale

    def points(self) -> Points:
        """All that was not lost, of what was asked for piece by piece."""
        return Points.of(self.times_asked(), np.concatenate(self._values))

    def times_asked(self) -> Floats:
        return np.concatenate(self._times)

    def times_lost(self) -> Floats:
        if self._record is not None:
            return self._record.times_lost()
        return np.compress(np.isnan(np.concatenate(self._values)), self.times_asked())


def checked(reply: ArrayLike | None, count: int, real: bool = False) -> Values:
    """A copy of `reply` as `count` floats or complex numbers, with NaN for any not finite."""
    if reply is None:
        raise ReplyError(f"no values were sent for {count} times: answer a request with send()")
    values = np.asanyarray(reply)
    if values.dtype.kind not in "biufc":
        raise ReplyError(f"values must be numbers, not {values.dtype}")
    if values.shape != (count,):
        raise ReplyError(
            f"the reply has the wrong length: {count} times were asked for, and values of shape "
            f"{values.shape} came back"
        )
    values = values.astype(np.complex128 if values.dtype.kind == "c" else np.float64)
    values = np.ma.filled(values, np.nan)
    if not (finite := np.isfinite(values)).all():
        values[~finite] = np.nan
    if real and values.dtype.kind == "c":
        if np.any(np.abs(values.imag) > 0):
            raise ReplyError("the values are complex, but the problem says that the signal is real")
        return np.array(values.real)
    return values


def some_known(values: Values) -> Values:
    if np.isnan(values).all():
        raise ReplyError(
            f"all {len(values)} values in the reply are NaN (lost or clipped): "
            "check the input and its range"
        )
    return values
