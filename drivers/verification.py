"""`check --verify`: what can be proved of a driver on the instrument at hand."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .base import Driver, InstrumentError, Window
from .excerpt import Excerpt

SAMPLES = 32


class Finding(NamedTuple):
    subject: str
    passed: bool | None  # None if it could not be tried
    sentence: str


class Verifiable(ABC):
    """A driver that has more than one way to read the same samples."""

    @abstractmethod
    def verify(self) -> Iterator[Finding]: ...


def verify(driver: Driver, window: Window) -> Iterator[Finding]:
    """Findings about an open driver, each as soon as it is made. An error is the last of them."""
    try:
        yield from driver.verify() if isinstance(driver, Verifiable) else _read(driver, window)
    except InstrumentError as error:
        yield Finding("reading", False, str(error))


def _read(driver: Driver, window: Window) -> Iterator[Finding]:
    capture = driver.arm(window)
    step = max(capture.duration / SAMPLES, capture.costs.spacing)
    if capture.tick:
        step = math.ceil(round(step / capture.tick, 6)) * capture.tick
    times = step * np.arange(max(1, int(round(capture.duration / step, 6))), dtype=np.float64)
    if isinstance(capture, Excerpt) and capture.times is not None:  # it has no others
        times = capture.times[:SAMPLES]
    began = time.monotonic()
    arrived = int(np.isfinite(capture.read(times)).sum())
    seconds = time.monotonic() - began
    capture.finish()
    yield Finding(
        "reading",
        arrived == len(times),
        f"{arrived} of {len(times)} samples came in range, in {seconds:.2g} s; this instrument has "
        "no second way to read them",
    )
