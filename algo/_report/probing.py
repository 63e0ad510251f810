"""Measure at frequencies that are given, whether or not anything stands out there."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._lines.evidence import TOO_SLOW
from .._lines.line import Line
from .._lines.noise import Noise, noises
from .._lines.pursuit import Pursuit
from .._result import LockIn
from .._sampling.ticks import Samples


class Probe(NamedTuple):
    line: Line
    sigma: float  # of either part of its complex amplitude, as an rms over the window
    noise: Noise


def pinned(pursuit: Pursuit) -> list[Line]:
    """Its lines and harmonics, each by itself, with carriers that will not move."""
    members = (member for line in pursuit.lines for member in line.members())
    return [replace(member.folded(pursuit.frame), fixed=True) for member in members]


def refitted(like: Pursuit, samples: Samples, lines: Sequence[Line]) -> tuple[Pursuit, list[Probe]]:
    """The best coefficients for fixed carriers, and each line as it came out."""
    pursuit = Pursuit(like.frame, like.tones, samples, lines)
    pursuit.settle(as_they_are=True)
    probes = {}
    for fit in pursuit.fits():
        for index, (line, noise) in enumerate(zip(fit.lines, noises(fit), strict=True)):
            unit = replace(line, degree=0, coefficients=np.ones(1, np.complex128)).power
            variance = fit.block(index).diagonal()[: 1 if line.mirrored else 2].mean()
            probes[line.frequency] = Probe(line, math.sqrt(variance * noise.level * unit), noise)
    return pursuit, [probes[line.frequency] for line in lines]


def probed(pursuit: Pursuit, carriers: Sequence[Line]) -> tuple[Pursuit, list[Probe]]:
    """Fit `carriers` beside the lines that were found, in place of any that they coincide with."""
    frame, nothing = pursuit.frame, np.zeros(1, np.complex128)

    def placed(carrier: Line) -> Line:
        carrier = replace(carrier, fixed=True, coefficients=nothing).folded(frame)
        if frame.clearance(carrier.frequency) < TOO_SLOW:
            return Line(
                frame.nearest_mirror(carrier.frequency), mirrored=True, coefficients=nothing
            )
        return carrier

    def is_displaced(line: Line) -> bool:
        reach = TOO_SLOW if line.is_baseline else 2 * TOO_SLOW + line.span / 2
        return any(abs(frame.difference(line.frequency, c.frequency)) < reach for c in probes)

    probes = [placed(carrier) for carrier in carriers]
    others = [line for line in pinned(pursuit) if not is_displaced(line)]
    after, found = refitted(pursuit, pursuit.samples, [*probes, *others])
    return after, found[: len(probes)]


def lock_in(pursuit: Pursuit, frequencies: Sequence[float]) -> list[LockIn]:
    """Frequencies under a cell apart are measured in turn, since together they would cancel."""
    readings: dict[float, LockIn] = {}
    while waiting := sorted({*frequencies} - {*readings}):
        batch = waiting[:1]
        for frequency in waiting:
            batch += [frequency] if frequency - batch[-1] >= 1 else []
        _, probes = probed(pursuit, [Line(frequency) for frequency in batch])
        for frequency, probe in zip(batch, probes, strict=True):
            amplitude, phase = cmath.polar(probe.line.envelope[0])
            doubt = min(probe.sigma / (amplitude or 1e-300), math.pi)
            readings[frequency] = LockIn(frequency, amplitude, probe.sigma, phase, doubt)
    return [readings[frequency] for frequency in frequencies]
