"""Read each fitted line as a tone with its sigmas, still in the frame's units."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import EPSILON, Floats, power
from .._lines.evidence import PINNED
from .._lines.fit import Fit
from .._lines.line import Line
from .._lines.noise import Noise, noises
from .._lines.pursuit import Pursuit
from .._lines.rivals import STEADY
from .._result import Tone
from .envelopes import Envelope

BENDS = 4  # independent ones, that a departure from a perfect form is taken to be made of


class Sighting(NamedTuple):
    line: Line
    tone: Tone
    noise: Noise
    tied: bool = False  # to its fundamental's frequency, in the fit itself


def sightings(pursuit: Pursuit) -> list[Sighting]:
    """Every line and harmonic but the baseline, strongest first."""
    found = []
    for fit in pursuit.fits():
        heard = iter(noises(fit))
        for index, line in enumerate(fit.lines):
            for place, member in enumerate(line.members()):
                noise = next(heard)
                if not line.is_baseline:
                    member = member.folded(fit.frame)
                    tone = _tone(member, _covariance(fit, index, place, noise), fit)
                    found.append(Sighting(member, tone, noise, tied=place > 0))
    return sorted(found, key=lambda sighting: -sighting.tone.amplitude)


def _covariance(fit: Fit, index: int, place: int, noise: Noise) -> Floats:
    """Of a member's size and phase at mid-window, its frequency, its decay and its drift.

    The size's part is relative. An envelope is read as if it were known but for one factor.
    """
    line, part = fit.lines[index], fit.slices[index]
    shares = power(line.coefficients[: line.degree + 1] @ fit.rows[part][: line.degree + 1])
    times = fit.points.times - shares @ fit.points.times / (shares.sum() or 1.0)
    # Noise that is larger where this line is most sensitive to it, as in a burst, counts for more.
    misses = power(fit.residual) * len(times) / (fit.misfit or 1.0)
    seen = (float(w @ misses / (w.sum() or 1.0)) for w in (shares, shares * times**2))
    level = noise.level * max(1.0, *seen)

    covariance = np.zeros((5, 5))
    if line.degree or line.track:
        variance = level / (shares.sum() or 1.0) * (1 if fit.points.real else 0.5)
        spread = float(shares @ times**2 / (shares.sum() or 1.0)) + EPSILON
        rate = variance / spread * (1 + line.degree)
        return np.diag([variance, variance, rate / (2 * np.pi) ** 2, rate, rate / spread / 8])
    size, order = line.coefficients[place] or 1.0, (1, *line.orders)[place]
    block = fit.block(index)
    gradient = np.zeros((5, len(block)))
    inverse = 1 / size
    gradient[:2, 2 * place : 2 * place + 2] = [
        [inverse.real, -inverse.imag],
        [inverse.imag, inverse.real],
    ]
    for column, name in enumerate(line.free, start=2 * line.terms):
        row = 2 + ("frequency", "decay", "drift").index(name)
        gradient[row, column] = 1 if name == "decay" else order
    if line.mirrored:  # its imaginary part cannot be seen
        gradient[:, 1] = 0
    covariance += gradient @ block @ gradient.T * level
    return covariance


def _tone(line: Line, covariance: Floats, fit: Fit) -> Tone:
    def sigma(*gradient: float) -> float:
        weights = np.array([*gradient, *[0] * (5 - len(gradient))])
        return math.sqrt(max(weights @ covariance @ weights, 0))

    amplitude = math.sqrt(line.power)
    rounding = EPSILON * abs(line.frequency)
    tone = Tone(
        frequency=line.frequency,
        # On a mirror the frequency is pinned, and could be anywhere that looks the same.
        frequency_sigma=math.hypot(sigma(0, 0, 1), rounding, 0.25 * line.mirrored),
        amplitude=amplitude,
        amplitude_sigma=amplitude * sigma(1),
        phase=_angle(cmath.phase(line.envelope[0]) + np.pi * (line.drift or 0) / 4),
        resolved=not line.mirrored,
        phase_sigma=None
        if line.mirrored
        else math.hypot(sigma(0, 1, -np.pi, 0, np.pi / 4), np.pi * rounding),
    )
    if line.is_plain:
        return tone
    shape = Envelope(line)
    kind, late = shape.kind, shape.mean_time - 0.5
    tone = replace(tone, kind=kind, resolved=kind == "steady")
    if line.degree or line.track:
        return _irregular(tone, line, shape, covariance)

    if line.drift is not None:
        tone = replace(
            tone,
            frequency=line.frequency + line.drift * late,
            frequency_sigma=math.hypot(sigma(0, 0, 1, 0, late), rounding),
            drift=line.drift,
            drift_sigma=sigma(0, 0, 0, 0, 1),
            width=abs(line.drift) * shape.spread,
            width_sigma=sigma(0, 0, 0, 0, shape.spread),
        )
    onset_sigma = _onset_sigma(line, fit) if line.onset else 0.0
    stretch = amplitude * onset_sigma * power(line.envelope)[0] / (2 * line.power)
    amplitude_sigma = math.hypot(amplitude * sigma(1, 0, 0, line.origin - shape.mean_time), stretch)
    tone = replace(tone, amplitude_sigma=amplitude_sigma)
    if line.decay and kind != "cluster":
        initial = abs(line.envelope[0]) * math.exp(-line.decay * (line.onset - line.origin))
        doubt = math.hypot(sigma(1, 0, 0, line.origin - line.onset), line.decay * onset_sigma)
        tone = _decaying(
            tone, line.decay, sigma(0, 0, 0, 1), initial, doubt, line.onset, onset_sigma
        )
    return tone


def _irregular(tone: Tone, line: Line, shape: Envelope, covariance: Floats) -> Tone:
    """The figures of the nearest perfect form, with sigmas that allow for the departure from it."""
    size, angle, frequency, decay, drift = np.sqrt(covariance.diagonal()).tolist()
    rate, root = shape.rate, math.sqrt(BENDS)
    # A line that was only glimpsed may have done anything between the glimpses.
    unseen = line.track.glimpses**-0.5 if line.track and line.track.glimpses else 0.0
    size = math.hypot(size, shape.swing * unseen / 2)
    # Its mean frequency also hangs a little on where its skirts are taken to end.
    frequency = math.hypot(frequency, shape.width * max(unseen, STEADY), EPSILON * line.frequency)
    frequency = math.hypot(frequency, line.track.doubt if line.track else 0.0)
    tone = replace(tone, frequency=line.frequency + rate.middle, frequency_sigma=frequency)
    tone = replace(tone, amplitude_sigma=tone.amplitude * size)
    if tone.kind != "steady":
        width_sigma = math.hypot(frequency, shape.width * max(unseen, shape.swing / 3))
        tone = replace(tone, width=shape.width, width_sigma=width_sigma)
    if tone.kind in ("wandering", "cluster"):
        start = line.at(np.zeros(1))[0]
        return replace(tone, phase=cmath.phase(start), phase_sigma=None)

    swept = tone.kind == "sweeping"
    wobble = shape.bend if swept else shape.phase.scatter
    frequency = math.hypot(frequency, wobble / shape.spread / root)
    phase = shape.phase.middle - shape.phase.slope * shape.mean_time
    if swept:
        phase += rate.slope / 2 * (shape.mean_time**2 - shape.spread**2)
    phase_sigma = math.hypot(angle, 2 * np.pi * wobble, 2 * np.pi * frequency * shape.mean_time)
    known = phase_sigma < 1 and (line.track is None or line.track.followed)
    tone = replace(
        tone,
        frequency=line.frequency + (shape.phase.slope if tone.resolved else rate.middle),
        frequency_sigma=frequency,
        phase=_angle(2 * np.pi * phase),
        phase_sigma=phase_sigma if known else None,
    )
    if tone.resolved:
        tone = replace(tone, amplitude_sigma=tone.amplitude * math.hypot(size, shape.swing / root))
    drift = math.hypot(drift, rate.scatter / shape.spread / root)
    if swept or abs(rate.slope) > PINNED * drift:
        tone = replace(tone, drift=rate.slope, drift_sigma=drift)
    decay = math.hypot(decay, shape.growth.scatter / shape.spread / root)
    if tone.kind == "decaying" or abs(shape.growth.slope) > PINNED * decay:
        initial = float(shape.exponential(np.array([shape.onset]))[0])
        doubt = math.hypot(size, shape.growth.scatter, decay * (shape.mean_time - shape.onset))
        onset_sigma = shape.spread * shape.growth.scatter if shape.onset else 0.0
        tone = _decaying(tone, -shape.growth.slope, decay, initial, doubt, shape.onset, onset_sigma)
    return tone


def _decaying(
    tone: Tone,
    rate: float,
    rate_sigma: float,
    initial: float,
    doubt: float,
    onset: float,
    onset_sigma: float,
) -> Tone:
    """`doubt` is the initial amplitude's relative sigma."""
    scale = np.pi / abs(rate)
    return replace(
        tone,
        decay=1 / rate,
        decay_sigma=rate_sigma / rate**2,
        q=np.pi * abs(tone.frequency) / rate,
        q_sigma=scale * math.hypot(tone.frequency * rate_sigma / rate, tone.frequency_sigma),
        initial_amplitude=initial,
        initial_amplitude_sigma=initial * doubt,
        onset=onset,
        onset_sigma=onset_sigma,
    )


def _onset_sigma(line: Line, fit: Fit) -> float:
    """It lies anywhere between two samples, and noise blurs which two."""
    points = fit.points
    after = int(np.clip(np.searchsorted(points.times, line.onset), 1, len(points) - 1))
    gap, mass = float(points.times[after] - points.times[after - 1]), float(points.masses[after])
    height = float(power(line.envelope)[0]) / (2 if points.real else 1)
    blur = (
        math.sqrt(fit.level / (2 * height * mass))
        if points.abut(after)
        else 2 * fit.level / height / mass
    )
    return gap * math.hypot(
        blur, 0.3 / (mass if points.abut(after) else 1) * (2 if points.real else 1)
    )


def _angle(radians: float) -> float:
    return math.remainder(radians, 2 * math.pi)
