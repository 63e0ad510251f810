"""Find the line under a hump of the spectrum, which no steady tone would grow into."""

import math
from typing import TYPE_CHECKING

from .basebands import (
    COUPLED,
    MAX_BASEBAND,
    OVERSAMPLING,
)
from .describing import MAX_DEGREE, described, described_widely
from .evidence import PINNED, SLIGHT, is_a_remnant
from .line import Line
from .noise import NEIGHBOURHOOD
from .rivals import STEADY
from .seeds import ACCOUNTED, Seed
from .tracks import followed, is_level

if TYPE_CHECKING:
    from .pursuit import Pursuit

FAINT = 1e-4  # of the signal's power, under which a wide and irregular hump is left as noise


def widened(pursuit: "Pursuit", hump: Seed) -> bool:
    """Describe the line under a hump in a baseband that holds all of it, and then follow it."""

    def distance(line: Line) -> float:
        return abs(pursuit.frame.difference(line.frequency, hump.frequency))

    lines = [line for line in pursuit.lines if not line.is_baseline]
    # A hump may be one flank of a far stronger line. Any other owner lies near its middle.
    skirted = (
        line
        for line in lines
        if distance(line) - line.span < hump.span * (2 if line.power > 10 * hump.power else 0.5)
        and line.span < OVERSAMPLING * (hump.span + COUPLED)
    )
    owner = max(skirted, key=lambda line: line.power, default=None)
    slight = SLIGHT if owner and (owner.track or owner.degree) else STEADY**2
    if owner and (owner.mirrored or owner.orders or hump.power < slight * owner.power):
        return False
    if sown := owner is None or owner.power < STEADY * hump.power:
        pursuit.lines.append(owner := pursuit.sown(hump.frequency))
    assert owner is not None
    span = max(owner.span, hump.span + distance(owner))
    # Shaped lines close on its skirt were attempts at the same thing.
    pieces = (line for line in lines if line is not owner and 0 < line.span < MAX_DEGREE)
    reach = min(hump.span, 3 * owner.span)
    pursuit.drop([n for n in pieces if distance(n) < reach and n.power < PINNED * hump.power])
    if not owner.track:
        fit = pursuit.local_fit([owner], pursuit.residual, span)
        wide = span > MAX_DEGREE
        fit = described_widely(fit, pursuit.bar) if wide else described(fit, 0, pursuit.bar)
        pursuit.exchange([owner], fit.lines)
        if len(fit.lines) != 1 or 0 < fit.lines[0].degree < 0.8 * MAX_DEGREE:
            return True
        owner = pursuit.lines[-1]
    if span < NEIGHBOURHOOD or hump.power > FAINT * pursuit.power:
        owner = _follow(pursuit, owner, span, hump.power)
    # It may be one ripple on a hump of noise.
    if sown and (owner.power < ACCOUNTED * hump.power or is_a_remnant(owner, pursuit.lines)):
        pursuit.drop([owner])
    return True


def _follow(pursuit: "Pursuit", line: Line, span: float, excess: float) -> Line:
    others = [o for o in pursuit.lines if o is not line and o.power > excess and not o.is_baseline]
    gap = min((abs(other.frequency - line.frequency) for other in others), default=math.inf)
    count = min(
        max(NEIGHBOURHOOD, OVERSAMPLING / 2 * span),
        pursuit.frame.clearance(line.frequency),
        pursuit.residual.mass / (2 * pursuit.frame.parts - 1),
        MAX_BASEBAND,
    )
    for _ in range(3 if count >= 2 * OVERSAMPLING else 0):
        band = pursuit.residual.baseband(line.frequency, int(count))
        left = band.mean_power()
        if not line.track and left < STEADY**2 * line.power:
            break
        band.add([line])
        if abs(line.frequency) < span / 2 and not (line.decay or is_level(band)):
            break  # about 0 Hz, a track would follow any slope of noise
        better = followed(band, line, gap, pursuit.power, pursuit.negligible)
        band.add([better], -1)
        strayed = abs(better.frequency - line.frequency) + better.span > 2 * span + COUPLED
        if strayed or band.mean_power() > left * (1 - STEADY):
            break
        (line,) = pursuit.exchange([line], [better])
        if line.span < count / OVERSAMPLING / 4:  # averaging has not dimmed it
            break
    return line
