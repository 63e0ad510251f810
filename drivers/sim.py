"""A simulated instrument: known tones, with the defects of a real converter on request.

Each capture starts the tones afresh and has noise of its own. Like a stored record, it gives
the same value whenever the same time is read.
"""

import time
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy.special import ndtri

from ._channels import Channel, SeveralChannels, channel_name
from .base import Capture, Driver, SettingError, Settings, Times, Values, Window

DEFAULT_DURATION = 1.0
BAND_OVER_HIGHEST_TONE = 2.0  # the default band, so that no tone lies at its edge
BAND_WITHOUT_TONES = 1e3


class SimTone(Settings):
    frequency: float
    amplitude: float = Field(default=1.0, ge=0)
    phase: float = 0.0
    decay: float | None = Field(default=None, gt=0)  # seconds to fall to 1/e
    drift: float = 0.0  # hertz per second
    harmonics: tuple[float, ...] = ()  # the second, the third and so on, as shares of the tone

    def __call__(self, times: Times) -> NDArray[np.complex128]:
        cycles = (self.frequency + self.drift * times / 2) * times
        envelope = self.amplitude * np.exp(-times / (self.decay or np.inf))
        carrier = np.exp(1j * (2 * np.pi * (cycles % 1) + self.phase))
        overtones = sum(share * carrier**order for order, share in enumerate(self.harmonics, 2))
        return np.asarray(envelope * (carrier + overtones))


class SimInput(Settings):
    """What lies between the tones and one channel."""

    gain: float = 1.0
    delay: float = 0.0  # seconds
    unit: str | None = None


class SimSettings(SeveralChannels):
    tones: tuple[SimTone, ...] = ()
    inputs: dict[Channel, SimInput] = Field(default_factory=dict)
    offset: float = 0.0
    noise: float = Field(default=0.0, ge=0)  # rms
    real: bool = True
    unit: str = "V"
    duration: float | None = Field(default=None, gt=0)  # of the record; endless without it
    tick: float | None = Field(default=None, gt=0)
    full_scale: float | None = Field(default=None, gt=0)  # the range is ± this
    bits: int | None = Field(default=None, ge=2, le=32)
    jitter: float = Field(default=0.0, ge=0)  # rms seconds
    latency: float = Field(default=0.0, ge=0, le=86400)  # seconds for each read
    seed: int | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _bits_need_a_range(self) -> Self:
        if self.bits is not None and self.full_scale is None:
            raise ValueError("bits needs full_scale, the range that the codes divide")
        return self


@dataclass(kw_only=True)
class SimCapture(Capture):
    settings: SimSettings
    input: SimInput = field(default_factory=SimInput)
    keys: NDArray[np.uint64]  # of the jitter, and of the noise's two parts

    def read(self, times: Times) -> Values:
        settings = self.settings
        time.sleep(settings.latency)
        self.reads += 1
        jitter, in_phase, quadrature = _frozen_noise(times, self.keys)
        taken = times + settings.jitter * jitter - self.input.delay
        signal = np.full(len(times), settings.offset, np.complex128)
        for tone in settings.tones:
            signal += self.input.gain * tone(taken)
        if self.real:
            return self._convert(signal.real + settings.noise * in_phase)
        signal += settings.noise * (in_phase + 1j * quadrature) / np.sqrt(2)
        return self._convert(signal.real) + 1j * self._convert(signal.imag)

    def _convert(self, volts: Values) -> Values:
        full_scale, bits = self.settings.full_scale, self.settings.bits
        if full_scale is None:
            return volts
        clipped = np.abs(volts) > full_scale
        if bits is not None:
            step = 2 * full_scale / 2**bits
            volts = np.rint(volts / step) * step
        return np.where(clipped, np.nan, volts)


class Simulator(Driver):
    settings_type = SimSettings

    def __init__(self, settings: SimSettings) -> None:
        self._settings = settings
        self._random = np.random.default_rng(settings.seed)

    def open(self) -> None:
        """There is nothing to connect to."""

    def close(self) -> None:
        """There is nothing to restore."""

    def describe(self) -> dict[str, str]:
        settings = self._settings
        return {
            "model": f"simulator ({'real' if settings.real else 'complex'})",
            "tones": ", ".join(f"{tone.frequency:.10g} Hz" for tone in settings.tones) or "none",
            "noise": f"{settings.noise:g} {settings.unit} rms",
        }

    def arm(self, window: Window) -> Capture:
        settings = self._settings
        duration = window.duration or settings.duration or DEFAULT_DURATION
        if settings.duration is not None and duration > settings.duration:
            raise SettingError(
                f"duration is {duration:g} s, but the simulated record lasts "
                f"{settings.duration:g} s: shorten the duration"
            )
        reference, *others = settings.chosen
        capture = self._capture(reference, window, duration)
        for channel in others:
            other = self._capture(channel, window, duration)
            other.keys[0] = capture.keys[0]  # one clock takes every channel's samples
            capture.channels[channel_name(channel)] = other
        return capture

    def _capture(self, channel: int, window: Window, duration: float) -> SimCapture:
        settings, tick = self._settings, self._settings.tick
        feed = settings.inputs.get(channel, SimInput())
        return SimCapture(
            duration=duration,
            band=self._band(window),
            tick=tick,
            unit=settings.unit if feed.unit is None else feed.unit,
            real=settings.real,
            sample_rate=1 / tick if tick else None,
            record_samples=round(duration / tick) if tick else None,
            settings=settings,
            input=feed,
            keys=self._random.integers(2**64, size=3, dtype=np.uint64),
        )

    def _band(self, window: Window) -> tuple[float, float]:
        settings = self._settings
        if window.band is not None and not (settings.tick and settings.real):
            return window.band
        if settings.tick:
            edge = 0.5 / settings.tick
        else:
            tops = (abs(tone.frequency) * (1 + len(tone.harmonics)) for tone in settings.tones)
            highest = max(tops, default=0.0)
            edge = BAND_OVER_HIGHEST_TONE * highest or BAND_WITHOUT_TONES
        return (0.0 if settings.real else -edge, edge)


def _frozen_noise(times: Times, keys: NDArray[np.uint64]) -> NDArray[np.float64]:
    """For each key, a standard normal value at each time that depends on those two alone."""
    bits = np.ascontiguousarray(times, np.float64).view(np.uint64) ^ keys[:, None]
    for multiplier in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53) * 2:  # MurmurHash3's mixer, twice
        bits = (bits ^ (bits >> 33)) * np.uint64(multiplier)
    return np.asarray(ndtri(((bits >> 12) + 0.5) / 2**52))
