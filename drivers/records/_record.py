"""One channel of a recording, whatever file it came from."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import SettingError
from ..notice import Notice

FULL_SCALE = "full scale"
OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for an overload and 9.91e37 for no reading
_PROBES = 256  # samples looked at to tell a time axis from a signal
_SAME_RATE = 1e-6  # rates stored as float32 agree no better than this


class Samples(Protocol):
    """An array, or anything indexed like one."""

    def __len__(self) -> int: ...

    def __getitem__(self, indices: NDArray[np.int64], /) -> NDArray[Any]: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The samples of one channel, which are evenly spaced unless there are `times`."""

    samples: Samples
    scale: float = 1.0  # from the stored values to `unit`
    offset: float = 0.0  # added after `scale`
    rate: float  # of uneven samples, the usual one
    rate_sigma: float = 0.0  # relative; from a time column or a header that was rounded
    times: NDArray[np.float64] | None = None  # rising, in seconds from the first sample
    has_clock: bool = True  # false where steps vary so much that `rate` is only their mean
    delay: float = 0.0  # seconds by which this channel is sampled after the times say
    unit: str  # empty where the file gives none
    channel: str
    channels: tuple[str, ...]
    real: bool = True
    centre: float = 0.0
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, indices: ArrayLike) -> NDArray[Any]:
        """The samples at `indices`, as float64 or complex128, with NaN for one that was lost."""
        stored = self.samples[np.asarray(indices, np.int64)]
        with np.errstate(invalid="ignore", over="ignore"):  # a file may hold any bit pattern
            values = np.array(stored, np.float64 if self.real else np.complex128)
            values[~(np.abs(values) < OVERLOAD)] = np.nan
            values *= self.scale
        if self.offset:
            values += self.offset
        return values


def settle_rate(stated: float | None, given: float | None, warnings: list[str]) -> float:
    """The rate that the user gave, or else the file's. A disagreement is added to `warnings`."""
    if stated is not None and not 0 < stated < OVERLOAD:
        stated = None
    if given is None:
        if stated is None:
            raise SettingError(
                "the file does not give its sample rate: pass --rate HZ (`rate` in a configuration)"
            )
        return float(stated)
    if stated is not None and abs(given / stated - 1) > _SAME_RATE:
        warning = f"the given rate of {given:.9g} Hz replaces the file's {stated:.9g} Hz"
        warnings.append(Notice("rate_replaced", warning))
    return float(given)


def only_rises(samples: Samples) -> bool:
    """Whether samples spread over the record rise as those of a time axis do."""
    spread = np.linspace(0, len(samples) - 1, min(_PROBES, len(samples))).astype(np.int64)
    values = samples[spread].real
    return bool(np.all(values[1:] > values[:-1]))
