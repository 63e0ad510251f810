"""The interface between the daemon and an instrument.

A `Driver` is a connection. Arming it gives a `Capture`, which says what it can do and turns
times into values. One recovery uses one capture: if it breaks, the measurement is abandoned.
"""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from ..algo import Costs
from .errors import EndOfRecord, InstrumentError, SettingError
from .notice import Notice

__all__ = [
    "Capture",
    "ConfigPath",
    "Driver",
    "EndOfRecord",
    "InstrumentError",
    "Notice",
    "SettingError",
    "Settings",
    "Times",
    "Values",
    "Window",
]

Times = NDArray[np.float64]
Values = NDArray[Any]  # float64, or complex128 where the capture is not real


class Settings(BaseModel):
    """A table of the configuration file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    expanded = os.path.expanduser(path)  # noqa: PTH111 (Path's own raises for "~no-such-user")
    return Path((info.context or {}).get("directory", "")) / expanded


# A relative path starts from `directory` in the validation context.
ConfigPath = Annotated[Path, AfterValidator(_beside_configuration)]


@dataclass(frozen=True)
class Window:
    """What the user wants measured. None leaves the choice to the instrument.

    The band is in the user's frequencies, which include the centre of an IQ record.
    """

    duration: float | None = None
    band: tuple[float, float] | None = None


@dataclass(kw_only=True)
class Capture(ABC):
    """One acquisition, whose times run from 0 to `duration`."""

    duration: float
    band: tuple[float, float]  # the widest that can be measured, without `centre`
    tick: float | None
    unit: str
    real: bool = True
    costs: Costs = field(default_factory=Costs)
    sample_rate: float | None = None  # of a stored record
    record_samples: int | None = None  # that a stored record has within the window
    start: float = 0.0  # of the window within a stored record
    centre: float = 0.0  # of an IQ record
    reads: int = 0  # exchanges with the instrument that fetched samples, so far
    warnings: list[str] = field(default_factory=list)  # a `Notice` carries a code too
    # Further channels of this acquisition, by name. Each has the same times, and its own unit,
    # reads, warnings and `response`, which takes in any delay of its time origin.
    channels: "dict[str, Capture]" = field(default_factory=dict)

    @abstractmethod
    def read(self, times: Times) -> Values:
        """One value for each time, in the same order; NaN where one was lost or clipped."""

    def finish(self) -> None:  # noqa: B027 (most captures have nothing to confirm)
        """Raise `InstrumentError` if the values read may not all belong to this capture."""

    def response(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The complex gain that the instrument applied at each frequency, to be undone."""
        return np.ones(len(frequencies), np.complex128)


class Driver(ABC):
    """A connection to one instrument, made by `open` and never by the constructor.

    Every call ends within a deadline: in a result, a `SettingError` or an `InstrumentError`.
    After an `InstrumentError` the driver is closed, and may then be opened again.
    """

    settings_type: ClassVar[type[Settings]]

    @abstractmethod
    def __init__(self, settings: Any) -> None:
        """Keep an instance of `settings_type`."""

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """Facts about the open instrument for `sparsescope check`, by label."""

    @abstractmethod
    def arm(self, window: Window) -> Capture:
        """Make a new capture, which ends the one before."""

    @abstractmethod
    def close(self) -> None:
        """Leave the instrument as it was found. Never raises, and is safe to repeat."""

    def __enter__(self) -> Self:
        try:
            self.open()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
