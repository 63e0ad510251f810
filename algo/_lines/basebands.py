"""Which lines have to be fitted together, and the few hundred points on which to fit them."""

import math
from collections.abc import Sequence

from .._sampling.frame import UnitFrame
from .._sampling.points import Points
from .._sampling.ticks import Samples
from .line import Line
from .noise import NEIGHBOURHOOD

OVERSAMPLING = 8  # of a baseband over its lines' reach: averaging then dims none by over 2.6%
MAX_BASEBAND = 2**15  # points, which follow a line for 8,192 cells either way
AT_ONCE = 2**13  # scattered samples up to which one joint fit costs less than the basebands
COUPLED = 20  # cells between lines' spans: beyond any envelope's reach, and passes remove leakage


def _block(samples: Samples) -> float | None:
    return samples.block if isinstance(samples, Points) else None


def are_few(samples: Samples) -> bool:
    """Whether all lines are fitted at once, on the samples themselves."""
    few = AT_ONCE if isinstance(samples, Points) else 4 * NEIGHBOURHOOD
    return len(samples) <= few and not _block(samples)


def are_coupled(one: Line, other: Line, samples: Samples) -> bool:
    low, high = (one, other) if one.frequency <= other.frequency else (other, one)
    if low.is_baseline and high.frequency < NEIGHBOURHOOD / 2:  # they share one real baseband
        return True
    narrow, wide = sorted((one.span, other.span))
    if wide > OVERSAMPLING * (narrow + COUPLED) and not _block(samples):
        return False  # so wide a line is only noise to the other
    reach = (2 / block if (block := _block(samples)) else COUPLED) + 2 * (low.span + high.span)
    return high.frequency - low.frequency * max(low.orders, default=1) < reach


def neighbourhoods(lines: Sequence[Line], samples: Samples) -> list[list[Line]]:
    """Lines that have to be fitted together."""
    if are_few(samples):
        return [list(lines)] if lines else []
    groups: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: line.frequency):
        joined = [g for g in groups if any(are_coupled(line, other, samples) for other in g)]
        groups = [group for group in groups if group not in joined]
        groups.append([*(other for group in joined for other in group), line])
    return groups


def baseband(frame: UnitFrame, lines: Sequence[Line], residual: Samples, span: float = 0) -> Points:
    """Of `residual`, with the lines put back. It reaches at least `span` from each."""
    lowest = min(line.frequency - max(line.span, span) for line in lines)
    highest = max(
        line.frequency * max(line.orders, default=1) + max(line.span, span) for line in lines
    )
    centre, reach = (lowest + highest) / 2, (highest - lowest) / 2
    count, covered = max(NEIGHBOURHOOD, OVERSAMPLING * reach), 1.0
    if real := residual.real and frame.clearance(centre) < count / 2:
        centre = frame.nearest_mirror(centre)
        reach = max(abs(lowest - centre), abs(highest - centre))
        count = OVERSAMPLING * max(NEIGHBOURHOOD / 2, reach)
    if block := _block(residual):  # a block shows a frequency by itself
        count = max(count, OVERSAMPLING / block)
        covered = len(residual.points().stretches(1)) * block
    count = min(count, MAX_BASEBAND / covered)
    if len(residual) <= 3 * count * covered:
        points = residual.points().copy()
    else:
        points = residual.baseband(centre, math.ceil(count), real=real)
    points.add(lines)
    return points
