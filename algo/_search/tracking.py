"""What the last result says about the next. It only saves searching: all is fitted anew."""

from dataclasses import dataclass

import numpy as np

from .._lines.pursuit import Pursuit
from .._lines.seeds import Seed
from .._result import Result
from .._sampling.frame import Band, UnitFrame
from .._sampling.points import Points
from .scanning import Scanner, around, merged

REACH = 4  # cells that a tone may move and still be picked up without a search
EVIDENCE = 40  # aimed at for each tone, against a price near 25
LOUDER = 1.5  # times the residual's power, which starts a search: a tone above the noise doubles it


@dataclass(frozen=True)
class Lead:
    bands: list[Band]
    points: int  # enough to confirm each tone, strongest first
    noise: float  # rms, in the signal's own unit

    @classmethod
    def from_result(cls, result: Result | None, frame: UnitFrame, duration: float) -> "Lead | None":
        if result is None or result.status != "ok" or not result.tones:
            return None
        bands = [
            around(tone.frequency * duration, REACH + 2 * (tone.width or 0) * duration)
            for tone in result.tones
            if frame.holds(tone.frequency * duration)
        ]
        unit = result.tones[0].amplitude
        powers = np.square([tone.amplitude / unit for tone in result.tones]) / frame.parts
        left = np.cumsum(powers[::-1])[::-1] + (result.noise / unit) ** 2
        points = round(EVIDENCE * frame.parts * float(np.max((left - powers) / powers)))
        return cls(merged(bands), points, result.noise) if bands else None

    def seeds(self, pursuit: Pursuit) -> list[Seed]:
        """The best match to the residual in each band."""
        points: Points = pursuit.residual.points()
        frequencies, sizes = Scanner(points, self.bands).peaks(points.values)
        scale = np.abs(points.values).max() * pursuit.frame.parts / len(points)
        return [
            Seed(pursuit.frame.fold(frequency), (size * scale) ** 2)
            for frequency, size in zip(frequencies.tolist(), sizes.tolist(), strict=True)
            if size**2 > 4 * np.square(np.abs(points.values / np.abs(points.values).max())).sum()
        ]

    def holds(self, power: float, scale: float) -> bool:
        """Whether a residual's power is no more than it was, so that no tone has appeared."""
        return bool(np.sqrt(power / LOUDER) * scale < self.noise)
