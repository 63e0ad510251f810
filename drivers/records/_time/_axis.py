"""What goes into the reading of a time column, and what comes out."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._units import Unit

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Axis:
    """What a file says of a column of times, apart from the times themselves."""

    label: str  # for messages, such as "column 1"
    title: str = ""
    unit: Unit | None = None
    counts: bool = False  # it numbers the samples
    stated_rates: tuple[float, ...] = ()  # each way to read the header, the likeliest first
    stray_unit: str | None = None  # of time, which the header mentions for no clear purpose


class Timed(NamedTuple):
    """Samples, and the fields of a `Record` that place them in time."""

    samples: Any
    rate: float
    rate_sigma: float = 0.0
    times: Floats | None = None
    has_clock: bool = True
