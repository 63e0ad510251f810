"""The signal at a scope's input. Samples are computed when asked for, and always come out alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...records import Record, open_record
from ..options import EmulatorOptions, Feed
from ..signals import as_tones, partials, peak

Indices = NDArray[Any]  # of samples; tones can also be had between them
Volts = NDArray[np.float64]

USUAL_POINTS = 1_200_000
USUAL_TONES = ((0.0123456, 0.5), (0.0456789, 0.2), (0.1618034, 0.1))  # of the rate, and volts
NOISE_PEAK = 5  # standard deviations that the screen has room for
CHANNEL_NOISE = 1 << 40  # counters between one channel's noise and the next's
SCAN = 1 << 20  # samples of a recording looked at together


@dataclass(frozen=True)
class Shot:
    """What makes one capture differ from the next."""

    phases: tuple[float, ...]  # of each tone's cosine at the first sample, in radians
    noise_key: int


class InputSignal:
    """Tones or a recording, with an offset, and noise that is each channel's own."""

    def __init__(self, options: EmulatorOptions, usual_rate: float) -> None:
        self._random = np.random.default_rng(options.seed)
        self._offset, self._noise = options.offset or 0.0, options.noise
        self.tones, self._feeds = options.tones, options.channels
        self._wired = options.quirk_number("channel", 1)  # it has the first channel's noise
        self._recording: Record | None = None
        if options.recording is None:
            self.rate = options.rate or usual_rate
            self.points = options.points or USUAL_POINTS
            self.tones = self.tones or tuple((f * self.rate, peak) for f, peak in USUAL_TONES)
            low = high = 0.0
        else:
            low, high = self._load(options)
        self.centre = self._offset + (high + low) / 2
        self._swing = (high - low) / 2 + peak(as_tones(self.tones))

    def feed(self, channel: int) -> Feed:
        return self._feeds.get(channel, Feed())

    def reach(self, channel: int) -> tuple[float, float]:
        """The middle of a channel's signal, and how far it strays from there."""
        gain = self.feed(channel).gain
        middle = self._offset + gain * (self.centre - self._offset)
        return middle, abs(gain) * self._swing + NOISE_PEAK * self._noise

    @property
    def peak(self) -> float:
        return self.reach(1)[1]

    def _load(self, options: EmulatorOptions) -> tuple[float, float]:
        assert options.recording
        self._recording = recording = open_record(options.recording, rate=options.rate)
        self.rate, self.points = recording.rate, options.points or len(recording)
        if not recording.real:
            raise SettingError(f"{options.recording} is complex, but a scope's input is real")
        if recording.times is not None:
            raise SettingError(f"{options.recording} has uneven times, but a scope's are even")
        if self.points > len(recording):
            raise SettingError(f"{options.recording} has only {len(recording)} points")
        low, high = np.inf, -np.inf
        for start in range(0, self.points, SCAN):
            values = self._recorded(np.arange(start, min(start + SCAN, self.points)))
            low, high = min(low, values.min()), max(high, values.max())
        return float(low), float(high)

    def _recorded(self, indices: Indices) -> Volts:
        assert self._recording is not None
        values = self._recording.take(np.rint(indices).astype(np.int64) % self.points)
        return np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)

    def shoot(self) -> Shot:
        phases = self._random.uniform(-np.pi, np.pi, len(self.tones))
        return Shot(tuple(phases.tolist()), int(self._random.integers(1 << 62)))

    def volts(self, shot: Shot, indices: Indices, channel: int = 1, late: float = 0.0) -> Volts:
        """Samples taken `late` seconds after their time. A recording moves by whole samples."""
        gain, delay = self.feed(channel)
        seconds = indices / self.rate + (late - delay)
        volts = np.zeros(len(indices))
        if self._recording is not None:
            volts += self._recorded(seconds * self.rate)
        for tone, phase in zip(as_tones(self.tones), shot.phases, strict=True):
            for order, amplitude, cycles in partials(tone, seconds):
                angles = 2 * np.pi * (cycles - np.rint(cycles)) + order * phase
                # float32 is ample for 16 bits, and far faster.
                volts += amplitude * np.cos(angles.astype(np.float32))
        volts = gain * volts + self._offset
        if self._noise:
            key = shot.noise_key + (channel - 1) * CHANNEL_NOISE * (channel != self._wired)
            volts += self._noise * _gaussian(indices.astype(np.int64) + key)
        return volts


def _gaussian(counters: Indices) -> NDArray[np.float32]:
    """Noise that is a function of the sample's number: SplitMix64, then Box and Muller."""
    bits = counters.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    first, second = (bits.view(np.uint32).reshape(-1, 2).T.astype(np.float32) + 1) / 2**32
    noise: NDArray[np.float32] = np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)
    return noise


Source = InputSignal  # its name in the first release
