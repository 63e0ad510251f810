"""The one rule: a change in misfit, in units of the local noise, against a price.

Evidence is a log-likelihood ratio. For a complex coefficient that fits only noise it is
exponential with mean 1, so a price of p is passed with probability exp(−p).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from .._arrays import power
from .._sampling.frame import UnitFrame
from .fit import Fit, polished, whitener
from .line import Line, mean_offset
from .noise import LOW, Noise, noises, slope_from

# The chance in one run that noise alone passes for a line, anywhere in the band. A daemon makes
# thousands of runs a day, and a tenth of the chance costs the floor only about half a decibel.
FALSE_ALARM = 3e-4
NOVELTY = 5.5  # the price of being anything but a steady tone; with the next, noise pays it...
PER_PARAMETER = 1.5  # ...once in 5,000, for any number of parameters. Noise gains 0.5 by each
HARMONIC = 4.0  # with the log of its order squared: noise passes for one in 1 family of 100
SLIGHT = 0.01  # of an irregular line's power: so little more would change none of its figures
PINNED = 4  # sigmas, from which a figure is known not to be nil
TOO_SLOW = 0.25  # cells from a mirror, within which a tone and its image are one
_TRIES_PER_CELL = 4.5  # that a continuous scan has of passing a bar near 20 (Rice's formula)
_ENTANGLED = 2  # times that others raise a term's variance, when they can stand in for it
_CANCELLING = 1e4  # likewise, when two envelopes have grown large only to cancel each other


def search_price(frame: UnitFrame) -> float:
    """Of a frequency that could have been anywhere in the band."""
    return math.log(_TRIES_PER_CELL * (frame.cells + 1) / FALSE_ALARM)


def price(lines: Iterable[Line]) -> float:
    """Of a description of one neighbourhood, beyond that of one steady tone and an offset."""
    lines = list(lines)
    # An onset is picked from many, and three tones or more can mimic almost any envelope.
    extra = sum(line.parameters + 2 * (line.onset > 0) - line.mirrored for line in lines)
    count = sum(not line.is_baseline for line in lines)
    extra -= 3 * (count > 0)
    traits = ((n.decay is not None) + (n.drift is not None) + bool(n.orders) for n in lines)
    novelties = max(count - 2, 0) + sum(max(each - 1, 0) for each in traits)
    return (NOVELTY + PER_PARAMETER * extra if extra > 0 else 0.0) + NOVELTY * novelties


def unevenness(rich: Fit, plain: Fit) -> float:
    """How much larger the noise is at the times at which two fits differ, as in a burst of it."""
    difference = power(plain.residual - rich.residual)
    seen = difference @ power(rich.residual) / (difference.sum() or 1.0)
    return max(float(seen * len(difference) / (rich.misfit or 1.0)), 1.0)


class Support(NamedTuple):
    """How well the data bear out one line or harmonic."""

    line: int
    order: int
    surplus: float  # of evidence over its price
    entangled: bool


def supports(fit: Fit, bar: float, *, whole_family: bool = False) -> list[Support]:
    """Only a `whole_family` shows the noise at a harmonic: else that has its weaker kin in it."""
    inverse, found, heard = fit.whitener.T @ fit.whitener, [], iter(noises(fit))
    slope = cache(partial(slope_from, fit))
    inflation = inverse.diagonal() * fit.gram.diagonal()
    for index, (line, part) in enumerate(zip(fit.lines, fit.slices, strict=True)):
        start = 2 * part.start
        for order in (1, *line.orders):
            noise = next(heard)
            own = slice(start, start := start + (2 * line.degree + 2 if order == 1 else 2))
            if line.is_baseline or line.fixed:
                continue
            loss = power(whitener(inverse[own, own]) @ fit.solution[own]).sum()
            if order > 1:
                broad = noise if whole_family else noise.within(math.inf)
                noise = broad if broad.level < noise.level else noise
                surplus = noise.evidence(loss) - HARMONIC - 2 * math.log(order)
            else:
                cost = bar + price([replace(line, orders=())]) / 2
                # A line's own skirt is no argument against it, once it is shaped or far too strong.
                reach = _clear_reach(fit, index)
                if abs(line.frequency) < 2 * line.span:  # the noise may rise all the way to 0 Hz
                    noise = noise._replace(level=noise.level * noise.rise)
                elif line.track:
                    reach = math.inf
                broad = noise.within(reach)
                beyond = broad.evidence(loss) / (PINNED if line.is_plain else 1)
                surplus = max(noise.evidence(loss), beyond) - cost
                for peak in _peaks_beside(line, noise, fit.lines):
                    if noise_at := slope(peak):
                        distance = max(abs(line.frequency - peak) - line.span / 2, 0)
                        surplus = min(surplus, noise_at(distance).evidence(loss) - cost)
            entangled = bool(inflation[own].max() > _ENTANGLED)
            if entangled and not (line.degree or line.track):  # the others' carriers could move too
                sigmas = power(fit.solution[own]).sum() / fit.covariance[own, own].trace()
                surplus = min(surplus, sigmas / noise.level - max(PINNED**2 / 2, bar / 1.5))
            elif line.degree and (worst := float(inflation[own].max())) > _CANCELLING:
                surplus = min(surplus, -worst)
            found.append(Support(index, order, surplus, entangled))
    return found


def _peaks_beside(line: Line, noise: Noise, lines: Iterable[Line]) -> Iterator[float]:
    """Close frequencies towards which the noise may rise: 0 Hz, and a far stronger line's."""
    if abs(line.frequency) < LOW / 2:
        yield 0.0
    for other in lines:
        # An envelope hides the middle of its own skirt, and the rest then passes for white.
        reach = LOW if other.degree or other.track else LOW / 2 * noise.coloured
        is_near = not other.is_baseline and abs(line.frequency - other.frequency) < reach
        if is_near and line.power < SLIGHT * other.power:
            yield other.frequency


def is_a_remnant(line: Line, lines: Iterable[Line]) -> bool:
    """Whether it is only what a stronger line has left in or beside itself."""

    def is_left_by(other: Line) -> bool:
        distance = abs(line.frequency - other.frequency)
        if not (other.track or other.degree):  # an envelope can reach over to draw its skirt
            is_on_it = abs(middle - other.frequency) < 1
            return line.degree > 0 and line.power < other.power and is_on_it
        if line.power < SLIGHT * other.power:
            # A track empties the spectrum as far as its knots can follow, and leaves horns there.
            # They crowd where it is restless, and so can follow up to twice as far as on average.
            knots = other.track.parameters if other.track else 0
            return distance < line.span + max(2 * other.span, knots / 2, min(knots, 4 * other.span))
        return bool(line.degree) and line.power < other.power and distance < other.span

    if not line.span or line.mirrored or line.fixed:
        return False
    middle = line.frequency + (mean_offset(line.envelope) if line.degree else 0)
    return any(is_left_by(other) for other in lines if not other.mirrored)


def _clear_reach(fit: Fit, index: int) -> float:
    """Half the way to 0 Hz or to any stronger line, towards which noise could rise steeply."""
    own = fit.lines[index]
    slopes = [0.0, *(other.frequency for other in fit.lines if other.power > own.power)]
    return min(abs(own.frequency - at) for at in slopes) / 2 - own.span


def pruned(fit: Fit, bar: float) -> Fit:
    """Without the lines and harmonics that do not earn their price; `bar` is a new line's."""
    while True:
        fit = _clear_of_mirrors(fit)
        idle = sorted((s for s in supports(fit, bar) if s.surplus < 0), key=lambda s: s.surplus)
        if not idle:
            return fit
        # One line may be idle only because another stands in for it, or adds to its noise.
        free = [s for s in idle if s.order == 1]
        idle = [s for s in idle if s.order > 1 and not s.entangled] + free[
            : len(free) // 2
        ] or idle[:1]
        gone = {(s.line, s.order) for s in idle}
        lines = (
            replace(line, orders=tuple(n for n in line.orders if (index, n) not in gone))
            for index, line in enumerate(fit.shapes)
            if (index, 1) not in gone
        )
        fit = polished(fit.with_lines(lines))


def _clear_of_mirrors(fit: Fit) -> Fit:
    """A tone that has slid onto 0 Hz is left to the baseline, and one at Nyquist stays there."""
    frame = fit.frame
    slow = [
        line
        for line in fit.shapes
        if not (line.mirrored or line.fixed)
        and frame.clearance(frame.fold(line.frequency)) < TOO_SLOW
    ]
    if not slow:
        return fit
    lines = [line for line in fit.shapes if line not in slow]
    mirrors = {frame.nearest_mirror(frame.fold(line.frequency)) for line in slow}
    mirrors -= {0.0, *(line.frequency for line in lines if line.mirrored)}
    return polished(fit.with_lines([*lines, *(Line(at, mirrored=True) for at in mirrors)]))
