"""How much of a signal may lie outside an instrument's range.

Clipped samples are not missing at random: they hide the same part of every cycle. A fit bridges
a small gap, but across a wide one harmonics pass for the tone, and with a small residual.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import InstrumentError
from .notice import Notice

MOST = 0.1  # of the samples; wrong tones were seen from three times that
SURE = 3.0  # times the root of the count: beyond chance, so there is no use in going on


@dataclass
class Clipping:
    """A tally for one capture. `words` follow "12 of 200 samples", and give the remedy."""

    words: str
    clipped: int = 0
    taken: int = 0

    def count(self, clipped: NDArray[np.bool_]) -> None:
        """Add one read, and raise if the capture is already hopeless."""
        self.clipped += int(clipped.sum())
        self.taken += len(clipped)
        nothing_left = len(clipped) > 1 and clipped.all()
        if nothing_left or self.clipped > MOST * self.taken + SURE * math.sqrt(self.taken):
            raise InstrumentError(str(self))

    def verdict(self) -> list[str]:
        """The warnings for a finished capture. Raises if too much of it was clipped."""
        if self.clipped > MOST * self.taken:
            raise InstrumentError(str(self))
        return [Notice("clipped", str(self))] if self.clipped else []

    def __str__(self) -> str:
        return f"{self.clipped} of {self.taken} samples {self.words}"
