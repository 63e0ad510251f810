"""Fresh samples have the last word: on each line, and on whether the signal repeats at all."""

import math
from dataclasses import replace

import numpy as np

from .._arrays import energy, mean_power, power
from .._lines.glitches import glitches
from .._lines.line import Line
from .._lines.noise import Noise
from .._lines.pursuit import Pursuit
from .._paper.regression import even_points
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .findings import DOMINANT, Findings

REFUTED = -2.0  # log-likelihood ratio on fresh samples; a true line is so unlucky under 2 in 100
BORNE_OUT = 6.0  # likewise; a false line is so lucky under once in 400
REPEATS = 16  # times asked again, which give what does not repeat to about a third
SHUFFLED = 256  # samples, over which a phase that slips by 0.03 radian a sample comes full circle
MOST_SHUFFLES = 4  # batches of those, which settle even a line at the floor
SAME_NOISE = 3  # ratio of two noise powers that so few samples cannot tell from 1


def leftover(pursuit: Pursuit, fresh: Points) -> Points:
    """What the model leaves of fresh samples, glitches aside."""
    left = fresh.copy()
    left.add(pursuit.lines, -1)
    return left.without(glitches(left.values, pursuit.power))


def agrees(left: Points, noise: Noise) -> bool:
    """Whether fresh samples leave no more than the fit's own noise, to within four sigmas."""
    parts = 2 if left.real else 1
    slack = 1 + 4 * math.sqrt(parts / len(left) + 1 / noise.freedom)
    return parts * left.mean_power() < slack * noise.level


def refuted(pursuit: Pursuit, fresh: Points, least: float = REFUTED) -> list[Line]:
    """The lines without which the model would have foreseen fresh samples better."""
    left, doubted = leftover(pursuit, fresh), []
    level = pursuit.frame.parts * left.mean_power() + pursuit.negligible
    for line in pursuit.lines:
        without = left.copy()
        without.add([line])
        if not line.is_baseline and energy(without.values) - energy(left.values) < least * level:
            doubted.append(line)
    return doubted


def unrepeated_power(sampler: Sampler, points: Points, count: int = REPEATS) -> Steps[float]:
    """The power of what differs when some times are asked for again, each long after the first."""
    first = points[np.sort(sampler.rng.choice(len(points), min(count, len(points)), False))]
    again = yield from sampler.ask(first.times, "check")
    differences = np.sort(power(again - first.values)[~np.isnan(again)])
    return float(differences[: max(len(differences) - 1, 1)].mean()) * 0.6  # one may be a glitch


def _shuffled(sampler: Sampler, pursuit: Pursuit) -> Steps[Points]:
    """Fresh samples in a random order, until they speak clearly for or against each line."""
    batches = []
    for _ in range(MOST_SHUFFLES):
        times = sampler.rng.permutation(even_points(min(SHUFFLED, sampler.left), sampler.rng))
        batches.append((yield from sampler.take(times, "check")))
        fresh = Points.joined(batches)
        if sampler.left < REPEATS or refuted(pursuit, fresh, BORNE_OUT) == refuted(pursuit, fresh):
            break
    return fresh


def confirmed_to_repeat(sampler: Sampler, findings: Findings) -> Steps[Findings]:
    """For a triggered instrument, whose samples make a waveform only if the signal repeats."""
    pursuit = findings.pursuit
    if sampler.left < REPEATS:
        return findings
    points = pursuit.samples.points()
    # Where there is no line to check, the repeats alone decide.
    count = REPEATS if pursuit.found else min(4 * REPEATS, sampler.left)
    unrepeated = yield from unrepeated_power(sampler, points, count)
    swing = mean_power(points.values - points.mean() * pursuit.frame.real)
    noise = pursuit.residual.mean_power() + pursuit.negligible
    if unrepeated <= min(DOMINANT / 2 * swing, SAME_NOISE * noise) or sampler.left < REPEATS:
        return findings
    # Noise does not repeat either, but under it the lines hold their phase in any order of asking.
    fresh = yield from _shuffled(sampler, pursuit)
    left, false = leftover(pursuit, fresh), refuted(pursuit, fresh, least=0.0)
    level = pursuit.frame.parts * left.mean_power() / len(left)
    for line in pursuit.lines:
        carrier = line.phasors(left.times)[0]
        miss = power(np.array([np.vdot(carrier, left.values)]) / len(left))[0] * pursuit.frame.parts
        if not line.is_baseline and miss > (pursuit.bar - 4) * level * (
            1 + len(left) / len(points)
        ):
            false += [] if line in false else [line]
    if not false and (pursuit.found or unrepeated < DOMINANT * swing):
        return findings
    pursuit.drop(false)
    pursuit.settle(as_they_are=True)
    codes = findings.codes | {"not_repeating"}
    return replace(findings, check=fresh, cut_short=findings.cut_short or bool(false), codes=codes)
