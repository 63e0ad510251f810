"""Find tones in scattered samples, by scanning bands of frequency for the best match."""

import math
from collections.abc import Callable, Iterable, Sequence

import finufft
import numpy as np

from .._arrays import Floats, Values, turn
from .._lines.fit import Fit, polished
from .._lines.line import BASELINE, Line
from .._lines.pursuit import Pursuit
from .._lines.seeds import Seed
from .._sampling.frame import Band
from .._sampling.points import Points

OVERSAMPLING = 3  # frequencies to a cell: a peak between two of them reads 9% low
TILE = 2**15  # cells in one transform, which single precision still phases to 0.02 radian
_TILES_AT_ONCE = 16
_FEW_POINTS = 128  # up to which direct sums are quicker than a non-uniform FFT


def around(centre: float, reach: float) -> Band:
    return centre - reach, centre + reach


def merged(bands: Iterable[Band]) -> list[Band]:
    """The union of `bands`, in order."""
    union: list[Band] = []
    for low, high in sorted(bands):
        if union and low <= union[-1][1]:
            union[-1] = union[-1][0], max(high, union[-1][1])
        else:
            union.append((low, high))
    return union


class Scanner:
    """For values at fixed times, the frequency in some bands that matches them best."""

    def __init__(self, points: Points, bands: Sequence[Band]) -> None:
        # So few blocks match many wrong frequencies almost as well as the right one.
        self._fineness = fineness = OVERSAMPLING * (3 if points.block else 1)
        width = min(TILE * OVERSAMPLING / fineness, max(high - low for low, high in bands))
        tiles = np.array([tile for band in bands for tile in _tiles(band, max(width, 1e-9))])
        self._middles, self._reaches = tiles[:, 0], tiles[:, 1]
        self._points, self._half = points, math.ceil(width / 2 * fineness) + 2
        self._batch = min(len(tiles), _TILES_AT_ONCE)
        self._transform = _transform((points.times - 0.5) / fineness, self._half, self._batch)

    def peaks(self, values: Values) -> tuple[Floats, Floats]:
        """Each tile's best frequency and the size of its match, best first."""
        points, found, sizes = self._points, [], []
        values = values / (np.abs(values).max() or 1.0)  # single precision would underflow
        shifted = np.zeros((self._batch, len(values)), np.complex64)
        for first in range(0, len(self._middles), self._batch):
            middles = self._middles[first : first + self._batch]
            shifted[: len(middles)] = values * turn(np.outer(points.centre - middles, points.times))
            spectra = np.abs(self._transform(shifted)).reshape(self._batch, -1)
            for middle, reach, spectrum in zip(
                middles, self._reaches[first:], spectra, strict=False
            ):
                modes = math.ceil(reach * self._fineness)
                top = (
                    self._half
                    - modes
                    + int(spectrum[self._half - modes :][: 2 * modes + 1].argmax())
                )
                place = top - self._half + _vertex(*spectrum[top - 1 : top + 2].tolist())
                found.append(middle + place / self._fineness)
                sizes.append(spectrum[top])
        order = np.argsort(sizes)[::-1]
        return np.array(found)[order], np.array(sizes)[order]


def greedy_seeds(
    pursuit: Pursuit,
    points: Points,
    bands: Sequence[Band],
    most: int,
    observations: float | None = None,
    white: float = 0.0,
) -> list[Seed]:
    """Orthogonal matching pursuit on a residual: the run of best matches that pays its price.

    Among many equal tones no one stands out, but together they leave almost nothing. Where the
    points are worth only so many `observations`, `white` is the part of the misfit to disregard.
    """
    frame = pursuit.frame
    # A slow tone is found only together with the offset that it has taken from.
    fit = Fit(frame, points, [BASELINE] * (points.real and not points.centre), pursuit.negligible)
    count = observations or pursuit.white_noise().freedom
    price = math.log(sum(high - low + 1 for low, high in bands) * 4.5 / 0.01)
    scanner, start = Scanner(points, bands), max(fit.misfit - white, 0) + count * fit.negligible
    best, surplus, idle = fit, 0.0, 0
    for added in range(1, min(most, int(count / 4)) + 1):
        weighted = fit.residual if fit.root is None else fit.residual * fit.root
        line = Line(float(scanner.peaks(weighted)[0][0]))
        fit = polished(fit.with_lines([*fit.shapes, line]), steps=1)
        left = max(fit.misfit - white, white / len(points)) + count * fit.negligible
        worth = (count - 1.5 * added) * math.log(max(start / left, 1e-300)) - added * price
        # Once a run has paid, what fails to add to it is noise.
        idle = 0 if worth > surplus else idle + 1
        if worth > surplus:
            best, surplus = fit, worth
        elif (surplus and idle > 1) or worth < -2.5 * price:
            break
    return [
        Seed(frame.fold(line.frequency), line.power) for line in best.lines if not line.mirrored
    ]


def _transform(times: Floats, half: int, batch: int) -> Callable[[Values], Values]:
    """From rows of values to their Fourier sums, at the whole frequencies from −half up to half."""
    if len(times) > _FEW_POINTS:
        plan = finufft.Plan(1, (2 * half,), batch, 1e-2, -1, "complex64", upsampfac=2.0, nthreads=1)
        plan.setpts((2 * np.pi * times).astype(np.float32))
        return plan.execute
    # A frequency is a coarse one plus a fine one, which makes the sums one matrix product.
    side = math.isqrt(2 * half) + 1
    coarse = turn(np.outer(half - side * np.arange(side), times)).astype(np.complex64)
    fine = turn(np.outer(times, -np.arange(side))).astype(np.complex64)
    return lambda rows: ((rows[:, None] * coarse) @ fine).reshape(batch, -1)[:, : 2 * half]


def _tiles(band: Band, width: float) -> list[tuple[float, float]]:
    """The middle and the reach of each of the fewest equal parts no wider than `width`."""
    count = max(math.ceil((band[1] - band[0]) / width), 1)
    reach = (band[1] - band[0]) / count / 2
    return [(band[0] + (2 * index + 1) * reach, reach) for index in range(count)]


def _vertex(before: float, at: float, after: float) -> float:
    """Where a parabola through three neighbours peaks, if the middle one is highest."""
    bend = 2 * at - before - after
    return (after - before) / (2 * bend) if bend > abs(after - before) else 0.0
