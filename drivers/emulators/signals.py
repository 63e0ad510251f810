"""The tones at an emulator's input, and the trigger that they may or may not keep to."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from .options import EmulatorOptions, Tone

Floats = NDArray[np.float64]

TRIGGER_QUIRKS = {
    "no-restart": "the tones run on through triggers, which come at random",
    "unlocked": "[=HZ] the tones run on through triggers, which come at this rate (100.05)",
    "jitter": "[=S] each trigger is early or late by this many seconds rms (1e-5)",
}


def as_tones(tones: Iterable[tuple[float, float] | Tone]) -> tuple[Tone, ...]:
    return tuple(Tone(*tone) for tone in tones)


def peak(tones: Iterable[Tone]) -> float:
    return sum(tone.amplitude * (1 + sum(map(abs, tone.harmonics))) for tone in tones)


def partials(tone: Tone, seconds: Floats) -> Iterator[tuple[int, Floats | float, Floats]]:
    """The order of the tone and of each harmonic, its amplitude, and the cycles it has made."""
    cycles = (tone.frequency + tone.drift / 2 * seconds if tone.drift else tone.frequency) * seconds
    envelope = tone.amplitude * np.exp(-seconds / tone.decay) if tone.decay else tone.amplitude
    yield 1, envelope, cycles
    for order, share in enumerate(tone.harmonics, 2):
        yield order, share * envelope, order * cycles


def cosines(tones: Iterable[Tone], seconds: Floats, aperture: float = 0.0) -> Floats:
    """Tones of phase 0 at time 0, each as its mean over an aperture that opens at `seconds`."""
    middle, volts = seconds + aperture / 2, np.zeros(len(seconds))
    for tone in tones:
        swept = (tone.frequency + tone.drift * middle) * aperture
        for order, amplitude, cycles in partials(tone, middle):
            volts += amplitude * np.sinc(order * swept) * np.cos(2 * np.pi * cycles)
    return volts


def require_one_channel_of_tones(options: EmulatorOptions) -> None:
    if options.recording:
        raise SettingError(f"{options.model} serves tones, not a recording: use --tone")
    if options.channels:
        raise SettingError(f"{options.model} has only one channel: leave --channel out")


class Trigger:
    """Says how old the tones are at each trigger. No time passes in waiting for one."""

    def __init__(self, options: EmulatorOptions, random: np.random.Generator) -> None:
        self._random = random
        self._at_random = "no-restart" in options.quirks
        self._rate = options.quirk_number("unlocked", 100.05)
        self._jitter = options.quirk_number("jitter", 1e-5)
        self._edges = 0

    def next(self, busy_for: float) -> float:
        """The next trigger. Those that come within `busy_for` seconds of it are missed."""
        age = self._random.random() if self._at_random else 0.0
        if self._rate:
            age = self._edges / self._rate
            self._edges += math.floor(busy_for * self._rate) + 1
        return age + self._random.normal(0, self._jitter) if self._jitter else age
