"""A window of a recording, as the replay driver hands it out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .base import Capture, Times, Values

if TYPE_CHECKING:  # every measurement imports this module, and few need the readers of files
    from .records import Record


@dataclass(kw_only=True)
class Excerpt(Capture):
    record: "Record"
    indices: range
    times: Times | None = None  # rising from 0, if uneven: it can then be read at no others

    def read(self, times: Times) -> Values:
        self.reads += 1
        if self.times is None:
            ticks = np.rint(times * self.record.rate).astype(np.int64)
        else:
            ticks = np.searchsorted(self.times, times)
            if np.any(self.times[ticks.clip(max=len(self.times) - 1)] != times):
                raise ValueError("an uneven record has samples at its own times only")
        if ticks.size and not 0 <= ticks.min() <= ticks.max() < len(self.indices):
            raise ValueError(f"times must lie within the window of {self.duration:g} s")
        return self.record.take(self.indices.start + ticks)

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        return np.asarray(np.exp(2j * np.pi * self.record.delay * frequencies))
