"""Rival descriptions of one neighbourhood, and how two of them are weighed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import energy
from .evidence import NOVELTY, PER_PARAMETER, price, unevenness
from .fit import MAX_STEPS, Fit, polished
from .line import Line
from .noise import Noise, noises_at

STEADY = 0.03  # rms departure from a perfect tone, under which a line is steady
POINTS_PER_TERM = 3  # below which a polynomial swings between the points
CLOSE = 2.0  # cells between lines, under which one envelope may stand for both


@dataclass(frozen=True, eq=False)
class Rival:
    """A fit whose first `count` lines describe the neighbourhood."""

    fit: Fit
    count: int

    @property
    def lines(self) -> list[Line]:
        return self.fit.lines[: self.count]

    @property
    def others(self) -> tuple[Line, ...]:
        return self.fit.shapes[self.count :]

    @property
    def price(self) -> float:
        others = sum(PER_PARAMETER * line.parameters for line in self.others)
        return price(self.fit.shapes[: self.count]) + others

    def noise(self) -> Noise:
        """At its strongest line, or else at the first of the others."""
        places = np.cumsum([0, *(1 + len(line.orders) for line in self.lines)])
        strongest = max(range(self.count), key=lambda index: self.lines[index].power, default=0)
        return noises_at(self.fit, [int(places[strongest])])[0]

    def instead(self, lines: Sequence[Line], steps: int = MAX_STEPS) -> "Rival":
        return Rival(polished(self.fit.with_lines([*lines, *self.others]), steps), len(lines))

    def polished(self, rival: float) -> "Rival":
        return Rival(polished(self.fit, rival=rival), self.count)

    def margin_over(self, other: "Rival") -> float:
        """The evidence for this description over another, less the difference in price."""
        rich, plain = (self, other) if self.fit.misfit < other.fit.misfit else (other, self)
        gain = plain.fit.misfit - rich.fit.misfit
        noise, size = rich.noise(), sum(line.power for line in rich.lines) * rich.fit.points.mass
        if any(line.onset for line in rich.lines):  # an edge meets all the noise, near or far
            noise = noise._replace(level=max(noise.level, rich.fit.level))
        # A slight envelope may be no more than the middle of a skirt of noise.
        slight = gain < STEADY**2 * size / (2 if rich.fit.points.real else 1)
        evidence = noise.evidence(gain / noise.rise if slight else gain)
        # Noise that is bunched in time gains no more on average, but has wilder luck.
        evidence = max(evidence - NOVELTY * (unevenness(rich.fit, plain.fit) - 1), 0)
        return (evidence if rich is self else -evidence) - self.price + other.price


def best_of(rivals: Sequence[Rival]) -> Rival:
    best, *richer = sorted(rivals, key=lambda rival: rival.price)
    for rival in richer:
        could_pay = best.fit.misfit > rival.fit.misfit
        if could_pay and rival.margin_over(best) > 0:
            best = rival
    return best


def first_of(fit: Fit, indices: Sequence[int]) -> Rival:
    others = [line for at, line in enumerate(fit.shapes) if at not in indices]
    lines = [*(fit.shapes[at] for at in indices), *others]
    return Rival(fit if lines == list(fit.shapes) else fit.with_lines(lines), len(indices))


def is_poor(fit: Fit) -> bool:
    """Whether it leaves more of the signal than a steady line may."""
    return fit.misfit > STEADY**2 * energy(fit.target)


def are_close(one: Line, other: Line) -> bool:
    reach = (
        (one.degree + other.degree) / math.pi + abs(one.drift or 0) / 2 + abs(other.drift or 0) / 2
    )
    return abs(one.frequency - other.frequency) < CLOSE + reach
