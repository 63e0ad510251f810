"""A result as it was before the instrument's gain and delay acted on the signal.

The residual, the noise and the SNR stay as sampled: nothing tells whether noise came in before
the response or after it.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..algo import Channel, ChannelTone, Distortion, Harmonic, LockIn, Product, Result, Tone
from ..drivers.base import Capture

Line = TypeVar("Line", Tone, LockIn, Harmonic, Product, ChannelTone)
Spur = TypeVar("Spur", Harmonic, Product)

_BAND_POINTS = 257  # a response is smooth, so this many show its extremes
_SLOPE_BINS = 1e-3  # of 1/duration: the step over which a delay is read from the phase
_LEAST_GAIN = 1e-12  # keeps a figure at a null of the response finite
_DB_PER_BIT = 6.02
_SPUR_SIGMAS = 3.0  # a harmonic that is fainter may be noise, and is no spur


def without_response(result: Result, capture: Capture, band: tuple[float, float]) -> Result:
    tones = [_tone(tone, capture) for tone in result.tones]
    clusters = []
    for cluster in result.model.clusters:
        gain = _gain(capture, cluster.frequency)
        clusters.append(replace(cluster, legendre=tuple(term / gain for term in cluster.legendre)))
    restored = replace(
        result,
        tones=tuple(tones),
        model=replace(result.model, clusters=tuple(clusters)),
        offset=_offset(result.offset, capture),
        floor=result.floor and result.floor / gain_range(capture, band)[0],
        at=tuple(_lock_in(entry, capture) for entry in result.at),
        channels=tuple(_channel(channel, capture) for channel in result.channels),
    )
    if result.distortion:
        distortion = _distortion(result.distortion, result, restored, capture)
        restored = replace(restored, distortion=distortion)
    return _strongest_first(restored)


def gain_range(capture: Capture, band: tuple[float, float]) -> tuple[float, float]:
    """The least and the most that the instrument passes of a tone within the band."""
    gains = np.abs(capture.response(np.linspace(*band, _BAND_POINTS)))
    return max(float(gains.min()), _LEAST_GAIN), float(gains.max())


def _gain(capture: Capture, frequency: float) -> complex:
    return complex(capture.response(np.array([frequency]))[0]) or _LEAST_GAIN


def _delay(capture: Capture, frequency: float) -> float:
    """How long after its stated time each sample was taken: the slope of the response's phase."""
    step = _SLOPE_BINS / capture.duration
    turn = _gain(capture, frequency + step) / _gain(capture, frequency)
    return cmath.phase(turn) / (2 * math.pi * step)


def _offset(offset: float, capture: Capture) -> float:
    return offset and (offset / _gain(capture, 0.0)).real


def _scaled(line: Line, gain: complex) -> Line:
    size = abs(gain)
    return replace(
        line, amplitude=line.amplitude / size, amplitude_sigma=line.amplitude_sigma / size
    )


def _turned(phase: float, gain: complex) -> float:
    return phase if gain == 1 else cmath.phase(cmath.rect(1, phase) / gain)


def _tone(tone: Tone, capture: Capture) -> Tone:
    gain, delay = _gain(capture, tone.frequency), _delay(capture, tone.frequency)
    if tone.onset:
        tone = replace(tone, onset=tone.onset + delay)
    elif tone.kind == "decaying" and tone.decay:
        gain *= math.exp(-delay / tone.decay)
    elif tone.kind == "sweeping" and tone.drift:
        # Its phase is that of the window's start, where it had another frequency.
        gain *= cmath.rect(1, -math.pi * tone.drift * delay * (capture.duration + delay))
        tone = replace(tone, frequency=tone.frequency - tone.drift * delay)
    initial, sigma = tone.initial_amplitude, tone.initial_amplitude_sigma
    return replace(
        _scaled(tone, gain),
        phase=_turned(tone.phase, gain),
        initial_amplitude=initial and initial / abs(gain),
        initial_amplitude_sigma=sigma and sigma / abs(gain),
    )


def _lock_in(entry: LockIn, capture: Capture) -> LockIn:
    gain = _gain(capture, entry.frequency)
    return replace(_scaled(entry, gain), phase=_turned(entry.phase, gain))


def _channel(channel: Channel, reference: Capture) -> Channel:
    capture, tones = reference.channels[channel.name], []
    for tone in channel.tones:
        own = _gain(capture, tone.frequency)
        relative = own / _gain(reference, tone.frequency)
        tones.append(
            replace(
                _scaled(tone, own),
                gain=tone.gain / abs(relative),
                gain_sigma=tone.gain_sigma / abs(relative),
                phase_shift=_turned(tone.phase_shift, relative),
            )
        )
    offset = _offset(channel.offset, capture)
    return replace(channel, unit=capture.unit, offset=offset, tones=tuple(tones))


def _strongest_first(result: Result) -> Result:
    """The tones in order again, and with them whatever refers to a tone by its place."""
    order = sorted(range(len(result.tones)), key=lambda index: -result.tones[index].amplitude)
    tones = (result.tones[index] for index in order)
    return replace(
        result,
        tones=tuple(
            t if t.harmonic_of is None else replace(t, harmonic_of=order.index(t.harmonic_of))
            for t in tones
        ),
        channels=tuple(
            replace(channel, tones=tuple(channel.tones[index] for index in order))
            for channel in result.channels
        ),
    )


def _distortion(sampled: Distortion, before: Result, after: Result, capture: Capture) -> Distortion:
    """Each figure moves by as much as the lines that it is made of."""
    carrier = abs(_gain(capture, sampled.fundamental))

    def restored(line: Spur, frequency: float) -> Spur:
        gain = abs(_gain(capture, frequency))
        return replace(_scaled(line, gain), dbc=line.dbc + _db(carrier / gain))

    # The response acts on a harmonic where it truly lies, before sampling folds it.
    harmonics = tuple(restored(h, h.order * sampled.fundamental) for h in sampled.harmonics)
    products = tuple(restored(p, p.frequency) for p in sampled.products)
    result = replace(sampled, harmonics=harmonics, products=products)

    (size, doubt), (new_size, new_doubt) = (_sum_of(d) for d in (sampled, result))
    thd = sampled.thd_db + _db(carrier * _ratio(new_size, size))
    widening = _ratio(new_doubt, doubt) / _ratio(new_size, size)
    added = 0.0 if sampled.thd_is_bound else 10 ** (thd / 10) - 10 ** (sampled.thd_db / 10)
    rest = max(10 ** (-sampled.sinad_db / 10) + added, 10 ** (-sampled.snr_db / 10))
    sinad = -10 * math.log10(rest) if added and rest else sampled.sinad_db
    spur = _ratio(_largest_spur(result, after), _largest_spur(sampled, before))
    return replace(
        result,
        thd_db=thd,
        thd_sigma_db=sampled.thd_sigma_db and sampled.thd_sigma_db * widening,
        sinad_db=sinad,
        enob=sampled.enob + (sinad - sampled.sinad_db) / _DB_PER_BIT,
        sfdr_db=sampled.sfdr_db - _db(carrier * spur),
    )


def _sum_of(distortion: Distortion) -> tuple[float, float]:
    """The harmonics' root sum of squares, less the noise's share unless a bound, and its sigma."""
    share = 0 if distortion.thd_is_bound else 2  # sigmas squared that noise adds to each square
    lines = [(h.amplitude**2, h.amplitude_sigma**2) for h in distortion.harmonics]
    size = math.sqrt(sum(max(square - share * variance, 0) for square, variance in lines))
    return size, _ratio(math.sqrt(sum(square * variance for square, variance in lines)), size)


def _largest_spur(distortion: Distortion, result: Result) -> float:
    if distortion.sfdr_sigma_db is None and result.floor:
        return result.floor
    tones = sorted(result.tones, key=lambda tone: abs(tone.frequency - distortion.fundamental))
    lines: Sequence[Tone | Harmonic] = [*tones[1:], *distortion.harmonics]
    shown = (line for line in lines if line.amplitude > _SPUR_SIGMAS * line.amplitude_sigma)
    return max((line.amplitude for line in shown), default=0.0)


def _ratio(size: float, reference: float) -> float:
    return size / reference if size and reference else 1.0


def _db(ratio: float) -> float:
    return 20 * math.log10(ratio)
