"""A driver for a digitiser that gives a whole record at once. Replace `Card` with your own."""

from dataclasses import dataclass

import numpy as np
from pydantic import PositiveFloat

from sparsescope.algo import Costs
from sparsescope.drivers.base import (
    Capture,
    Driver,
    InstrumentError,
    Notice,
    SettingError,
    Settings,
    Times,
    Values,
    Window,
)

DEPTH = 1_000_000  # samples in the card's memory
TOP_CODE, VOLTS_A_CODE = 2047, 1e-3


class Card:
    """Stands in for a maker's library, with 1 V at 1,234.5 Hz on its input."""

    def acquire(self, rate: float, points: int) -> Values:
        volts = np.cos(2 * np.pi * 1234.5 * np.arange(points) / rate)
        noise = np.random.default_rng().normal(0, 2, points)
        return np.rint(volts / VOLTS_A_CODE + noise).clip(-TOP_CODE, TOP_CODE)


class DigitiserSettings(Settings):
    """The keys of `[instrument]`."""

    rate: PositiveFloat = 100e3


@dataclass(kw_only=True)
class Record(Capture):
    volts: Values

    def read(self, times: Times) -> Values:
        self.reads += 1
        return self.volts[np.rint(times / self.tick).astype(int)]


class Digitiser(Driver):
    settings_type = DigitiserSettings

    def __init__(self, settings: DigitiserSettings) -> None:
        self.settings, self.card = settings, None

    def open(self) -> None:
        self.card = Card()

    def describe(self) -> dict[str, str]:
        return {"model": "example digitiser", "rate": f"{self.settings.rate:g} samples/s"}

    def arm(self, window: Window) -> Capture:
        rate = self.settings.rate
        points = round(window.duration * rate) if window.duration else DEPTH
        if points > DEPTH:
            raise SettingError(f"the card holds only {DEPTH / rate:g} s: shorten the duration")
        try:
            codes = self.card.acquire(rate, points)
        except OSError as error:
            raise InstrumentError(f"the card gave no record ({error}): check its cable") from None
        clipped = abs(codes) == TOP_CODE
        warning = Notice("clipped", f"{clipped.sum()} samples were clipped: lower the signal")
        return Record(
            volts=np.where(clipped, np.nan, codes * VOLTS_A_CODE),
            duration=points / rate,
            band=(0.0, rate / 2),
            tick=1 / rate,
            unit="V",
            costs=Costs(held=True),  # all in memory, so every sample is used
            sample_rate=rate,
            record_samples=points,
            warnings=[warning] if clipped.any() else [],
        )

    def close(self) -> None:
        self.card = None
