"""A model in the making: the lines found so far, and what they leave of the samples.

A search proposes seeds. Each becomes a line, its neighbourhood is described anew, and whatever
does not earn its price is dropped. Few samples are fitted all at once. Many are fitted one
neighbourhood at a time, in a baseband of the residual with the neighbourhood's own lines put back,
so that what averaging distorts is only the error that is left, and each pass shrinks it.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import EPSILON, Integers, energy
from .._sampling.frame import UnitFrame
from .._sampling.points import Points
from .._sampling.ticks import Samples, Ticks
from .basebands import MAX_BASEBAND, are_coupled, are_few, baseband, neighbourhoods
from .clipping import unclipped, without_louder_ghosts
from .describing import MAX_DEGREE, described
from .evidence import PINNED, TOO_SLOW, is_a_remnant, pruned, search_price
from .examined import Examined, outline
from .families import may_have_family
from .fit import SETTLED, Fit, polished
from .glitches import glitches
from .line import BASELINE, Line
from .noise import NEIGHBOURHOOD, Noise, noises
from .relaxing import relaxed
from .rivals import STEADY, are_close
from .seeds import RIVAL, SPARE_LINES, Seed, Sieve
from .starts import with_best_onset
from .suspects import misfits, suspects
from .widening import widened

MAX_PASSES = 6  # a guard: passes end when nothing changes
CROSSTALK = 16  # of a line's change, under one part in so many reaches another on many samples
MAX_ROUNDS = 24  # a guard: rounds end when no seed is new


class Pursuit:
    def __init__(
        self, frame: UnitFrame, tones: int, samples: Samples, lines: Iterable[Line] = ()
    ) -> None:
        """`lines` must have their coefficients. `bar` is the price of a new line."""
        self.frame, self.tones, self.bar = frame, tones, search_price(frame)
        self.lines = list(lines)
        if frame.real and not any(line.is_baseline for line in self.lines):
            self.lines.append(replace(BASELINE, coefficients=np.array([samples.mean()])))
        self._examined = Examined()
        self.take(samples)

    def take(self, samples: Samples) -> None:
        """Go on with these samples in place of the last. `settle` then fits the lines to them."""
        self.samples, self._size = samples, samples.mean_power()
        self._unbiased = unclipped(samples, self.lines)
        rival = 0 if are_few(samples) else RIVAL
        self.sieve = Sieve(self.frame, self.tones, rival, samples.lost_share)
        self._examined.forget(lambda line: line.onset > 0)
        self._fits: list[Fit] = []
        self._settled: dict[frozenset[Line], Fit] = {}
        self.glitches: Integers = np.empty(0, np.int64)
        self._screen()

    def _screen(self) -> bool:
        """Set glitches aside, which a better model shows better. Say whether they changed."""
        self.residual, self._settled = self._unbiased.copy(), {}
        self.residual.add(self.lines, -1)
        before, self.glitches = self.glitches, self._glitches()
        if len(self.glitches):
            self.residual = self.residual.without(self.glitches)
        return not np.array_equal(before, self.glitches)

    def _glitches(self) -> Integers:
        residual = self.residual
        if isinstance(residual, Ticks) and residual.lost is not None:
            known = np.flatnonzero(~residual.lost)
            return known[glitches(residual.values[known], self.power)]
        return glitches(residual.values, self.power)

    @property
    def found(self) -> list[Line]:
        """The lines and harmonics in the band, strongest first."""
        members = (
            member for line in self.lines if not line.is_baseline for member in line.members()
        )
        inside = (line for line in members if self.frame.holds(line.frequency))
        return sorted(inside, key=lambda line: -line.power)

    @property
    def crowded(self) -> bool:
        """Whether there are more lines than may be reported."""
        return len(self.found) > self.tones

    @property
    def full(self) -> bool:
        """Whether no more would even be fitted."""
        return len(self.found) > self.tones + SPARE_LINES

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
        """Try what is proposed, until nothing new is."""
        for _ in range(3):
            for _ in range(MAX_ROUNDS):
                if not self.offer(propose(self)):
                    break
            wild = len(self.glitches) or len(self._glitches())
            if not wild or not self._screen():
                return
            if are_few(self.residual):  # among many samples, a glitch misleads no description
                self.sieve.tried, self._examined = [], Examined()
            self.settle()

    def offer(self, seeds: Iterable[Seed]) -> bool:
        """Try some of the seeds that are new, and say whether there were any."""
        least, left = self.bar * self.negligible / self.residual.mass, self.residual.mean_power()
        seeds = [seed for seed in seeds if seed.power >= least and seed.span < MAX_BASEBAND / 4]
        if self.sieve.has_loud_ghosts:
            new = [seed for seed in seeds if self.sieve.is_new(seed, self.lines)]
            seeds = without_louder_ghosts(self.frame, self.residual, new)
        while chosen := self.sieve.sifted(seeds, self.lines, left):
            if peaks := [seed for seed in chosen if not seed.span]:
                self._examined.forget_near([Line(seed.frequency) for seed in peaks])
                sown = {replace(self.sown(s.frequency), drift=s.drift): s.power for s in peaks}
                self.lines += sown
                if self.samples.lost_share or (len(sown) > 1 and not are_few(self.residual)):
                    self._take_away(sown)
                    self._unclip()
                self.settle(expected=sown)
            if humps := sum(widened(self, seed) for seed in chosen if seed.span):
                self.settle()
            if peaks or humps:
                return True
        return False

    def _take_away(self, sown: Mapping[Line, float]) -> None:
        """Fit all new lines first: each would pass for a shape in another's baseband."""
        settled = set(self._settled)
        groups = neighbourhoods(self.lines, self.residual)
        for group in sorted(groups, key=lambda group: -max(sown.get(line, 0) for line in group)):
            if any(line in sown for line in group):
                self._improve(group, as_they_are=True, tries=0)
        self._settled = {key: fit for key, fit in self._settled.items() if key in settled}

    def sown(self, frequency: float) -> Line:
        if self.frame.clearance(frequency) < 2 * TOO_SLOW:
            mirror = self.frame.nearest_mirror(frequency)
            frequency = abs(mirror - 2 * TOO_SLOW)
        return Line(frequency, coefficients=np.zeros(1, np.complex128))

    def settle(self, *, as_they_are: bool = False, expected: Mapping[Line, float] = {}) -> None:
        """Fit, describe and prune every neighbourhood, strongest first, until nothing changes.

        Lines that are to stay `as_they_are` are only fitted. A new line has an `expected` power.
        """
        self._settle(as_they_are, expected)
        for _ in range(MAX_PASSES):
            if not self._unclip():
                return
            self._settle(as_they_are, {})

    def _unclip(self) -> bool:
        """Take off the bias of clipping, which a better model shows better. Say if it changed."""
        old, new = self._unbiased, unclipped(self.samples, self.lines)
        if new is old or energy(new.values - old.values) <= self.residual.mean_power():
            return False
        self._unbiased = new
        self._screen()
        return True

    def _settle(self, as_they_are: bool, expected: Mapping[Line, float]) -> None:
        for _ in range(MAX_PASSES):
            self.drop([n for n in self.lines if not as_they_are and is_a_remnant(n, self.lines)])
            groups = neighbourhoods(self.lines, self.residual)
            groups.sort(key=lambda group: -max(expected.get(line, line.power) for line in group))
            fits = [self._settled.get(frozenset(group)) for group in groups]
            if all(fits):
                self._fits = list(filter(None, fits))
                return
            self._fits = [
                self._settled.get(frozenset(group)) or self._improve(group, as_they_are)
                for group in groups
            ]

    def _improve(self, group: list[Line], as_they_are: bool, tries: int = 4) -> Fit:
        if exact := are_few(self.residual):
            kept = self._unbiased.without(self.glitches) if len(self.glitches) else self._unbiased
            points, stale = kept.points(), self.residual.points()
        else:
            points = baseband(self.frame, group, self.residual)
            (stale := points.copy()).add(group, -1)
        fit = polished(Fit(self.frame, points, group, self.negligible))
        misfit = stale.mean_power() * stale.mass
        # Averaging distorts a large error by enough to pass for a shape: remove it first.
        rough = len(points) < self.residual.mass and misfit - fit.misfit > fit.level / STEADY**2
        if rough and tries:
            return self._improve(self.exchange(group, fit.lines), as_they_are, tries - 1)
        better = fit if as_they_are else self._pruned(self._described(fit))
        gain = abs(misfit - better.misfit)
        if exact and isinstance(self.residual, Points):
            self.lines = group = [line.folded(self.frame) for line in better.lines]
            self.residual, self._settled = better.leftover(), {}
        elif better is not fit or gain > SETTLED * better.level or exact:
            wide = points.width and any(line.span > MAX_DEGREE for line in better.shapes)
            before = self.residual.mean_power() if wide else math.inf
            group = self.exchange(group, better.lines, gain)
            # Lines about as wide as their baseband can fit it, and yet not fit the samples.
            if wide and (self.residual.mean_power() - before) * self.residual.mass > 2 * gain:
                self._drop_if_idle([line for line in group if line.span > MAX_DEGREE])
                return better
        if not exact and _are_scattered(self.residual) and self._sharpen_onsets(group):
            return better
        if better is fit and (exact or gain <= self._tolerance * better.level):
            self._settled[frozenset(group)] = better
        return better

    def _drop_if_idle(self, lines: list[Line]) -> None:
        """Unless they take most of their own power off the samples."""
        before = self.residual.mean_power()
        self.exchange(lines, [])
        loss = (self.residual.mean_power() - before) * self.frame.parts
        if loss > sum(line.power for line in lines) / 2:
            self.exchange([], lines)

    @property
    def _tolerance(self) -> float:
        """The change of misfit, in noise levels, after which fits need not be made again."""
        return CROSSTALK if isinstance(self.residual, Points) and not are_few(self.residual) else 1

    def _sharpen_onsets(self, lines: Sequence[Line]) -> bool:
        """A baseband places one only between two of its points. Say whether any has moved."""
        moved = False
        for line in (each for each in lines if each.onset and each.decay and each in self.lines):
            (alone := self.residual.points().copy()).add([line])
            if (onset := with_best_onset(alone, line).onset) not in (0, line.onset):
                sizes = line.coefficients * math.exp(max(line.decay or 0, 0) * (line.onset - onset))
                self.exchange([line], [replace(line, onset=onset, coefficients=sizes)])
                moved = True
        return moved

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
        if lines:
            self.exchange(lines, [])
            if not isinstance(self.residual, Ticks):  # it may have hidden any other's shape
                self._examined = Examined()
            self._fits = []

    def relax(self) -> None:
        """Fit the plain lines roughly and soon. `settle` describes them later."""
        assert isinstance(self.residual, Points)
        better = relaxed(self.lines, self.residual)
        self.lines = [better.get(line, line).folded(self.frame) for line in self.lines]
        self._fits, self._settled = [], {}

    def adopt(self, *lines: Line) -> None:
        """Take in lines that a search has fitted by itself."""
        self.exchange([], lines)
        self._fits = []

    def exchange(
        self, old: Sequence[Line], new: Sequence[Line], change: float = math.inf
    ) -> list[Line]:
        """Returns the new lines as they are kept. `change` is the misfit that is at stake."""
        new = [line.folded(self.frame) for line in new]
        changes: dict[Hashable, Line] = {}
        for sign, line in [*((-1, line) for line in old), *((1, line) for line in new)]:
            before = changes[line.shape].coefficients if line.shape in changes else 0
            changes[line.shape] = replace(line, coefficients=before + sign * line.coefficients)
        self.residual.add([line for line in changes.values() if line.coefficients.any()], -1)
        self.lines = [*(line for line in self.lines if line not in old), *new]

        def is_disturbed(fit: Fit) -> bool:
            """On a full record a change leaks as 1/distance. Between scattered samples all may."""
            if not isinstance(self.residual, Ticks) or self.residual.lost is not None:
                return change > self._tolerance * fit.level
            gaps = (self.frame.difference(a.frequency, fit.points.centre) for a in (*old, *new))
            gap = min(map(abs, gaps), default=0.0)
            return change > fit.level * max((gap / NEIGHBOURHOOD) ** 2 * 100, 1)

        self._settled = {key: fit for key, fit in self._settled.items() if not is_disturbed(fit)}
        return new

    def local_fit(self, lines: Sequence[Line], residual: Samples, span: float = 0) -> Fit:
        points = baseband(self.frame, lines, residual, span)
        return polished(Fit(self.frame, points, lines, self.negligible))

    def _pruned(self, fit: Fit) -> Fit:
        better = pruned(fit, self.bar)
        if better.misfit > 2 * fit.misfit:  # what has gone had kept the others' envelopes short
            self._examined.forget_near([line for line in better.lines if line.degree])
        return better

    def _described(self, fit: Fit) -> Fit:
        """The fit, with a better description of each line that may have one."""
        lines, residual, level = list(fit.lines), fit.leftover(), fit.level / self.residual.mass
        changed, least = False, self.weakest_listed / PINNED
        for suspect in suspects(fit):
            family = may_have_family(suspect, fit)
            near = [line for line in lines if family or _sways(line, suspect, residual)]
            line = min(near, key=lambda line: abs(line.frequency - suspect.frequency), default=None)
            if line is None or line.power < least or self._examined.holds(line, level):
                continue
            local = self.local_fit(near, residual)
            better = described(local, near.index(line), self.bar, family=family)
            same = outline(better.shapes) == outline(near)
            if not same or better.misfit < local.misfit - local.level:
                residual.add(near)
                residual.add(better.lines, -1)
                lines = [*(line for line in lines if line not in near), *better.lines]
                changed = True
            self._examined.add([each for each in better.lines if are_close(each, line)], level)
        return polished(fit.with_lines(lines)) if changed else fit

    def finish(self) -> None:
        """Shorten envelopes that were fitted while others still misled, and bend the baseline.

        That comes last, since a polynomial would swallow slow tones that were not yet found.
        """
        for line in self.lines if are_few(self.residual) else ():
            if line.track and line.span < MAX_DEGREE and line in self.lines and not line.fixed:
                self._try_without_track(line)
        if are_few(self.residual) and any(line.degree and not line.mirrored for line in self.lines):
            self._examined.forget(lambda line: line.degree > 0)
            self._settled = {}
            self.settle()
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

    def _try_without_track(self, line: Line) -> None:
        others = [other for other in self.lines if other is not line]
        (fit,) = self.fits()
        plain = described(fit.with_lines([Line(line.frequency), *others]), 0, self.bar)
        if plain.misfit < fit.misfit:
            self.exchange(self.lines, plain.lines)
            self.settle()


def _are_scattered(samples: Samples) -> bool:
    """Whether they are many, and a baseband of them holds the aliases of far lines."""
    alike = isinstance(samples, Points) and samples.weights is None and not samples.block
    return alike and not are_few(samples)


def _sways(line: Line, suspect: Line, samples: Samples) -> bool:
    """Whether it must move while a suspect is described. A far wider line may as well stay put."""
    close = are_close(line, suspect) or line.span < MAX_DEGREE
    return close and are_coupled(line, suspect, samples)
