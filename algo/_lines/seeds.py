"""Where a search thinks that lines are, and which of its guesses are worth a fit."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from .._sampling.frame import UnitFrame
from .evidence import TOO_SLOW
from .line import Line
from .rivals import STEADY

SPARE_LINES = 8  # fitted beyond the limit, so that the strongest are the ones reported
ACCOUNTED = 0.25  # of a hump's power; a burst's or a ring-down's highest peak has less
NARROW = 4  # cells, that the hump of a steady tone reaches
RIVAL = 0.5  # of the power of the weakest line that is listed: a seed's is known no better
# Gaps that keep time with a tone, as clipping's do, give it ghosts at other frequencies. Their size
# over its own is at most this times the share that is lost, and so weak a seed waits its turn.
GHOST = 4


class Seed(NamedTuple):
    """A hump has a `span`, and a peak has none."""

    frequency: float
    power: float  # its squared amplitude
    span: float = 0.0
    drift: float | None = None


class Sieve:
    """Passes each seed once, unless the residual has fallen since or the seed has changed."""

    def __init__(self, frame: UnitFrame, tones: int, rival: float, lost: float) -> None:
        """A seed needs `rival` times the power of the first line that is not listed.

        That should be nil for few samples, where a line that is not fitted disturbs all others.
        `lost` is the share of the samples that were.
        """
        self.frame, self.tones, self.rival = frame, tones, rival
        self._ghost = min(GHOST * lost, 1) ** 2
        self.tried: list[Seed] = []
        self._tried_in = math.inf

    @property
    def has_loud_ghosts(self) -> bool:
        """Whether one could be as strong as the tone that made it."""
        return self._ghost >= 1

    def sifted(self, seeds: Iterable[Seed], lines: Sequence[Line], left: float) -> list[Seed]:
        """The seeds to try next, given the `lines` so far and the power that is `left`.

        A hump waits while peaks may account for it. Otherwise the peaks within it wait.
        """
        if left < self._tried_in / 2:
            self.tried, self._tried_in = [], left
        lines = [member for line in lines if not line.is_baseline for member in line.members()]
        strongest = sorted(seeds, key=lambda seed: -seed.power)
        fresh = (seed for seed in strongest if self.is_new(seed, lines))
        new = list(islice(fresh, 4 * (self.tones + SPARE_LINES)))
        new = [seed for seed in new if seed.power >= self._ghost * new[0].power]
        peaks = [seed for seed in new if not seed.span]
        humps: list[Seed] = []
        for hump in (seed for seed in new if seed.span):
            within = [peak for peak in peaks if self._is_near(peak, hump.frequency, hump.span)]
            shaped = any(n.span and self._is_near(hump, n.frequency, hump.span) for n in lines)
            if hump.span <= NARROW and not (within or shaped):
                peak = hump._replace(span=0.0)
                peaks += [peak] if self.is_new(peak, lines) else []
            elif hump.power < STEADY**2 * new[0].power:
                continue  # what so much stronger a seed leaks must go first
            elif shaped or sum(peak.power for peak in within) < ACCOUNTED * hump.power:
                peaks, humps = [peak for peak in peaks if peak not in within], [*humps, hump]
        chosen = self._with_room([*humps, *peaks], lines)
        self.tried += chosen
        return chosen

    def is_new(self, seed: Seed, lines: Sequence[Line]) -> bool:
        def reach(line: Line) -> float:
            return 2 * TOO_SLOW + (line.span if line.track or line.degree else 0)

        lines = [line for line in lines if not line.is_baseline]
        if not seed.span and any(self._is_near(seed, n.frequency, reach(n)) for n in lines):
            return False
        return not any(
            self._is_near(seed, old.frequency, 1 + old.span)
            and bool(old.span) == bool(seed.span)
            and old.span <= 4 * seed.span  # a far wider hump may have hidden this one
            and old.power / 4 < seed.power < 4 * old.power
            for old in self.tried
        )

    def _is_near(self, seed: Seed, frequency: float, reach: float) -> bool:
        return abs(self.frame.difference(seed.frequency, frequency)) < reach

    def _with_room(self, seeds: list[Seed], lines: Sequence[Line]) -> list[Seed]:
        """Those that could be among the strongest in the band, or among the few outside it."""
        kept = []
        for inside, room in ((True, self.tones + 1), (False, SPARE_LINES)):
            own = [seed for seed in seeds if self.frame.holds(seed.frequency) == inside]
            known = [each.power for each in lines if self.frame.holds(each.frequency) == inside]
            least = self.rival * sorted(known)[-room] if len(known) >= room else 0.0
            powers = sorted([*known, *(seed.power for seed in own)])
            if len(powers) > room + SPARE_LINES:
                least = max(least, powers[-room - SPARE_LINES])
            kept += [seed for seed in own if seed.power >= least]
        return kept
