"""What `sparsescope emulate` was asked for."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..errors import SettingError


class Tone(NamedTuple):
    frequency: float
    amplitude: float  # peak volts
    decay: float | None = None  # seconds to fall to 1/e
    drift: float = 0.0  # hertz a second
    harmonics: tuple[float, ...] = ()  # the second, the third and so on, as shares of the tone


class Feed(NamedTuple):
    """What lies between the signal and one channel."""

    gain: float = 1.0
    delay: float = 0.0  # seconds


@dataclass(frozen=True)
class EmulatorOptions:
    """None, and no tones, leave the choice to the emulator."""

    model: str
    port: int = 0  # on loopback; 0 takes any that is free
    link: Path | None = None  # serve on a pseudo-terminal, behind this symbolic link
    points: int | None = None
    rate: float | None = None
    tones: tuple[tuple[float, float] | Tone, ...] = ()  # hertz and peak volts
    offset: float | None = None
    noise: float = 0.0
    seed: int | None = None
    latency: float = 0.0  # seconds for each query
    throughput: float | None = None  # bytes a second
    recording: Path | None = None
    quirks: Mapping[str, str | None] = field(default_factory=dict)  # NAME[=VALUE]
    channels: Mapping[int, Feed] = field(default_factory=dict)

    def require_known_quirks(self, known: Collection[str]) -> None:
        for name in self.quirks:
            if name not in known:
                raise SettingError(
                    f"{self.model} has no quirk {name!r}: choose from {', '.join(sorted(known))}"
                )

    def quirk_number(self, name: str, default: float) -> float:
        """The number after `--quirk NAME=`, the default if there is none, or 0 if it is off."""
        if name not in self.quirks:
            return 0
        text = self.quirks[name]
        try:
            number = default if text is None else float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise SettingError(f"quirk {name} takes a number that is not negative, not {text!r}")
        return number
