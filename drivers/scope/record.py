"""What a frozen record is, and how its codes become volts."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numbers import NO_VALUE

Codes = NDArray[Any]

MOST_POINTS = 2**32  # beyond any scope's memory, so a reply that says more is damaged


class Unready(Exception):
    """The scope has no record to give, or not yet. The message says what it gave instead."""


class Unsuitable(Exception):
    """The scope acquires in a mode that does not give one even run of samples. It is named."""


PEAK_DETECT, ROLL, SEQUENCE, XY = "peak detect", "roll", "sequence", "XY"
ENVELOPE = "envelope"


@dataclass(frozen=True)
class FrozenRecord:
    """volts = code * gain + zero. Codes at or beyond the `rails` are clipped."""

    points: int
    interval: float
    gain: float
    zero: float
    rails: tuple[float, float]
    hole: int | None = None  # a code that stands for no sample
    unit: str = "V"
    # Seconds from the trigger to the first sample. It may differ from one trigger to the next.
    origin: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.points <= MOST_POINTS:
            raise Unready(f"a record of {self.points} points")
        if not 0 < self.interval < NO_VALUE:
            raise Unready(f"a sample interval of {self.interval:g} s")
        if not (self.gain and abs(self.gain) + abs(self.zero) + abs(self.origin) < NO_VALUE):
            raise Unready(f"a scale of {self.gain:g} V a code from {self.zero:g} V")

    def volts(self, codes: Codes) -> NDArray[np.float64]:
        low, high = self.rails
        valid = (low < codes) & (codes < high)
        if self.hole is not None:
            valid &= codes != self.hole
        return np.where(valid, codes.astype(np.float64) * self.gain + self.zero, np.nan)


def rails(dtype: np.dtype[Any]) -> tuple[int, int]:
    """The ends of a converter's range. In a 16-bit code, only the high byte is sure to be used."""
    limits = np.iinfo(dtype)
    step = 256 ** (dtype.itemsize - 1)
    symmetric = step * (dtype.kind == "i")  # some scopes stop at -127, and others at -128
    return limits.min + max(symmetric, step - 1), limits.max - (step - 1)


def true_interval(reported: float) -> float:
    """Undo the rounding of an interval to seven digits or to float32, if the rate is round.

    Either rounding would move the last of 24 M samples by more than a sample.
    """
    if not 1e-15 < reported < 1e6:
        return reported
    exact = 1 / float(f"{1 / reported:.4e}")
    return exact if reported in (float(f"{exact:.6e}"), float(np.float32(exact))) else reported


def sharpen(rough: float, exact: float) -> float:
    """Of two reports of one figure, the precise one if the three-digit one bears it out."""
    return exact if math.isclose(rough, exact, rel_tol=0.01) else rough


Record = FrozenRecord  # its name in the first release
