"""A recording played as an instrument, one window after another."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ..algo import Costs, supported_band
from .base import Capture, ConfigPath, Driver, Notice, Settings, Times, Window
from .errors import EndOfRecord, SettingError
from .excerpt import Excerpt
from .records import Record, open_record

__all__ = ["Excerpt", "Replay", "ReplaySettings"]

_MIN_WINDOW = 8  # samples; the algorithm takes no fewer
_ROUNDING = 1e-6  # forgiven where a duration was worked out from a rate stored as float32
_IN_STEP = 0.1  # of the steps: where so many are one tick of a clock, its aliases are the first
_BAND_SLACK = 1.05  # a band that was rounded up by hand draws no warning
_SAME_TIME = 1e-3  # of a step, by which two channels' times may differ


class ReplaySettings(Settings):
    file: ConfigPath
    channel: str | int | None = None
    channels: tuple[str | int, ...] | None = Field(default=None, min_length=1)
    rate: PositiveFloat | None = None
    format: str | None = None  # a SigMF datatype, for samples with no header
    loop: bool = False
    start: NonNegativeFloat = 0.0  # seconds from the first sample to the first window

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if self.channel is not None and self.channels:
            raise ValueError("give channel or channels, not both")
        return self


class Replay(Driver):
    """Each capture is the next window. A remainder shorter than a window is left out."""

    settings_type = ReplaySettings

    def __init__(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self._records: list[Record] = []
        self._position = 0  # steps from `start`; kept across a reopening, so no window repeats

    @property
    def record(self) -> Record:
        """The open recording's channel, or the first of several."""
        if not self._records:
            raise RuntimeError("the replay driver is not open")
        return self._records[0]

    def open(self) -> None:
        settings, records = self._settings, list[Record]()
        for name in settings.channels or [settings.channel]:
            record = open_record(
                settings.file, channel=name, rate=settings.rate, format=settings.format
            )
            if any(record.channel == other.channel for other in records):
                raise SettingError(f"channel {record.channel} is named twice: name each once")
            if records and not _are_simultaneous(records[0], record):
                raise SettingError(
                    f"{settings.file}: channels {records[0].channel} and {record.channel} differ "
                    "in their times, or only one is complex: analyse each by itself"
                )
            records.append(record)
        self._records = records

    def describe(self) -> dict[str, str]:
        record = self.record
        facts = {
            "file": str(self._settings.file),
            "channel": ", ".join(one.channel for one in self._records),
            "channels": ", ".join(record.channels),
            "samples": f"{len(record):,} {'real' if record.real else 'complex'}",
            "sample rate": f"{record.rate:.9g} Hz{'' if record.times is None else ', uneven'}",
            "length": f"{_steps_in(record) / record.rate:.6g} s",
            "unit": ", ".join(one.unit or "not given" for one in self._records),
        }
        return facts | ({"centre": f"{record.centre:.12g} Hz"} if record.centre else {})

    def arm(self, window: Window) -> Capture:
        capture = _excerpt(self.record, self._next_window(window.duration), window)
        for other in self._records[1:]:
            capture.channels[other.channel] = replace(
                capture,
                record=other,
                unit=other.unit,
                warnings=list(other.warnings),
                channels={},
            )
        return capture

    def close(self) -> None:
        self._records = []

    def _next_window(self, duration: float | None) -> range:
        """Its samples. Windows are laid out in steps of the usual rate, and a gap is skipped."""
        record, file = self.record, self._settings.file
        first, length = self._first_window(duration)
        while True:
            begun_at = self._position
            while (start := first + self._position) + length <= _steps_in(record):
                self._position += length
                indices = _samples_within(record, start, start + length)
                if len(indices) >= _MIN_WINDOW:
                    return indices
                if record.times is not None and indices.stop < len(record):
                    ahead = int(record.times[indices.stop] * record.rate) - first
                    self._position = max(self._position, ahead - ahead % length)
            if begun_at == 0:
                raise SettingError(f"no window holds {_MIN_WINDOW} samples of {file}: lengthen it")
            if not self._settings.loop:
                raise EndOfRecord(f"{file} has no window left")
            self._position = 0

    def _first_window(self, duration: float | None) -> tuple[int, int]:
        """Its start and its length, in steps."""
        record, file, start = self.record, self._settings.file, self._settings.start
        steps = _steps_in(record)
        whole = f"{file} lasts {steps / record.rate:.6g} s"
        if start * record.rate >= steps:
            raise SettingError(
                f"start is {start:g} s, but {whole}: start counts from its first sample"
            )
        first = round(start * record.rate)
        length = left = steps - first
        if duration is not None:
            if not duration > 0:
                raise SettingError(f"duration must be positive, not {duration:g}")
            if duration * record.rate > left * (1 + _ROUNDING) + 1:
                leaving = f", which leaves {left / record.rate:.6g} s after start" if first else ""
                raise SettingError(f"duration is {duration:g} s, but {whole}{leaving}: shorten it")
            length = min(round(duration * record.rate), left)
        if length < _MIN_WINDOW:
            raise SettingError(
                f"the window holds {length} samples of {file}, but {_MIN_WINDOW} are needed"
            )
        return first, length


def _steps_in(record: Record) -> int:
    """How many samples it would have at its usual rate."""
    return len(record) if record.times is None else round(record.times[-1] * record.rate) + 1


def _samples_within(record: Record, first_step: int, end_step: int) -> range:
    if record.times is None:
        return range(first_step, end_step)
    edges = (np.array([first_step, end_step]) - 0.5) / record.rate
    return range(*np.searchsorted(record.times, edges).tolist())


def _excerpt(record: Record, indices: range, window: Window) -> Excerpt:
    nyquist = record.rate / 2
    capture = Excerpt(
        record=record,
        indices=indices,
        duration=len(indices) / record.rate,
        band=(0.0 if record.real else -nyquist, nyquist),
        tick=1 / record.rate,
        unit=record.unit,
        real=record.real,
        costs=Costs(held=True),
        sample_rate=record.rate if record.has_clock else None,
        record_samples=len(indices),
        start=indices.start / record.rate,
        centre=record.centre,
        warnings=list(record.warnings),
    )
    if record.times is None:
        return capture
    start = float(record.times[indices.start])
    times = record.times[indices.start : indices.stop] - start
    duration = float(times[-1]) * len(times) / (len(times) - 1)
    top = _highest_frequency(record, times, window, capture.warnings)
    band = (0.0 if record.real else -top, top)
    return replace(capture, times=times, start=start, duration=duration, tick=None, band=band)


def _highest_frequency(record: Record, times: Times, window: Window, warnings: list[str]) -> float:
    """A clock's ticks alias exactly, even with gaps. Irregular times may see further, if asked."""
    if np.mean(np.abs(np.diff(times) * record.rate - 1) < _ROUNDING) >= _IN_STEP:
        top, reach = record.rate / 2, 0.0
    else:
        top = supported_band(times)[1]
        reach = max((abs(edge - record.centre) for edge in window.band or ()), default=0.0)
    supported = f"these times support a band up to {float(f'{top:.4g}'):,.12g} Hz"
    if window.band is None:
        warnings.append(Notice("band_from_times", f"{supported}, which was searched"))
    elif reach > _BAND_SLACK * top:
        warnings.append(Notice("band_beyond_times", f"{supported}: a tone above may be an alias"))
    return max(top, reach)


def _are_simultaneous(one: Record, other: Record) -> bool:
    if (len(one), one.real, one.times is None) != (len(other), other.real, other.times is None):
        return False
    if one.times is None or other.times is None:
        return abs(other.rate / one.rate - 1) * len(one) < _SAME_TIME
    return bool(np.abs(other.times - one.times).max() * one.rate < _SAME_TIME)
