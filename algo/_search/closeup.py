"""A short part of the window, in units of its own, where a wide band is only a few cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._lines.line import Line
from .._lines.pursuit import Pursuit
from .._lines.seeds import SPARE_LINES, Seed
from .._sampling.frame import Band, UnitFrame
from .._sampling.points import Points
from .._sampling.sampler import Sampler
from .findings import SUBSTANTIAL
from .scanning import around, greedy_seeds, merged

OVERLAP = 1.5  # cells about a line, which hold every tone that it may be made of
LENIENCE = 2  # off a line's price in a close-up: a false one costs samples, and is never listed
AFIELD = 8  # widths of the band, on either side of it, where a strong tone is sought too


class Closeup:
    """A pursuit, from `start` for a `width`, of what `known` lines leave there.

    `bands` are in the whole window's cells. Without any, the whole band is searched. It should be
    given only points that are spread over it: a knot of them would match any frequency nearby.
    """

    def __init__(
        self,
        sampler: Sampler,
        points: Points,
        bands: Sequence[Band] | None,
        start: float = 0.0,
        width: float = 1.0,
        known: Sequence[Line] = (),
    ) -> None:
        self.frame, self.bands, self.points = sampler.frame, bands, points
        self.start, self.width, self.known = start, width, known
        self.pursuit = Pursuit(self.frame.zoomed(width), sampler.problem.tones, self._local())
        self.pursuit.bar -= LENIENCE * (width < 1)

    def take(self, points: Points) -> None:
        """Go on with these points in place of the last."""
        self.points = points
        self.pursuit.take(self._local())

    def add(self, points: Points) -> None:
        self.take(Points.joined([self.points, points]))

    def _local(self) -> Points:
        points = self.points.copy()
        points.add(self.known, -1)
        return replace(points, times=(points.times - self.start) / self.width, gaps=None)

    def search(self, *, afield: bool = False) -> None:
        """With `afield`, beyond the band as well, if much is left."""
        pursuit, bands = self.pursuit, [self.frame.band] if self.bands is None else self.bands
        pursuit.fits()
        if afield:
            if self.bands is not None or pursuit.unexplained < SUBSTANTIAL:
                return
            bands = beyond(self.frame)
        bands = [(low * self.width, high * self.width) for low, high in bands]

        def seeds(pursuit: Pursuit) -> list[Seed]:
            most = max(pursuit.tones - len(pursuit.found), 0) + (
                SPARE_LINES if pursuit.crowded else 2
            )
            return greedy_seeds(pursuit, pursuit.residual.points(), bands, most) if bands else []

        pursuit.grow(seeds)

    @property
    def noise(self) -> float:
        """The power of what is left, allowing for what the fit has taken of it."""
        return self.pursuit.white_noise().level / self.pursuit.frame.parts

    def finds(self) -> list[Band]:
        return bands_about(self.pursuit.lines, self.width)


def bands_about(lines: Sequence[Line], width: float) -> list[Band]:
    """In the whole window's cells. A tone too slow for a close-up hides in its baseline."""
    members = (member for line in lines for member in line.members())
    near = (
        (0.0, OVERLAP + line.span)
        if line.is_baseline
        else around(line.frequency, OVERLAP + line.span)
        for line in members
    )
    return merged((low / width, high / width) for low, high in near)


def beyond(frame: UnitFrame) -> list[Band]:
    """The band, what lies around it, and the hum near 0 Hz, but no alias of any of them."""
    middle, reach = sum(frame.band) / 2, (AFIELD + 0.5) * frame.cells
    nyquist = np.inf if frame.step is None else 0.5 / frame.step
    if not frame.real:
        return [around(middle, min(reach, nyquist))]
    return merged([(0.0, frame.cells), (max(middle - reach, 0), min(middle + reach, nyquist))])
