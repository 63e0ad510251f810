"""Choose how to describe one neighbourhood: rivals are tried from the simplest up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._arrays import power
from .._sampling.points import Points
from . import starts
from .evidence import NOVELTY, PER_PARAMETER, PINNED, SLIGHT, TOO_SLOW, pruned
from .families import with_harmonics
from .fit import Fit, polished
from .line import Line, Track, mean_offset
from .rivals import CLOSE, POINTS_PER_TERM, STEADY, Rival, are_close, best_of, first_of, is_poor

MAX_DEGREE = 56  # an envelope 36 cells wide; a track follows anything wider for less
BASELINE_DEGREE = 10  # a baseline more restless than this is noise
NEARLY_A_CYCLE = 0.75  # from which a slow line is a tone...
SINUSOID = 0.9  # ...if it has this share of the slow power; a step's has 0.8
MAX_SPLIT = 8  # tones; more in one envelope are not told apart at any real noise level
MAX_CANCELLING = 100  # parts' summed power over the whole's; a pair 0.1 cell apart can reach 60
CLOSEST_PAIR = 0.09  # cells: a closer pair with a steady sum is just what slow modulation gives


def described(fit: Fit, index: int, bar: float, *, family: bool = False) -> Fit:
    """The best description of one line of a fit, with those that are too close to part from it."""
    line = fit.shapes[index]
    if line.is_baseline:
        return _with_best_baseline(first_of(fit, [index]))
    if line.mirrored or line.fixed or (line.track and _is_beyond_a_polynomial(line.track)):
        return fit
    best = first_of(fit, [index])
    best = with_harmonics(best, bar) if family else best
    if best.lines[0].orders:
        rivals = [best, *_carriers(best)]
        return best_of([*rivals, bent] if (bent := _on_a_bent_baseline(best)) else rivals).fit
    current = first_of(best.fit, _entangled(best.fit))
    rivals = list(_carriers(current))
    envelope = _with_envelope(rivals[0], current)
    if envelope and envelope.fit.misfit < min(rival.fit.misfit for rival in rivals):
        # The envelope has shed most of the noise, so its phase is a surer start for a sweep.
        sweep = starts.sweep(starts.sampled(envelope.lines[0]))
        rivals.append(current.instead([sweep], steps=0).polished(2 * envelope.fit.misfit))
    rivals += [first_of(fit, [index])] if line.track else []
    single = best_of(rivals)
    # Over a decay or a sweep, an envelope is a second novelty.
    second = NOVELTY * (single is not rivals[0] and not single.lines[0].track)
    if envelope and best_of([single, envelope]) is envelope:
        single = envelope if not second or envelope.margin_over(single) > second else single
    if single is not rivals[0] and (bent := _on_a_bent_baseline(rivals[0])):
        size = bent.lines[0].power * fit.points.mass / 2
        is_steady = bent.fit.misfit - single.fit.misfit < STEADY**2 * size < rivals[0].fit.misfit
        single = bent if is_steady else best_of([single, bent])
    several = [current] if current.count > 1 else []
    if envelope and _may_be_several(single, rivals[0], envelope) and (parts := _parted(envelope)):
        several.append(parts)
    best = best_of([single, *(rival for rival in several if _credible(rival, single))])
    return _without_a_slow_tone(_with_modes(best, bar))


def _is_beyond_a_polynomial(track: Track) -> bool:
    return track.span > MAX_DEGREE / math.pi or track.parameters > 2 * MAX_DEGREE


def described_widely(fit: Fit, bar: float) -> Fit:
    """Likewise for a fit of one line, which reaches too far for a polynomial envelope."""
    current = Rival(fit, 1)
    return _with_modes(best_of([*_carriers(current), current]), bar).fit


def described_plainly(fit: Fit) -> Fit:
    """A fit of one line, as the best carrier without an envelope."""
    return best_of(list(_carriers(Rival(fit, 1)))).fit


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


def _alone(rival: Rival) -> Points:
    """The points, without the other lines."""
    points = rival.fit.leftover()
    points.add(rival.lines)
    return points


def _carriers(current: Rival) -> Iterator[Rival]:
    """One line for the neighbourhood: steady first, then decaying, sweeping, or both."""
    strongest = max(current.lines, key=lambda line: line.power)
    orders, alone = strongest.orders, _alone(current)

    def best_start(*lines: Line, rival: float = math.inf) -> Rival:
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
    shaped = (
        min(damped.fit.misfit, swept.fit.misfit) < steady.fit.misfit - NOVELTY * damped.fit.level
    )
    if shaped and damped.lines[0].span < MAX_DEGREE / math.pi:  # a click is too short to sweep
        both = replace(damped.lines[0], drift=0.0), replace(swept.lines[0], decay=0.0)
        yield best_start(both[swept.fit.misfit < damped.fit.misfit])


def _with_envelope(steady: Rival, current: Rival) -> Rival | None:
    """A polynomial envelope of the degree that pays best, about its own mean frequency."""
    powers = np.array([line.power for line in current.lines]) + 1e-300
    centre = float(powers @ [line.frequency for line in current.lines] / powers.sum())
    rival = _with_best_degree(steady, Line(centre), MAX_DEGREE)
    if rival and abs(offset := mean_offset(rival.lines[0].envelope)) > TOO_SLOW:
        moved = _with_best_degree(steady, Line(centre + offset), MAX_DEGREE)
        rival = best_of([rival, moved]) if moved else rival
    return rival


def _with_best_degree(like: Rival, line: Line, most: float) -> Rival | None:
    fit, frame = like.fit, like.fit.frame
    # An envelope stays clear of its neighbours, and does not swing between even points.
    gaps = [
        abs(order * other.frequency - line.frequency) - 2 * other.degree / math.pi
        for other in like.others
        for order in (1, *other.orders)
    ]
    if not line.mirrored:
        # Past halfway to a far stronger line, it would draw that one's skirt.
        own = sum(each.power for each in like.lines)
        carriers = [n for n in fit.lines[like.count :] if SLIGHT * n.power > own and not n.mirrored]
        gaps += [abs(other.frequency - line.frequency) / 2 for other in carriers]
        gaps += [2 * frame.clearance(line.frequency)]
    distinct = len(fit.points.stretches(1)) if fit.points.block else len(fit.points)
    room = min(fit.freedom, distinct) / POINTS_PER_TERM
    most = min(most, math.pi * (min(gaps, default=math.inf) - 0.5), room, 2.5 * math.sqrt(distinct))
    if most < 1:
        return None
    full = fit.with_lines([*like.others, replace(line, degree=int(most))])
    first = 2 * full.slices[-1].start
    gains = power(full.whitener[first:] @ (full.terms @ full.target)).reshape(-1, 2).sum(axis=1)
    worth = np.cumsum(gains[1:] / full.level - PER_PARAMETER * (1 if line.mirrored else 2))
    # A term that the others can nearly mimic would be fitted by large ones that cancel.
    swelling = (power(full.whitener[first:]) @ full.gram.diagonal()).reshape(-1, 2)
    swelling = swelling[1:, : 1 if line.mirrored else 2].max(axis=1)
    worth[np.maximum.accumulate(swelling) > MAX_CANCELLING] = 0
    if worth.max() <= 0:
        return None
    return like.instead([replace(line, degree=1 + int(worth.argmax()))])


def _with_best_baseline(current: Rival) -> Fit:
    level = current.instead([replace(current.lines[0], degree=0)])
    curved = _with_best_degree(level, level.lines[0], BASELINE_DEGREE)
    return best_of([level, curved]).fit if curved else level.fit


def _on_a_bent_baseline(steady: Rival) -> Rival | None:
    """Within a few cycles, a sloping baseline looks much like a change of a line's envelope."""
    baseline = next((line for line in steady.others if line.is_baseline), None)
    if baseline is None or steady.lines[0].frequency > BASELINE_DEGREE:
        return None
    others = [*steady.lines, *(line for line in steady.others if line is not baseline)]
    bent = _with_best_degree(
        Rival(steady.fit.with_lines([baseline, *others]), 1), baseline, BASELINE_DEGREE
    )
    return bent and first_of(bent.fit, [1])


def _without_a_slow_tone(current: Rival) -> Fit:
    """What turns about once in the window may be no more than a bend in the baseline."""
    baseline = next((line for line in current.others if line.is_baseline), None)
    if baseline is None or current.count > 1 or current.lines[0].frequency > CLOSE:
        return current.fit
    others = [line for line in current.others if line is not baseline]
    both = Rival(current.fit.with_lines([*current.lines, baseline, *others]), 2)
    bent = _with_best_degree(both, baseline, BASELINE_DEGREE)
    size = current.lines[0].power * current.fit.points.mass / 2
    # A polynomial fits a whole cycle's harmonics too, and so would always win.
    is_cycle = bent and both.fit.misfit - bent.fit.misfit < (1 - SINUSOID) * size
    if is_cycle and current.lines[0].frequency > NEARLY_A_CYCLE:
        return current.fit
    if bent and bent.margin_over(both) + NOVELTY + 3 * PER_PARAMETER > 0:
        return bent.fit
    return current.fit


def _may_be_several(single: Rival, steady: Rival, envelope: Rival) -> bool:
    """Tones that make up an envelope fit no better than it does."""
    return single is not steady and envelope.fit.misfit < 2 * single.fit.misfit


def _parted(envelope: Rival) -> Rival | None:
    """The fewest tones that fit about as well as an envelope does."""
    (line,) = envelope.lines
    size = line.power * envelope.fit.points.mass / (2 if envelope.fit.points.real else 1)
    tolerance = 2 * envelope.price * envelope.noise().level / (size or 1.0)
    for tones in starts.tones_within(line, min(MAX_SPLIT, (line.parameters + 2) // 3), tolerance):
        trial = envelope.instead(tones, steps=0)
        if trial.fit.misfit - trial.fit.slopes.promise < 2 * envelope.fit.misfit:
            trial = trial.polished(envelope.fit.misfit + envelope.price * envelope.fit.level)
            # Slight damped modes would only be another way to draw a skirt.
            slight = any(mode.decay and mode.power < SLIGHT * line.power for mode in trial.lines)
            if not slight and trial.margin_over(envelope) > 0:
                return trial
    return None


def _with_modes(current: Rival, bar: float) -> Rival:
    """Overlapping damped modes show only when all are fitted at once."""
    fit, points = current.fit, current.fit.points
    movable = [line for line in fit.lines if not (line.mirrored or line.fixed or line.track)]
    # Averaging brings in aliases of distant lines, so there only modes that overlap are believed.
    reach = 4 * max(line.span for line in current.lines) if points.width else math.inf
    shaped = any(line.decay or line.degree for line in current.lines)
    if not points.even or reach < 1 or not (shaped or is_poor(fit)):
        return current
    alone = fit.leftover()
    alone.add(movable)
    found = [
        mode.folded(fit.frame)
        for mode in starts.modes(alone, len(movable))
        if any(abs(mode.frequency - line.frequency) < reach for line in movable)
        and mode.span * points.width < 1 / 16
    ]
    if len(found) <= len(movable):
        return current
    kept = [line for line in fit.lines if line not in movable]
    trial = pruned(polished(fit.with_lines([*found, *kept])), bar)
    rival = Rival(
        trial, sum(not (line.mirrored or line.fixed or line.track) for line in trial.shapes)
    )
    before = Rival(fit.with_lines([*movable, *kept]), len(movable))
    if rival.count < 2:
        return current
    # Modes at almost one frequency are also just what a slow change of one line gives.
    gap = np.diff(sorted(line.frequency for line in rival.lines)).min()
    clear = rival.margin_over(before) > (NOVELTY if gap < CLOSEST_PAIR else 0)
    return rival if clear and _pinned(rival) else current


def _credible(several: Rival, single: Rival) -> bool:
    """Whether lines that fit as well as one does are really there."""
    lines, (whole,) = several.lines, single.lines
    if not _pinned(several) or sum(line.power for line in lines) > MAX_CANCELLING * whole.power:
        return False
    times = np.linspace(0, 1, 64)
    wave = sum(line.at(times, whole.frequency) for line in lines)
    swing = np.std(np.abs(wave)) / np.mean(np.abs(wave))
    spread = np.ptp([line.frequency for line in lines])
    return bool(swing > STEADY or spread > CLOSEST_PAIR or several.margin_over(single) > NOVELTY)


def _pinned(rival: Rival) -> bool:
    level, sigmas = rival.noise().level, []
    for index, line in enumerate(rival.lines):
        variances = rival.fit.block(index).diagonal() * level
        if line.degree == 0 and power(line.envelope)[0] < PINNED**2 * variances[:2].sum() / 2:
            return False
        sigma = math.sqrt(variances[2 * line.terms]) if line.free else line.span / PINNED
        sigmas.append((line.frequency, sigma))
    return all(b - a > PINNED * (sa + sb) for (a, sa), (b, sb) in pairwise(sorted(sigmas)))
