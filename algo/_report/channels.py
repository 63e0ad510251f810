"""A further channel's gain and phase shift, at each of the first channel's lines.

Both channels are fitted at the same times with the same carriers, so whatever the source does to
both, such as wander, cancels in their ratio.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import envelope_power
from .._lines.fit import Fit
from .._lines.line import Line
from .._lines.noise import NEIGHBOURHOOD, noises
from .._lines.pursuit import Pursuit
from .._result import Channel, ChannelTone, Tone
from .._sampling.ticks import Samples
from .probing import Probe, pinned, refitted


def compared(
    pursuit: Pursuit,
    lines: Sequence[Line],
    tones: Sequence[Tone],
    samples: tuple[Samples, Samples],
    name: str,
    scale: float,
) -> Channel:
    """`samples` are the first channel's and this one's, whose unit is `scale` of the first's."""
    known = pinned(pursuit)
    empty = [replace(line, coefficients=np.zeros_like(line.coefficients)) for line in known]
    first, ours = refitted(pursuit, samples[0], known)
    second, theirs = refitted(pursuit, samples[1], empty)
    entries = []
    for line, tone in zip(lines, tones, strict=True):
        index = min(range(len(known)), key=lambda at: abs(known[at].frequency - line.frequency))
        one, other = ours[index], theirs[index]
        weights = one.line.envelope / (2 * np.arange(one.line.degree + 1) + 1)
        ratio = complex(np.vdot(weights, other.line.envelope)) / envelope_power(one.line.envelope)
        doubt = _doubt(first, second, one, other, ratio) / math.sqrt(one.line.power)
        gain, shift = cmath.polar(ratio)
        amplitude_sigma = math.hypot(doubt * tone.amplitude, gain * tone.amplitude_sigma)
        if not one.noise.coloured:
            amplitude_sigma = other.sigma
        entries.append(
            ChannelTone(
                frequency=tone.frequency,
                amplitude=gain * tone.amplitude * scale,
                amplitude_sigma=amplitude_sigma * scale,
                gain=gain * scale,
                gain_sigma=doubt * scale,
                phase_shift=shift,
                phase_shift_sigma=min(doubt / (gain or 1e-300), math.pi),
            )
        )
    offset = sum(line.envelope[0].real for line in second.lines if line.is_baseline)
    swing = samples[1].mean_power() - (abs(samples[1].mean()) ** 2 if pursuit.frame.real else 0)
    residual = (
        math.sqrt(second.residual.mean_power() / swing)
        if swing > 1e-14 * samples[1].mean_power()
        else 0.0
    )
    return Channel(name, "", residual, float(offset) * scale, tuple(entries))


def _doubt(first: Pursuit, second: Pursuit, one: Probe, other: Probe, ratio: complex) -> float:
    """The sigma of the second amplitude less `ratio` times the first."""
    apart = math.hypot(other.sigma, abs(ratio) * one.sigma)
    frequency, frame = one.line.frequency, first.frame
    count = int(min(NEIGHBOURHOOD, frame.clearance(frequency), first.residual.mass / 8))
    if not one.noise.coloured or count < 16:
        return apart
    bands = [pursuit.residual.baseband(frequency, count) for pursuit in (first, second)]
    if len(bands[0]) != len(bands[1]):
        return apart
    # A skirt that both have is no error of their ratio.
    difference = bands[1].having(bands[1].values - ratio * bands[0].values)
    (noise,) = noises(Fit(frame, difference, [one.line], first.negligible))
    return other.sigma * math.sqrt(noise.level / other.noise.level)
