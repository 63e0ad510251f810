"""A problem in the algorithm's own units: the window is [0, 1), and a frequency is in cells.

A real signal's spectrum is mirrored at 0 and, on a tick grid, at the Nyquist frequency.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._arrays import Floats
from .._problem import Problem

Band = tuple[float, float]

LOCKED_PERIOD = 1000  # ticks: no stride is a multiple of a shorter one, and few are of a longer
_BEFORE_THE_END = 1 - 2 * np.finfo(np.float64).eps


@dataclass(frozen=True)
class UnitFrame:
    low: float
    high: float
    real: bool
    step: float | None = None  # the tick
    ticks: int | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        low, high = (edge * problem.duration for edge in problem.band)
        step = None if problem.tick is None else problem.tick / problem.duration
        return cls(low, high, problem.real, step, problem.ticks)

    def zoomed(self, width: float) -> Self:
        """The frame of a window `width` long, which must start on a tick."""
        if self.step is None:
            return replace(self, low=self.low * width, high=self.high * width)
        ticks = math.ceil(width / self.step - 1e-6)
        return replace(
            self, low=self.low * width, high=self.high * width, step=self.step / width, ticks=ticks
        )

    @property
    def band(self) -> Band:
        return self.low, self.high

    @property
    def cells(self) -> float:
        return self.high - self.low

    @property
    def parts(self) -> int:
        """Samples that say as much as one complex one."""
        return 2 if self.real else 1

    @cached_property
    def mirrors(self) -> tuple[float, ...]:
        if not self.real:
            return ()
        return (0.0,) if self.step is None else (0.0, 0.5 / self.step)

    def nearest_mirror(self, frequency: float) -> float:
        """Infinite for a complex signal, which has none."""
        return min(self.mirrors, key=lambda mirror: abs(frequency - mirror), default=math.inf)

    def clearance(self, frequency: float) -> float:
        """The distance to the nearest mirror."""
        return abs(frequency - self.nearest_mirror(frequency))

    def holds(self, frequency: float, margin: float = 1.0) -> bool:
        return self.low - margin <= frequency <= self.high + margin

    def fold(self, frequency: float) -> float:
        """The alias of `frequency` that is nearest to the band."""
        if self.real:
            return abs(self.difference(frequency, 0.0))
        middle = (self.low + self.high) / 2
        if self.step is None or abs(frequency - middle) <= 0.5 / self.step:
            return frequency
        return middle + self.difference(frequency, middle)

    def difference(self, frequency: float, other: float) -> float:
        """From `other` to the nearest frequency that the grid cannot tell from `frequency`."""
        if self.step is None:
            return frequency - other
        return math.remainder(frequency - other, 1 / self.step)

    def on_grid(self, times: Floats) -> Floats:
        return times if self.step is None else np.rint(times / self.step) * self.step

    def askable(self, times: Floats) -> Floats:
        """The nearest times that lie in the window, and on the grid."""
        if self.step is None or self.ticks is None:
            return np.clip(times, 0, _BEFORE_THE_END)
        return np.clip(self.on_grid(times), 0, (self.ticks - 1) * self.step)

    def stride(self, length: float) -> float:
        """The next spacing, from `length` up, that shares no short period with the tick grid.

        A signal locked to the sample clock would otherwise alias its harmonics onto each other.
        """
        if self.step is None:
            return length
        ticks = math.ceil(length / self.step)
        while np.any(ticks % np.arange(2, min(LOCKED_PERIOD, math.isqrt(ticks) + 1)) == 0):
            ticks += 1
        return ticks * self.step

    def interval(self, length: float) -> float:
        """The nearest length that is a whole number of ticks, and not none."""
        return length if self.step is None else max(1, round(length / self.step)) * self.step
