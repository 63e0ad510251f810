"""Find the line under a hump of the spectrum, which no steady tone would grow into."""

import math
from typing import TYPE_CHECKING

from .._sampling.points import Points
from .basebands import (
    COUPLED,
    MAX_BASEBAND,
    OVERSAMPLING,
)
from .describing import MAX_DEGREE, described, described_plainly, described_widely
from .evidence import PINNED, SLIGHT, is_a_remnant, price
from .line import Line
from .noise import NEIGHBOURHOOD
from .rivals import STEADY
from .seeds import ACCOUNTED, Seed
from .tracks import followed, is_level

if TYPE_CHECKING:
    from .pursuit import Pursuit

FINER = 1.5  # times a track's knots: more than its own noise makes them vary from fit to fit
FAINT = 1e-4  # of the signal's power, under which a wide and irregular hump is left as noise


def widened(pursuit: "Pursuit", hump: Seed) -> bool:
    """Describe the line under a hump in a baseband that holds all of it, and then follow it."""

    def distance(line: Line) -> float:
        return abs(pursuit.frame.difference(line.frequency, hump.frequency))

    # A hump may be one flank of a far stronger line. Any other owner lies near its middle.
    skirted = (
        line
        for line in pursuit.lines
        if not line.is_baseline
        and distance(line) - line.span < hump.span * (2 if line.power > 10 * hump.power else 0.5)
        and line.span < OVERSAMPLING * (hump.span + COUPLED)
    )
    owner = max(skirted, key=lambda line: line.power, default=None)
    if owner and _is_wide_track(owner):
        count, owner = len(pursuit.lines), _made_whole(pursuit, owner, owner.span, hump.power)
        if len(pursuit.lines) < count or not owner.track:
            return True
    slight = SLIGHT if owner and (owner.track or owner.degree) else STEADY**2
    if owner and (owner.mirrored or owner.orders or hump.power < slight * owner.power):
        return False
    if sown := owner is None or owner.power < STEADY * hump.power:
        pursuit.lines.append(owner := pursuit.sown(hump.frequency))
    assert owner is not None
    span = max(owner.span, hump.span + distance(owner))
    # Shaped lines close on its skirt were attempts at the same thing.
    others = (line for line in pursuit.lines if line is not owner and not line.is_baseline)
    pieces = (line for line in others if 0 < line.span < MAX_DEGREE)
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
    if _is_wide_track(owner):
        owner = _made_whole(pursuit, owner, span, hump.power)
    # It may be one ripple on a hump of noise.
    if sown and (owner.power < ACCOUNTED * hump.power or is_a_remnant(owner, pursuit.lines)):
        pursuit.drop([owner])
    return True


def _is_wide_track(line: Line) -> bool:
    """Whether it reaches too far for `described` to weigh it against other forms."""
    return bool(line.track) and line.span > MAX_DEGREE / math.pi and not line.fixed


def _made_whole(pursuit: "Pursuit", line: Line, span: float, excess: float) -> Line:
    """Where a wide line lingers, a piece of it may have been fitted as a line of its own."""
    pieces = [
        other
        for other in pursuit.lines
        if abs(other.frequency - line.frequency) < 1.5 * line.span
        and other.power < line.power
        and not (other.mirrored or other.fixed)
    ]
    if pieces:
        before = pursuit.residual.mean_power()
        pursuit.drop(pieces)
        whole = _follow(pursuit, line, span, excess)
        loss = (pursuit.residual.mean_power() - before) * pursuit.frame.parts
        # A line of its own could be followed too, but only by a far finer track.
        finer = _knots(whole) > FINER * sum(map(_knots, [line, *pieces]))
        if finer or loss > ACCOUNTED * sum(piece.power for piece in pieces):
            whole, *_ = pursuit.exchange([whole], [line, *pieces])
        line = whole
    return _or_plainer(pursuit, line, span) if isinstance(pursuit.residual, Points) else line


def _knots(line: Line) -> int:
    return line.track.parameters if line.track else 0


def _or_plainer(pursuit: "Pursuit", line: Line, span: float) -> Line:
    """A track also follows the aliases in a baseband of scattered samples, so those must judge."""
    fit = pursuit.local_fit([line], pursuit.residual, span)
    if (plain := described_plainly(fit)).misfit > 2 * fit.misfit:
        return line
    before = pursuit.residual.mean_power()
    tried = pursuit.exchange([line], plain.lines)
    tried = pursuit.exchange(tried, pursuit.local_fit(tried, pursuit.residual, span).lines)
    loss = (pursuit.residual.mean_power() - before) * pursuit.residual.mass
    return (tried if loss < price([line]) * fit.level else pursuit.exchange(tried, [line]))[0]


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
        # A gain could follow noise far beyond the hump, but a phase alone could not.
        reach = 0 if better.track and better.track.gain is None else better.span
        strayed = abs(better.frequency - line.frequency) + reach > 2 * span + COUPLED
        if strayed or band.mean_power() > left * (1 - STEADY):
            break
        (line,) = pursuit.exchange([line], [better])
        if line.span < count / OVERSAMPLING / 4:  # averaging has not dimmed it
            break
    return line
