"""Zoom with every time planned before the first is taken, and a share held out for the check."""

import math
from itertools import pairwise

import numpy as np

from .._arrays import Floats
from .._errors import ProblemError
from .._paper.regression import even_points
from .._sampling.frame import Band, UnitFrame
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .checking import SAME_NOISE, agrees, leftover, refuted
from .closeup import Closeup
from .findings import SUBSTANTIAL, Findings, floor_of
from .zoom import FEWEST_POINTS, FIRST_CELLS

POINTS_PER_TONE = 16  # nothing can be added later, so every window gets three times zoom's
FEWEST_TONES = 26  # planned for under any limit, so that a crowd cannot pass for noise
MOST_POINTS = 2048  # in a window, unless a depth or a precision is ordered
HELD_OUT = 4  # one point in so many
ONE_SCAN = 2**17  # cells that are scanned at once, with no shorter window first
MAX_SCAN = 2**23  # cells, whose scans take a few seconds


def in_one_pass(sampler: Sampler, spacing: float) -> Steps[Findings]:
    """Zoom, for an instrument that runs only forwards and needs `spacing` between samples."""
    frame, problem, rng = sampler.frame, sampler.problem, sampler.rng
    if frame.step is not None:
        spacing = max(math.ceil(spacing / frame.step - 1e-9), 1) * frame.step
    count = min(POINTS_PER_TONE * max(problem.tones + 2, FEWEST_TONES), MOST_POINTS)
    ordered = problem.dynamic_range or problem.precision
    count, widths = _plan(frame, sampler.left if ordered else count, spacing, sampler.left)
    checks = max(count // HELD_OUT, FEWEST_POINTS // 2)
    edges = [0.0, *widths, 1.0]
    counts = [count] * len(widths) + [count + checks]
    times = np.concatenate(
        [
            _spaced(a, b, n, spacing, frame, rng)
            for (a, b), n in zip(pairwise(edges), counts, strict=True)
        ]
    )
    values = yield from sampler.ask(times, "fit")
    held = np.zeros(len(times), np.bool_)
    held[len(times) - 1 - (even_points(checks, rng) * counts[-1]).astype(np.int64)] = True
    points, check = (Points.of(times[part], values[part]) for part in (~held, held))
    if not len(check) or not len(points):
        points = check = sampler.points()

    bands: list[Band] | None = None
    looks = []
    for start, width in pairwise(edges):
        own = points[(points.times >= start) & (points.times < width)]
        closeup = Closeup(sampler, own if len(own) else points, bands, width=width)
        closeup.search()
        closeup.search(afield=True)
        looks.append(closeup)
        bands = closeup.finds()
    pursuit, first = closeup.pursuit, looks[0].pursuit
    agreed = agrees(leftover(pursuit, check), pursuit.white_noise())
    pursuit.drop(refuted(pursuit, check))
    closeup.add(check)
    pursuit.settle()
    noise = first.white_noise()
    bar = noise.gain(pursuit.bar) / noise.level
    floor = floor_of(np.array([noise.level]), bar, len(first.samples), frame.parts)
    lost = not agreed or closeup.noise > SAME_NOISE * looks[0].noise
    cut_short = pursuit.crowded or (lost and pursuit.unexplained > SUBSTANTIAL)
    return Findings("zoom", pursuit, floor, check, cut_short)


def _plan(frame: UnitFrame, count: int, spacing: float, budget: int) -> tuple[int, list[float]]:
    """The points in each window, and the short windows' widths."""
    # Samples that fill more than half of a window are nearly even, and would alias.
    room = min(budget, int(0.5 / spacing)) if spacing else budget
    first = min(max(ONE_SCAN, 2.5 * min(count, room) * spacing * frame.cells), frame.cells)
    levels = 0 if 2 * first > frame.cells else math.ceil(math.log(frame.cells / first, FIRST_CELLS))
    count = min(count, (room - FEWEST_POINTS // 2) * HELD_OUT // (HELD_OUT + 1) // (levels + 1))
    if count < FEWEST_POINTS:
        raise ProblemError(
            f"one pass has room for only {room} samples at this instrument's least spacing: "
            "lengthen the duration, or raise max_samples"
        )
    if first > MAX_SCAN:
        raise ProblemError("the band is too wide for one pass at this least spacing: narrow it")
    return count, [(first / frame.cells) ** (1 - level / levels) for level in range(levels)]


def _spaced(
    start: float, end: float, count: int, spacing: float, frame: UnitFrame, rng: np.random.Generator
) -> Floats:
    """Times whose gaps are `spacing` and a random part more, so that they make no lattice."""
    # Rounding must not bring two times nearer than the instrument allows.
    spacing *= 1 if frame.step else 1 + 1e-9
    slack = np.sort(rng.random(count)) * (end - start - count * spacing - (frame.step or 0))
    return frame.askable(frame.on_grid(start + slack) + spacing * np.arange(count))
