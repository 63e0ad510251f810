"""Follow a line that no carrier or short polynomial describes, by splines of phase and gain.

A piece of a spline is halved for as long as it leaves more than the noise beyond the line, so knots
crowd at an attack or a burst's edge.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.interpolate import BSpline, make_lsq_spline
from scipy.ndimage import uniform_filter1d

from .._arrays import Complexes, Floats, Values, power
from .._sampling.points import Points
from .evidence import NOVELTY, PER_PARAMETER
from .line import Line, Track
from .starts import unwrapped

FADED = 1e-4  # of a ring-down's start, beyond which its gain cannot be told from the noise
FINE = 1e-5  # of a line's power, which a track may leave: more would only lengthen the model
MAX_TERMS = 1100  # of a spline: about what the published model could hold
_DEGREE = 3
_WINDOW = np.linspace(0, 1, 2048)


def followed(band: Points, line: Line, most: float, strongest: float, negligible: float) -> Line:
    """`line`, with a track if one pays. `band` is complex, and a spline has `most` terms.

    A line far weaker than the `strongest` is followed less finely.
    """
    outer = np.abs(np.fft.fftfreq(len(band))) > 0.25
    taper = np.hanning(len(band) + 2)[1:-1]
    spectrum = power(scipy.fft.fft(band.values * np.sqrt(band.masses) * taper)) / (taper @ taper)
    level = float(np.median(spectrum[outer])) / math.log(2) + negligible
    level += FINE * math.sqrt(band.mean_power() * strongest) * band.mass / len(band)
    most = min(most, len(band) / 3)

    plain = replace(line, track=None, degree=0, orders=())
    carriers = [plain] if plain.is_plain or line.track else [plain, Line(line.frequency)]
    # A level line may move far faster than a complex gain could follow, so its phase goes first.
    moves = line.track.cycles is not None if line.track else is_level(band)
    if moves and (wandering := _with_phase(band, level, most)) is not None:
        carriers = [wandering]
    rivals = [_fitted(band, _with_gain(band, carrier, level, most)) for carrier in carriers]
    if not line.track:
        rivals.append(_fitted(band, line))

    def cost(rival: Line) -> float:
        misfit = band.masses @ power(band.values - rival.at(band.times, band.centre, band.width))
        return float(misfit) / level + PER_PARAMETER * _terms(rival) + NOVELTY * bool(rival.track)

    return min(rivals, key=cost)


def is_level(band: Points) -> bool:
    """Whether its size is steadier than that of noise."""
    sizes = uniform_filter1d(power(band.values), 4)
    return bool(sizes.std() < sizes.mean() / 2.5)


def _terms(line: Line) -> int:
    return replace(line, track=None).parameters + (line.track.parameters if line.track else 0)


def _with_phase(band: Points, level: float, most: float) -> Line | None:
    weights = band.masses * power(band.values) * (2 * np.pi) ** 2
    weights += 1e-6 * weights.mean() + 1e-300
    phase = unwrapped(band)
    offset = float(phase[-1] - phase[0]) / float(band.times[-1] - band.times[0])
    spline = _spline(band.times, (phase - offset * band.times)[:, None], weights, level, most)
    if spline is None:
        return None
    cycles = BSpline(spline.t, spline.c[:, 0], spline.k)
    span = (
        float(
            np.quantile(np.abs(cycles(band.times, 1)), 0.99, weights=weights, method="inverted_cdf")
        )
        + 2
    )
    track = Track(cycles, span=span, pace=_pace(cycles), parameters=len(cycles.c))
    return Line(band.centre + offset, track=track)


def _with_gain(band: Points, carrier: Line, level: float, most: float) -> Line:
    unit = replace(carrier, coefficients=np.ones(1, np.complex128))
    wave = unit.at(band.times, band.centre, band.width)
    alive = np.abs(wave) > FADED
    gains, sizes = band.values[alive] / wave[alive], np.abs(wave[alive])
    weights = band.masses[alive] * sizes**2
    parts = gains.view(np.float64).reshape(-1, 2)
    spline = _spline(band.times[alive], parts, weights, level, most)
    if spline is None:
        return carrier

    def gain(times: Floats) -> Complexes:
        return spline(np.clip(times, spline.t[0], spline.t[-1])).view(np.complex128)[:, 0]

    known = carrier.track or Track()
    track = replace(
        known,
        gain=gain,
        span=known.span + _reach(gain(band.times) * carrier.size(band.times)),
        pace=known.pace + _pace(spline),
        parameters=known.parameters + spline.c.size,
    )
    return tracked(carrier, track, band.times)


def _reach(wave: Values) -> float:
    """How far all but 1% of its spectrum reaches. It is mirrored, so that its ends make no edge."""
    powers = power(scipy.fft.dct(wave, norm="ortho"))
    return float(np.searchsorted(np.cumsum(powers), 0.99 * powers.sum())) / 2 + 1


def _pace(spline: BSpline) -> float:
    """Such that a stretch of a record spans about three of the finest pieces."""
    return 0.08 / float(np.diff(np.unique(spline.t)).min())


def tracked(carrier: Line, track: Track, times: Floats) -> Line:
    """The carrier with a track, whose power is worked out. It may turn sharply at `times`."""
    times = np.union1d(_WINDOW, times)
    powers = power(replace(carrier, track=track).size(times))
    return replace(carrier, track=replace(track, power=float(np.trapezoid(powers, times))))


def _fitted(band: Points, line: Line) -> Line:
    """With the one complex factor that fits best."""
    if line.degree or line.orders:
        return line
    wave = replace(line, coefficients=np.ones(1, np.complex128)).at(
        band.times, band.centre, band.width
    )
    size = np.vdot(wave, band.masses * band.values) / (band.masses @ power(wave) or 1.0)
    return replace(line, coefficients=np.array([size]))


def _spline(
    times: Floats, values: Values, weights: Floats, level: float, most: float
) -> BSpline | None:
    """The least-squares spline of each column that best pays its price, if it beats a constant."""
    if len(times) < 4 * _DEGREE:
        return None
    size = float(weights @ power(values - weights @ values / weights.sum()).sum(axis=1))
    least = size / level
    columns, most = values.shape[1], min(most, len(times) / 2, MAX_TERMS)
    best, idle, edges = None, 0, np.array([0, len(times) - 1])
    while (terms := len(edges) + _DEGREE - 1) <= most and PER_PARAMETER * columns * terms < least:
        knots = np.pad(times[edges], _DEGREE, mode="edge")
        spline = make_lsq_spline(
            times, values, knots, _DEGREE, np.sqrt(weights), check_finite=False, method="norm-eq"
        )
        misses = np.add.reduceat(weights * power(values - spline(times)).sum(axis=1), edges[:-1])
        cost = PER_PARAMETER * columns * terms + float(misses.sum()) / level
        if cost < least:
            best, least = spline, cost
        lengths = np.diff(edges)
        expected = lengths * columns / 2
        poor = (misses / level > expected + 2 * np.sqrt(expected)) & (lengths >= 2 * _DEGREE)
        # Where halving has twice failed to pay, what is left is noise, and not a finer pattern.
        idle = 0 if best is spline or misses.sum() > size / 2 else idle + 1
        if not poor.any() or idle > 1:
            break
        edges = np.union1d(edges, (edges[:-1] + lengths // 2)[poor])
    return best
