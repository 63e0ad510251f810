"""Harmonics that share their fundamental's phase, at two parameters each."""

from dataclasses import replace

from .evidence import PER_PARAMETER, pruned, supports
from .fit import Fit, polished
from .line import Line
from .rivals import POINTS_PER_TERM, Rival

FEW_CYCLES = (1.15, 32)  # a repeat must be seen; with more, harmonics no longer pull each other
MAX_ORDER = 48  # harmonics tied to a fundamental: a square wave's rest holds under 1% of its power
TIED = 0.3  # cells from a multiple, within which a line is tried as that harmonic


def may_have_family(line: Line, fit: Fit) -> bool:
    """Whether it is the strongest line of a real signal, and has few cycles in the window."""
    few = (
        fit.points.real
        and not fit.points.centre
        and FEW_CYCLES[0] <= line.frequency <= FEW_CYCLES[1]
    )
    rivals = (other.power for other in fit.lines if not other.is_baseline)
    return few and not (line.degree or line.track) and line.power >= max(rivals, default=0) * 0.99


def with_harmonics(current: Rival, bar: float) -> Rival:
    """In a window of few cycles, harmonics that share the line's phase pin its frequency."""
    fit, line = current.fit, current.lines[0]
    points = fit.points
    if not may_have_family(line, fit):
        return current
    reach = len(points) / 8 if points.width else fit.frame.high - 1
    top = min(MAX_ORDER, reach / line.frequency, fit.freedom / POINTS_PER_TERM)
    orders = tuple(range(2, int(top) + 1))

    def is_harmonic(other: Line) -> bool:
        order = round(other.frequency / line.frequency)
        return order in orders and abs(other.frequency - order * line.frequency) < TIED

    others = [other for other in current.others if other.fixed or not is_harmonic(other)]
    family = fit.with_lines([line, *others])
    for count in (4, 12, len(orders)):  # the high ones would trap a frequency that is still rough
        first, *rest = family.shapes
        family = polished(family.with_lines([replace(first, orders=orders[:count]), *rest]), 4)
    idle = {s.order for s in supports(family, bar, whole_family=True) if s.surplus < 0 == s.line}
    first, *rest = family.shapes
    first = replace(first, orders=tuple(order for order in orders if order not in idle))
    family = pruned(polished(family.with_lines([first, *rest])), bar)
    if not family.shapes or not family.shapes[0].orders:
        return current.instead([replace(line, orders=())]) if line.orders else current
    # A line that has become a harmonic no longer pays for the search.
    saved = (len(fit.shapes) - len(family.shapes)) * (bar - 3 * PER_PARAMETER)
    rival = Rival(family, 1)
    return rival if rival.margin_over(current) + saved > 0 else current
