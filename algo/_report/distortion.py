"""THD, SNR, SINAD, SFDR and ENOB, from harmonics that are fitted where they must lie."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from .._lines.evidence import PINNED
from .._lines.line import Line, Track
from .._lines.pursuit import Pursuit
from .._result import Distortion, Harmonic, Product, Tone
from .envelopes import Envelope
from .probing import Probe, probed
from .tones import Sighting

NEAR = 0.02  # of the frequency named as the fundamental, or two cells: a generator's own error
SECOND_TONE = 0.2  # of the first, for two tones to dominate; the SMPTE test has 0.25
_PRODUCTS = {
    "f2-f1": (-1, 1),
    "f1+f2": (1, 1),
    "2f1-f2": (2, -1),
    "2f2-f1": (-1, 2),
    "2f1+f2": (2, 1),
    "2f2+f1": (1, 2),
}
_DECIBELS = 10 / math.log(10)  # for each relative change of a power


def fundamental_among(tones: Sequence[Tone], named: float | None) -> int | None:
    """The index of the strongest tone, or of the strongest about as near as any to `named`."""
    if named is None:
        return 0 if tones else None
    misses = [abs(tone.frequency - named) - (tone.width or 0) for tone in tones]
    reach = min(max(NEAR * abs(named), 2), 2 * max(min(misses, default=0), 0) + 2)
    return next((index for index, miss in enumerate(misses) if miss <= reach), None)


def distortion(
    pursuit: Pursuit,
    found: Sequence[Sighting],
    tones: Sequence[Tone],
    base: int,
    highest: int,
    floor: float,
) -> tuple[Distortion, set[str]]:
    """The figures, and the codes of any warnings."""
    frame, first, tone = pursuit.frame, found[base].line, tones[base]
    carriers = {order: _multiple(first, tone, order) for order in range(2, highest + 1)}
    others = [at for at, each in enumerate(tones) if at != base and each.harmonic_of != base]
    second = (
        others[0] if others and tones[others[0]].amplitude > SECOND_TONE * tone.amplitude else None
    )
    places = [
        tone.frequency,
        *frame.mirrors[:1],
        *([] if second is None else [tones[second].frequency]),
    ]
    wanted: list[tuple[int | str, Line]] = [*carriers.items()]
    wanted += [] if second is None else _products(tone, tones[second]).items()

    counted, codes = {}, set()
    for name, carrier in wanted:
        place = frame.fold(carrier.frequency)
        if not frame.holds(place):
            continue
        if any(abs(frame.difference(place, other)) < 0.75 + carrier.span / 2 for other in places):
            codes.add("harmonics_collide")
        else:
            counted[name] = carrier
            places.append(place)
    after, probes = probed(pursuit, list(counted.values()))
    named = dict(zip(counted, probes, strict=True))
    harmonics = {name: probe for name, probe in named.items() if isinstance(name, int)}
    if not harmonics:
        codes.add("no_harmonics")

    # Noise adds twice its variance to each harmonic's squared amplitude.
    variances = np.array([probe.sigma**2 for probe in harmonics.values()])
    squares = np.array([probe.line.power for probe in harmonics.values()]) - 2 * variances
    total, chance = float(squares.sum()), 2 * math.sqrt(variances @ variances)
    doubt = math.sqrt(4 * squares.clip(min=0) @ variances + chance**2)
    is_bound = total <= 3 * chance
    thd = (max(total, 0) + 2 * doubt if is_bound else total) or floor**2

    signal, relative = tone.amplitude**2, 2 * tone.amplitude_sigma / tone.amplitude
    white = after.white_noise()
    own = min(
        after.lines, key=lambda line: abs(line.frequency - first.frequency) + line.is_baseline
    )
    spurs = [line for line in after.lines if line is not own and not line.is_baseline]
    bends = sum(line.power - abs(line.envelope[0]) ** 2 for line in after.lines if line.is_baseline)
    hiss = white.level
    noise = hiss + frame.parts * bends + sum(line.power for line in spurs)
    noise = max(noise - sum(probe.line.power for probe in harmonics.values()), hiss)
    noise_doubt = hiss / math.sqrt(white.freedom)
    unwanted = noise + max(total, 0)
    sinad, sinad_sigma = _ratio(signal, relative, unwanted, math.hypot(noise_doubt, doubt))
    snr, snr_sigma = _ratio(signal, relative, noise, noise_doubt)

    rivals = [(t.amplitude, t.amplitude_sigma) for at, t in enumerate(tones) if at != base]
    rivals += [(_size(p), p.sigma) for p in probes if _size(p) > PINNED * p.sigma]
    spur, spur_sigma = max(rivals, default=(floor, 0.0))
    sfdr, sfdr_sigma = _ratio(signal, relative, spur**2, 2 * spur * spur_sigma)

    def figures(probe: Probe) -> tuple[float, float, float, float]:
        level = _DECIBELS * math.log(max(probe.line.power / signal, 1e-40))
        return probe.line.frequency, _size(probe), probe.sigma, level

    thd_db, thd_sigma = _ratio(signal, relative, thd, doubt)
    return Distortion(
        fundamental=tone.frequency,
        thd_db=-thd_db,
        thd_sigma_db=None if is_bound else thd_sigma,
        thd_is_bound=bool(is_bound),
        snr_db=snr,
        sinad_db=sinad,
        sfdr_db=sfdr,
        enob=(sinad - 1.76) / 6.02,
        harmonics=tuple(Harmonic(order, *figures(probe)) for order, probe in harmonics.items()),
        snr_sigma_db=snr_sigma,
        sinad_sigma_db=sinad_sigma,
        sfdr_sigma_db=sfdr_sigma if rivals else None,
        enob_sigma=sinad_sigma / 6.02,
        products=tuple(Product(n, *figures(p)) for n, p in named.items() if isinstance(n, str)),
    ), codes


def _multiple(line: Line, tone: Tone, order: int) -> Line:
    """The carrier of a harmonic, which follows its fundamental's sweep or wander."""
    if line.degree or (line.track and line.track.gain):
        line = as_track(line)
    return (replace(line, frequency=tone.frequency) if line.is_plain else line).harmonic(order)


def as_track(line: Line) -> Line:
    """The same line, with all of its phase in a track's cycles, where a harmonic multiplies it."""
    shape = Envelope(line)
    cycles = make_interp_spline(shape.times, shape.cycles)
    sizes = make_interp_spline(shape.times, shape.sizes + 0j, k=1)
    known = line.track or Track()
    track = replace(known, cycles=cycles, gain=sizes, span=line.span, power=line.power, order=1)
    return Line(line.frequency, track=replace(track, parameters=0))


def _products(one: Tone, other: Tone) -> dict[str, Line]:
    low, high = sorted((one.frequency, other.frequency))
    return {name: Line(m * low + n * high) for name, (m, n) in _PRODUCTS.items()}


def _size(probe: Probe) -> float:
    return math.sqrt(probe.line.power)


def _ratio(signal: float, relative: float, other: float, doubt: float) -> tuple[float, float]:
    """A ratio of two powers in decibels, and its sigma."""
    other = max(other, 1e-40 * signal)
    return _DECIBELS * math.log(signal / other), _DECIBELS * math.hypot(relative, doubt / other)
