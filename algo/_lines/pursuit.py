"""A model in the making: the lines found so far, and what they leave of the samples.

A search proposes seeds. Each becomes a line, its neighbourhood is described anew, and whatever
does not earn its price is dropped. Few samples are fitted all at once. Many are fitted one
neighbourhood at a time, in a baseband of the residual with the neighbourhood's own lines put back,
so that what averaging distorts is only the error that is left, and each pass shrinks it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import EPSILON, Integers
from .._sampling.frame import UnitFrame
from .._sampling.points import Points
from .._sampling.ticks import Samples
from .describing import (
    MAX_DEGREE,
    STEADY,
    are_close,
    described,
    described_widely,
    may_have_family,
    misfits,
    suspects,
)
from .evidence import TOO_SLOW, pruned, search_price
from .fit import SETTLED, Fit, polished
from .glitches import glitches
from .line import BASELINE, Line
from .noise import NEIGHBOURHOOD, Noise, noises
from .tracks import followed

SPARE_LINES = 8  # fitted beyond the limit, so that the strongest are the ones reported
OVERSAMPLING = 8  # of a baseband over its lines' reach: averaging then dims none by over 2.6%
MAX_BASEBAND = 2**16  # points, for a line that reaches 8,192 cells either way
AT_ONCE = 2**14  # scattered samples up to which one joint fit costs less than the basebands
COUPLED = 12  # cells between lines' spans, beyond which leakage is under 3% and passes remove it
MAX_PASSES = 8  # a guard: passes end when nothing changes
MAX_ROUNDS = 24  # a guard: rounds end when no seed is new


class Seed(NamedTuple):
    """Where a search thinks that a line is. A hump has a `span`, and a peak has none."""

    frequency: float
    power: float  # its squared amplitude
    span: float = 0.0
    drift: float | None = None


class Pursuit:
    def __init__(
        self, frame: UnitFrame, tones: int, samples: Samples, lines: Iterable[Line] = ()
    ) -> None:
        """`lines` must have their coefficients. `bar` is the price of a new line."""
        self.frame, self.tones, self.bar = frame, tones, search_price(frame)
        self.lines = list(lines)
        if frame.real and not any(line.is_baseline for line in self.lines):
            self.lines.append(replace(BASELINE, coefficients=np.array([samples.mean()])))
        self.crowded = False  # a seed was turned away for want of room
        self._examined: list[tuple[Line, float]] = []
        self.take(samples)

    def take(self, samples: Samples) -> None:
        """Go on with these samples in place of the last. `settle` then fits the lines to them."""
        self.samples, self._size = samples, samples.mean_power()
        self._tried: list[Seed] = []
        self._tried_in = math.inf
        self._examined = [each for each in self._examined if not each[0].onset]
        self._fits: list[Fit] = []
        self.glitches: Integers = np.empty(0, np.int64)
        self._screen()

    def _screen(self) -> bool:
        """Set glitches aside, which a better model shows better. Say whether they changed."""
        self.residual = self.samples.copy()
        self.residual.add(self.lines, -1)
        before, self.glitches = self.glitches, glitches(self.residual.values, self.power)
        if len(self.glitches):
            self.residual = self.residual.without(self.glitches)
        return not np.array_equal(before, self.glitches)

    @property
    def found(self) -> list[Line]:
        """The lines and harmonics in the band, strongest first."""
        members = (
            member for line in self.lines if not line.is_baseline for member in line.members()
        )
        inside = (line for line in members if self.frame.holds(line.frequency))
        return sorted(inside, key=lambda line: -line.power)

    @property
    def weakest_listed(self) -> float:
        """The power that a line needs to be reported, once there are more than may be."""
        found = self.found
        return found[self.tones - 1].power if len(found) > self.tones else 0.0

    @property
    def power(self) -> float:
        """Of the lines, in the samples' own unit."""
        members = (
            member for line in self.lines if not line.is_baseline for member in line.members()
        )
        return sum(line.power for line in members) / self.frame.parts

    @property
    def unexplained(self) -> float:
        """The share of the signal's power that is left."""
        left = self.residual.mean_power()
        return left / (left + self.power or 1.0)

    @property
    def negligible(self) -> float:
        """A bound on what float64's rounding of values and phases can make a line gain."""
        cycles = max((abs(line.frequency) for line in self.lines), default=0.0)
        rounding = self.power * (2 * cycles * EPSILON) ** 2 + self._size * (1e4 * EPSILON) ** 2
        return self.residual.mass * rounding + EPSILON**8

    def grow(self, propose: Callable[["Pursuit"], Iterable[Seed]]) -> None:
        """Try what is proposed, peaks before humps, until nothing new is."""
        for _ in range(3):
            for _ in range(MAX_ROUNDS):
                if not self.offer(propose(self)):
                    break
            wild = len(self.glitches) or len(glitches(self.residual.values, self.power))
            if not wild or not self._screen():
                return
            self._tried, self._examined = [], []
            self.settle()

    def offer(self, seeds: Iterable[Seed]) -> bool:
        """Try the seeds that are new, and say whether there were any."""
        if (left := self.residual.mean_power()) < self._tried_in / 2:
            self._tried, self._tried_in = [], left  # what noise hid then may show now
        seeds = self._with_room(sorted(filter(self.is_new, seeds), key=lambda seed: -seed.power))
        peaks = [seed for seed in seeds if not seed.span]
        self._tried += peaks or seeds
        if peaks:
            self._forget(seed.frequency for seed in peaks)
            self.lines += [replace(self._sown(seed.frequency), drift=seed.drift) for seed in peaks]
        elif not sum(map(self._widen, seeds)):
            return False
        self.settle()
        return True

    def _sown(self, frequency: float) -> Line:
        if self.frame.clearance(frequency) < 2 * TOO_SLOW:
            mirror = self.frame.nearest_mirror(frequency)
            frequency = abs(mirror - 2 * TOO_SLOW)
        return Line(frequency, coefficients=np.zeros(1, np.complex128))

    def is_new(self, seed: Seed) -> bool:
        def is_near(frequency: float, reach: float) -> bool:
            return abs(self.frame.difference(seed.frequency, frequency)) < reach

        if seed.power * self.residual.mass < self.bar * self.negligible:
            return False
        if not seed.span and any(
            is_near(line.frequency, 2 * TOO_SLOW + (line.span if line.track or line.degree else 0))
            for line in self.lines
            if not line.is_baseline
        ):
            return False
        return not any(
            is_near(old.frequency, 1 + old.span)
            and bool(old.span) == bool(seed.span)
            and old.power / 4 < seed.power < 4 * old.power
            for old in self._tried
        )

    def _with_room(self, seeds: list[Seed]) -> list[Seed]:
        """Those that would be among the strongest in the band, or among the few outside it."""
        kept = []
        for inside, room in ((True, self.tones + SPARE_LINES), (False, SPARE_LINES)):
            lines = [m for line in self.lines if not line.is_baseline for m in line.members()]
            own = [seed for seed in seeds if self.frame.holds(seed.frequency) == inside]
            powers = [each.power for each in lines if self.frame.holds(each.frequency) == inside]
            powers = sorted([*powers, *(seed.power for seed in own)], reverse=True)
            least = powers[room - 1] if len(powers) > room else 0.0
            kept += [seed for seed in own if seed.power >= least]
            if inside and own:
                self.crowded = any(seed.power < least for seed in own)
        return kept

    def settle(self, *, as_they_are: bool = False) -> None:
        """Fit, describe and prune every neighbourhood, until a pass changes nothing.

        Lines that are to stay `as_they_are` are only fitted.
        """
        for _ in range(MAX_PASSES):
            changed, fits, groups = False, [], self._neighbourhoods()
            for group in groups:
                before = self._fit(group, self.residual, len(groups) == 1)
                fit = polished(before)
                stale = before.points.copy()
                stale.add(group, -1)
                misfit = stale.mean_power() * stale.mass
                # Averaging distorts a large error by enough to pass for a shape: remove it first.
                averaged = len(before.points) < self.residual.mass
                rough = averaged and misfit - fit.misfit > fit.level / STEADY**2
                better = fit if as_they_are or rough else pruned(self._described(fit), self.bar)
                gain, exact = misfit - better.misfit, len(groups) == 1 and not averaged
                changed |= better is not fit or (gain > better.level and not exact)
                if better is not fit or gain > SETTLED * better.level or exact:
                    self._replace(group, better.lines)
                fits.append(better)
            self._fits = fits
            if not changed:
                return

    def fits(self) -> list[Fit]:
        """Each neighbourhood's fit, as `settle` left it."""
        if not self._fits:
            self.settle()
        return self._fits

    def noises(self) -> list[tuple[Line, Noise]]:
        """Each line, with the noise at its frequency."""
        heard = []
        for fit in self.fits():
            places = np.cumsum([0, *(1 + len(line.orders) for line in fit.lines)])
            heard += [(line, noises(fit)[at]) for line, at in zip(fit.lines, places, strict=False)]
        return heard

    def white_noise(self) -> Noise:
        """The noise, were the residual white."""
        reals = self.residual.mass * 2 / self.frame.parts
        freedom = max(reals - sum(line.parameters for line in self.lines), 0.5) / 2
        misfit = self.residual.mean_power() * self.residual.mass
        return Noise(misfit / freedom + self.negligible, freedom)

    def drop(self, lines: Sequence[Line]) -> None:
        self._replace(lines, [])
        self._fits = []

    def adopt(self, *lines: Line) -> None:
        """Take in lines that a search has fitted by itself."""
        self._replace([], lines)
        self._fits = []

    def _replace(self, old: Sequence[Line], new: Sequence[Line]) -> None:
        new = [line.folded(self.frame) for line in new]
        opposite = (replace(line, coefficients=-line.coefficients) for line in old)
        self.residual.add([line for line in (*opposite, *new) if line.coefficients.any()], -1)
        self.lines = [*(line for line in self.lines if line not in old), *new]

    def _neighbourhoods(self) -> list[list[Line]]:
        """Lines that have to be fitted together, strongest first."""
        few = AT_ONCE if isinstance(self.residual, Points) else 4 * NEIGHBOURHOOD
        if len(self.residual) <= few and not getattr(self.residual, "block", None):
            return [self.lines] if self.lines else []
        ordered = sorted(self.lines, key=lambda line: line.frequency)
        groups = [ordered[:1]] if ordered else []
        for low, high in pairwise(ordered):
            if not any(self._are_coupled(line, high) for line in (low, *groups[-1])):
                groups.append([])
            groups[-1].append(high)
        return sorted(groups, key=lambda group: -max(line.power for line in group))

    def _are_coupled(self, one: Line, other: Line) -> bool:
        low, high = sorted((one, other), key=lambda line: line.frequency)
        if low.is_baseline and high.frequency < NEIGHBOURHOOD:  # they share one real baseband
            return True
        block = getattr(self.residual, "block", None)
        reach = (2 / block if block else COUPLED) + 2 * (low.span + high.span)
        return high.frequency - low.frequency * max(low.orders, default=1) < reach

    def _fit(
        self, lines: Sequence[Line], residual: Samples, whole: bool = False, span: float = 0
    ) -> Fit:
        """The lines, fitted in a baseband of `residual` that has them put back."""
        frame = self.frame
        lowest = min(line.frequency - max(line.span, span) for line in lines)
        highest = max(
            line.frequency * max(line.orders, default=1) + max(line.span, span) for line in lines
        )
        centre, reach = (lowest + highest) / 2, (highest - lowest) / 2
        count = max(NEIGHBOURHOOD, OVERSAMPLING * reach)
        if real := residual.real and frame.clearance(centre) < max(NEIGHBOURHOOD, count / 2):
            centre = frame.nearest_mirror(centre)
            reach = max(abs(lowest - centre), abs(highest - centre))
            count = OVERSAMPLING * max(NEIGHBOURHOOD, reach)
        covered, scattered = 1.0, isinstance(residual, Points)
        if isinstance(residual, Points) and residual.block:  # a block shows a frequency by itself
            count, scattered = max(count, OVERSAMPLING / residual.block), False
            covered = len(residual.stretches(1)) * residual.block
        count = min(count, MAX_BASEBAND / covered)
        if (whole and scattered and len(residual) <= AT_ONCE) or len(
            residual
        ) <= 4 * count * covered:
            points = residual.points().copy()
        else:
            points = residual.baseband(centre, math.ceil(count), real=real)
        points.add(lines)
        return Fit(frame, points, lines, self.negligible)

    def _described(self, fit: Fit) -> Fit:
        """The fit, with a better description of each line that may have one."""
        lines, residual, level = list(fit.lines), fit.leftover(), fit.level / self.residual.mass
        changed = False
        for suspect in suspects(fit):
            family = may_have_family(suspect, fit)
            near = [line for line in lines if family or self._are_coupled(line, suspect)]
            line = min(near, key=lambda line: abs(line.frequency - suspect.frequency), default=None)
            if line is None or self._was_examined(line, level):
                continue
            local = polished(self._fit(near, residual))
            better = described(local, near.index(line), self.bar)
            same = _outline(better.shapes) == _outline(near)
            if not same or better.misfit < local.misfit - local.level:
                residual.add(near)
                residual.add(better.lines, -1)
                lines = [*(line for line in lines if line not in near), *better.lines]
                changed = True
            self._examined += [(each, level) for each in better.lines if are_close(each, line)]
        return polished(fit.with_lines(lines)) if changed else fit

    def _was_examined(self, line: Line, level: float) -> bool:
        """Whether it was, as it is now and in about as much noise."""
        return any(
            _outline([old]) == _outline([line])
            and abs(old.frequency - line.frequency) < TOO_SLOW + line.span / 4
            and level / 2 < old_level < 2 * level
            for old, old_level in self._examined
        )

    def _forget(self, frequencies: Iterable[float]) -> None:
        """That the lines near these were examined."""
        news = [Line(frequency) for frequency in frequencies]
        self._examined = [
            each for each in self._examined if not any(are_close(each[0], new) for new in news)
        ]

    def bend_the_baseline(self) -> None:
        """Last of all, since a polynomial would swallow slow tones that were not yet found."""
        level = [line for line in self.lines if line.is_baseline and not line.degree]
        if level and any(
            line.is_baseline and misfitted
            for fit in self.fits()
            for line, misfitted in zip(fit.lines, misfits(fit), strict=True)
        ):
            level = [line for line in self.lines if line.is_baseline]
            self.drop(level)
            self.adopt(replace(level[0], degree=1, coefficients=np.append(level[0].envelope, 0)))
            self.settle()

    def _widen(self, hump: Seed) -> bool:
        """Describe the line under a hump in a baseband that holds all of it, and then follow it."""

        def distance(line: Line) -> float:
            return abs(self.frame.difference(line.frequency, hump.frequency))

        lines = [line for line in self.lines if not line.is_baseline]
        skirted = (line for line in lines if distance(line) < 2 * hump.span + line.span)
        owner = max(skirted, key=lambda line: line.power, default=None)
        if owner and (owner.mirrored or owner.orders or hump.power < STEADY**2 * owner.power):
            return False
        if owner is None or owner.power < STEADY * hump.power:
            self.lines.append(owner := self._sown(hump.frequency))
        span = max(owner.span, hump.span + distance(owner))
        if not owner.track:
            fit = polished(self._fit([owner], self.residual, span=span))
            wide = span > MAX_DEGREE
            fit = described_widely(fit, self.bar) if wide else described(fit, 0, self.bar)
            self._replace([owner], fit.lines)
            if len(fit.lines) != 1 or 0 < fit.lines[0].degree < 0.8 * MAX_DEGREE:
                return True
            owner = self.lines[-1]
        self._follow(owner, span, hump.power)
        return True

    def _follow(self, line: Line, span: float, excess: float) -> None:
        others = [o for o in self.lines if o is not line and o.power > excess and not o.is_baseline]
        gap = min((abs(other.frequency - line.frequency) for other in others), default=math.inf)
        count = min(
            max(NEIGHBOURHOOD, OVERSAMPLING * span),
            2 * self.frame.clearance(line.frequency),
            self.residual.mass / (2 * self.frame.parts - 1),
            MAX_BASEBAND,
        )
        for _ in range(3 if count >= 2 * OVERSAMPLING else 0):
            band = self.residual.baseband(line.frequency, int(count))
            left = band.mean_power()
            if not line.track and left < STEADY**2 * line.power:
                return
            band.add([line])
            better = followed(band, line, gap, self.negligible)
            band.add([better], -1)
            if band.mean_power() > left * (1 - STEADY):
                return
            self._replace([line], [better])
            line = self.lines[-1]


def _outline(lines: Iterable[Line]) -> list[tuple[int, ...]]:
    return sorted(
        (line.parameters, line.degree, line.decay is None, *line.orders) for line in lines
    )
