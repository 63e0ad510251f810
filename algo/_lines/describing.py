"""Choose how to describe one neighbourhood: rivals are tried from the simplest up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Complexes, envelope_power, power
from .._sampling.points import Points
from . import starts
from .evidence import NOVELTY, PER_PARAMETER, PINNED, TOO_SLOW, price, pruned, unevenness
from .fit import MAX_STEPS, Fit, polished
from .line import Line
from .noise import Noise, noises, noises_at

STEADY = 0.03  # rms departure from a perfect tone, under which a line is steady
MAX_DEGREE = 56  # an envelope 36 cells wide; a track follows anything wider for less
BASELINE_DEGREE = 10  # a baseline more restless than this is noise
POINTS_PER_TERM = 3  # below which a polynomial swings between the points
MAX_SPLIT = 8  # tones; more in one envelope are not told apart at any real noise level
CLOSE = 2.0  # cells between lines, under which one envelope may stand for both
MAX_CANCELLING = 100  # parts' summed power over the whole's; a pair 0.1 cell apart can reach 60
CLOSEST_PAIR = 0.09  # cells: a closer pair with a steady sum is just what slow modulation gives
FEW_CYCLES = (1.15, 32)  # a repeat must be seen; with more, harmonics no longer pull each other
MAX_ORDER = 48  # harmonics tied to a fundamental: a square wave's rest holds under 1% of its power
TIED = 0.3  # cells from a multiple, within which a line is tried as that harmonic


@dataclass(frozen=True, eq=False)
class _Rival:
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

    def instead(self, lines: Sequence[Line], steps: int = MAX_STEPS) -> "_Rival":
        return _Rival(polished(self.fit.with_lines([*lines, *self.others]), steps), len(lines))

    def polished(self, rival: float) -> "_Rival":
        return _Rival(polished(self.fit, rival=rival), self.count)

    def margin_over(self, other: "_Rival") -> float:
        """The evidence for this description over another, less the difference in price."""
        rich, plain = (self, other) if self.fit.misfit < other.fit.misfit else (other, self)
        gain = plain.fit.misfit - rich.fit.misfit
        # A slight envelope may be no more than the middle of a skirt of noise.
        noise, size = rich.noise(), sum(line.power for line in rich.lines) * rich.fit.points.mass
        slight = gain < STEADY**2 * size / (2 if rich.fit.points.real else 1)
        evidence = noise.evidence(gain / noise.rise if slight else gain)
        # Noise that is bunched in time gains no more on average, but has wilder luck.
        evidence = max(evidence - NOVELTY * (unevenness(rich.fit, plain.fit) - 1), 0)
        return (evidence if rich is self else -evidence) - self.price + other.price


def _best(rivals: Sequence[_Rival]) -> _Rival:
    best, *richer = sorted(rivals, key=lambda rival: rival.price)
    for rival in richer:
        could_pay = best.fit.misfit > rival.fit.misfit
        if could_pay and rival.margin_over(best) > 0:
            best = rival
    return best


def misfits(fit: Fit) -> list[bool]:
    """For each line, whether the residual at its frequency has a trend, or is not white."""
    trends = legendre.legvander(2 * fit.points.times - 1, 3) * np.sqrt(fit.points.masses)[:, None]
    places = np.cumsum([0, *(1 + len(line.orders) for line in fit.shapes)])[:-1]
    shifted = fit.phasors[places].conj() * fit.residual
    gains = power(shifted @ np.linalg.qr(trends)[0][:, 1:]) * (2 if fit.points.real else 1)
    worth = np.cumsum(gains / fit.level - PER_PARAMETER, axis=1).max(axis=1, initial=0)
    heard = noises(fit)
    return [
        bool(w > NOVELTY or heard[place].coloured) for w, place in zip(worth, places, strict=True)
    ]


def suspects(fit: Fit) -> list[Line]:
    """The lines that may be other than they are described, strongest first."""
    found = []
    for line, misfitted in zip(fit.lines, misfits(fit), strict=True):
        few_cycles = may_have_family(line, fit) or (fit.points.real and line.frequency <= CLOSE)
        close = sum(are_close(line, other) for other in fit.shapes) > 1
        if not line.is_plain or (not line.mirrored and (misfitted or few_cycles or close)):
            found.append(line)
    return sorted(found, key=lambda line: (line.is_baseline, -line.power))


def described(fit: Fit, index: int, bar: float) -> Fit:
    """The best description of one line of a fit, with those that are too close to part from it."""
    line = fit.shapes[index]
    if line.is_baseline:
        return _with_best_baseline(_first(fit, [index]))
    if line.mirrored or line.fixed or (line.track and line.span > MAX_DEGREE / math.pi):
        return fit
    best = _with_harmonics(_first(fit, [index]), bar)
    if best.lines[0].orders:
        return _best([best, *_carriers(best)]).fit
    current = _first(best.fit, _entangled(best.fit))
    rivals = list(_carriers(current))
    envelope = _with_envelope(rivals[0], current)
    if envelope and envelope.fit.misfit < min(rival.fit.misfit for rival in rivals):
        # The envelope has shed most of the noise, so its phase is a surer start for a sweep.
        sweep = starts.sweep(starts.sampled(envelope.lines[0]))
        rivals.append(current.instead([sweep], steps=0).polished(2 * envelope.fit.misfit))
    rivals += [_first(fit, [index])] if line.track else []
    single = _best([*rivals, envelope] if envelope else rivals)
    several = [current] if current.count > 1 else []
    if envelope and _may_be_several(single, rivals[0], envelope) and (parts := _parted(envelope)):
        several.append(parts)
    best = _best([single, *(rival for rival in several if _credible(rival, single))])
    return _without_a_slow_tone(_with_modes(best, bar))


def described_widely(fit: Fit, bar: float) -> Fit:
    """Likewise for a fit of one line, which reaches too far for a polynomial envelope."""
    return _with_modes(_best(list(_carriers(_Rival(fit, 1)))), bar).fit


def _first(fit: Fit, indices: Sequence[int]) -> _Rival:
    others = [line for at, line in enumerate(fit.shapes) if at not in indices]
    lines = [*(fit.shapes[at] for at in indices), *others]
    return _Rival(fit if lines == list(fit.shapes) else fit.with_lines(lines), len(indices))


def _entangled(fit: Fit) -> list[int]:
    """The first line, and those that a chain of close neighbours joins to it."""
    chain, lines = [0], fit.shapes
    for at in chain:
        chain += [
            index
            for index, line in enumerate(lines)
            if index not in chain
            and not (line.mirrored or line.fixed or line.orders or line.track)
            and are_close(line, lines[at])
        ]
    return chain


def are_close(one: Line, other: Line) -> bool:
    reach = (
        (one.degree + other.degree) / math.pi + abs(one.drift or 0) / 2 + abs(other.drift or 0) / 2
    )
    return abs(one.frequency - other.frequency) < CLOSE + reach


def _alone(rival: _Rival) -> Points:
    """The points, without the other lines."""
    points = rival.fit.leftover()
    points.add(rival.lines)
    return points


def _carriers(current: _Rival) -> Iterator[_Rival]:
    """One line for the neighbourhood: steady first, then decaying, sweeping, or both."""
    strongest = max(current.lines, key=lambda line: line.power)
    orders, alone = strongest.orders, _alone(current)

    def best_start(*lines: Line, rival: float = math.inf) -> _Rival:
        starts = {(a.frequency, a.decay, a.drift, a.onset): a for a in lines}.values()
        tried = (current.instead([replace(line, orders=orders)], steps=0) for line in starts)
        return min(tried, key=lambda each: each.fit.misfit).polished(rival)

    yield (steady := best_start(Line(strongest.frequency)))
    frequency = steady.lines[0].frequency
    known = Line(strongest.frequency, strongest.decay or 0.0, onset=strongest.onset)
    damped = best_start(Line(frequency, 0.0), known, starts.ring_down(alone, frequency))
    at_once = replace(damped.lines[0], onset=0.0)
    yield best_start(at_once, rival=2 * damped.fit.misfit) if damped.lines[0].onset else damped
    for _ in range(3):
        moved = starts.with_best_onset(alone, damped.lines[0])
        if abs(moved.onset - damped.lines[0].onset) <= alone.width / 100:
            break
        damped = current.instead([moved])
    if np.count_nonzero(alone.times < damped.lines[0].onset) >= starts.FEWEST_BEFORE:
        yield damped
    elif damped.lines[0].onset:
        damped = best_start(replace(damped.lines[0], onset=0.0))

    sweeps = [Line(frequency, drift=0.0), Line(strongest.frequency, drift=strongest.drift or 0.0)]
    count = int(min(len(alone) / (4 if alone.real else 1), current.fit.frame.clearance(frequency)))
    if count >= 8 * POINTS_PER_TERM:
        sweeps.append(starts.sweep(alone.baseband(frequency, count) if alone.real else alone))
    yield (swept := best_start(*sweeps, rival=2 * damped.fit.misfit))
    if min(damped.fit.misfit, swept.fit.misfit) < steady.fit.misfit - NOVELTY * damped.fit.level:
        both = replace(damped.lines[0], drift=0.0), replace(swept.lines[0], decay=0.0)
        yield best_start(both[swept.fit.misfit < damped.fit.misfit])


def _with_envelope(steady: _Rival, current: _Rival) -> _Rival | None:
    """A polynomial envelope of the degree that pays best, about its own mean frequency."""
    powers = np.array([line.power for line in current.lines]) + 1e-300
    centre = float(powers @ [line.frequency for line in current.lines] / powers.sum())
    rival = _with_best_degree(steady, Line(centre), MAX_DEGREE)
    if rival and abs(offset := mean_offset(rival.lines[0].envelope)) > TOO_SLOW:
        moved = _with_best_degree(steady, Line(centre + offset), MAX_DEGREE)
        rival = _best([rival, moved]) if moved else rival
    return rival


def _with_best_degree(like: _Rival, line: Line, most: float) -> _Rival | None:
    fit, frame = like.fit, like.fit.frame
    # An envelope stays clear of its neighbours, and does not swing between even points.
    gaps = [
        abs(order * other.frequency - line.frequency) - 2 * other.degree / math.pi
        for other in like.others
        for order in (1, *other.orders)
    ]
    gaps += [] if line.mirrored else [2 * frame.clearance(line.frequency)]
    distinct = len(fit.points.stretches(1)) if fit.points.block else len(fit.points)
    room = min(fit.freedom, distinct) / POINTS_PER_TERM
    most = min(most, math.pi * (min(gaps, default=math.inf) - 0.5), room, 2.5 * math.sqrt(distinct))
    if most < 1:
        return None
    full = fit.with_lines([*like.others, replace(line, degree=int(most))])
    first = 2 * full.slices[-1].start
    gains = power(full.whitener[first:] @ (full.terms @ full.target)).reshape(-1, 2).sum(axis=1)
    worth = np.cumsum(gains[1:] / full.level - PER_PARAMETER * (1 if line.mirrored else 2))
    if worth.max() <= 0:
        return None
    return like.instead([replace(line, degree=1 + int(worth.argmax()))])


def _with_best_baseline(current: _Rival) -> Fit:
    level = current.instead([replace(current.lines[0], degree=0)])
    curved = _with_best_degree(level, level.lines[0], BASELINE_DEGREE)
    return _best([level, curved]).fit if curved else level.fit


def _without_a_slow_tone(current: _Rival) -> Fit:
    """What turns about once in the window may be no more than a bend in the baseline."""
    baseline = next((line for line in current.others if line.is_baseline), None)
    if baseline is None or current.count > 1 or current.lines[0].frequency > CLOSE:
        return current.fit
    others = [line for line in current.others if line is not baseline]
    both = _Rival(current.fit.with_lines([*current.lines, baseline, *others]), 2)
    bent = _with_best_degree(both, baseline, BASELINE_DEGREE)
    if bent and bent.margin_over(both) + NOVELTY + 3 * PER_PARAMETER > 0:
        return bent.fit
    return current.fit


def may_have_family(line: Line, fit: Fit) -> bool:
    """Whether it is the strongest line of a real signal, and has few cycles in the window."""
    few = (
        fit.points.real
        and not fit.points.centre
        and FEW_CYCLES[0] <= line.frequency <= FEW_CYCLES[1]
    )
    rivals = (other.power for other in fit.lines if not other.is_baseline)
    return few and not (line.degree or line.track) and line.power >= max(rivals, default=0) * 0.99


def _with_harmonics(current: _Rival, bar: float) -> _Rival:
    """In a window of few cycles, harmonics that share the line's phase pin its frequency."""
    fit, line = current.fit, current.lines[0]
    points = fit.points
    if not may_have_family(line, fit):
        return current
    reach = len(points) / 8 if points.width else fit.frame.high - 1
    top = min(MAX_ORDER, reach / line.frequency, fit.freedom / POINTS_PER_TERM)
    orders = tuple(range(2, int(top) + 1))

    def is_harmonic(other: Line) -> bool:
        order = round(other.frequency / line.frequency)
        return order in orders and abs(other.frequency - order * line.frequency) < TIED

    others = [other for other in current.others if other.fixed or not is_harmonic(other)]
    family = polished(fit.with_lines([replace(line, orders=orders), *others]))
    family = pruned(family, bar)
    if not family.shapes or not family.shapes[0].orders:
        return current.instead([replace(line, orders=())]) if line.orders else current
    # A line that has become a harmonic no longer pays for the search.
    saved = (len(fit.shapes) - len(family.shapes)) * (bar - 3 * PER_PARAMETER)
    rival = _Rival(family, 1)
    return rival if rival.margin_over(current) + saved > 0 else current


def _may_be_several(single: _Rival, steady: _Rival, envelope: _Rival) -> bool:
    """Tones that make up an envelope fit no better than it does."""
    return single is not steady and envelope.fit.misfit < 2 * single.fit.misfit


def _parted(envelope: _Rival) -> _Rival | None:
    """The fewest steady tones that fit about as well as an envelope does."""
    (line,) = envelope.lines
    for count in range(2, min(MAX_SPLIT, (line.parameters + 2) // 3) + 1):
        trial = envelope.instead(starts.tones_within(line, count), steps=0)
        if trial.fit.misfit - trial.fit.slopes.promise < 2 * envelope.fit.misfit:
            trial = trial.polished(envelope.fit.misfit + envelope.price * envelope.fit.level)
            if trial.margin_over(envelope) > 0:
                return trial
    return None


def _with_modes(current: _Rival, bar: float) -> _Rival:
    """Overlapping damped modes show only when all are fitted at once."""
    fit, points = current.fit, current.fit.points
    movable = [line for line in fit.lines if not (line.mirrored or line.fixed or line.track)]
    shaped = any(not line.is_plain for line in current.lines)
    if not points.even or not (shaped or fit.misfit > STEADY**2 * power(fit.target).sum()):
        return current
    alone = fit.leftover()
    alone.add(movable)
    reach = len(points) / 4 if points.width else math.inf
    found = starts.modes(alone, len(movable))
    found = [
        line.folded(fit.frame) for line in found if abs(line.frequency - points.centre) < reach
    ]
    if len(found) <= len(movable):
        return current
    kept = [line for line in fit.lines if line not in movable]
    trial = pruned(polished(fit.with_lines([*found, *kept])), bar)
    rival = _Rival(
        trial, sum(not (line.mirrored or line.fixed or line.track) for line in trial.shapes)
    )
    before = _Rival(fit.with_lines([*movable, *kept]), len(movable))
    return (
        rival if rival.count > 1 and rival.margin_over(before) > 0 and _pinned(rival) else current
    )


def _credible(several: _Rival, single: _Rival) -> bool:
    """Whether lines that fit as well as one does are really there."""
    lines, (whole,) = several.lines, single.lines
    if not _pinned(several) or sum(line.power for line in lines) > MAX_CANCELLING * whole.power:
        return False
    times = np.linspace(0, 1, 64)
    wave = sum(line.at(times, whole.frequency) for line in lines)
    swing = np.std(np.abs(wave)) / np.mean(np.abs(wave))
    spread = np.ptp([line.frequency for line in lines])
    return bool(swing > STEADY or spread > CLOSEST_PAIR or several.margin_over(single) > NOVELTY)


def _pinned(rival: _Rival) -> bool:
    level, sigmas = rival.noise().level, []
    for index, line in enumerate(rival.lines):
        variances = rival.fit.block(index).diagonal() * level
        if line.degree == 0 and power(line.envelope)[0] < PINNED**2 * variances[:2].sum() / 2:
            return False
        sigma = math.sqrt(variances[2 * line.terms]) if line.free else line.span / PINNED
        sigmas.append((line.frequency, sigma))
    return all(b - a > PINNED * (sa + sb) for (a, sa), (b, sb) in pairwise(sorted(sigmas)))


def mean_offset(envelope: Complexes) -> float:
    """The energy-weighted frequency of a Legendre series: ∫ Im(p̄p′) / 2π∫ |p|²."""
    size = envelope_power(envelope)
    return float(np.vdot(envelope, _frequency_form(len(envelope)) @ envelope).real / (size or 1.0))


@cache
def _frequency_form(count: int) -> Complexes:
    row, column = np.indices((count, count))
    form: Complexes = np.sign(column - row) * ((row + column) % 2) / (2j * np.pi)
    return form
