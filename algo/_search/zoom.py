"""Locate with the fewest samples: find the tones in a very short window, then lengthen it.

Random times in a window of 2,048 cycles find every tone in one scan. Their fit predicts each phase
some way beyond that window, and a few samples out there let it predict several times farther. Where
those samples do not fit, tones that were one are parting, or are not steady. The next window is
then far longer, and is scanned close around each line.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import power
from .._lines.evidence import PINNED
from .._lines.fit import MAX_STEPS, Fit, polished
from .._lines.line import Line
from .._lines.pursuit import Pursuit
from .._paper.energy import energetic_times
from .._paper.regression import even_points, legendre_points
from .._result import Stage
from .._sampling.frame import Band
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .checking import SAME_NOISE, agrees, leftover, refuted, unrepeated_power
from .closeup import Closeup, bands_about
from .findings import AIM, SUBSTANTIAL, Findings, floor_of, shortfalls
from .scanning import merged
from .tracking import Lead

FIRST_CELLS = 2048  # so many that tones seldom share one, and so few that a scan is quick
PREDICTED = 0.6  # radians, the sigma of a predicted phase: a slip of a cycle is then five sigmas
MEASURED = 0.13  # radians, the sigma to which a step measures it, so that the window triples
LONGEST_STEP = 64  # times the window: what changes within a step must not pass unseen
POINTS_PER_TONE = 5  # complex ones, from which a greedy search finds equal tones
FEWEST_POINTS = 20  # complex ones, in a first look and in a check
KNOT = 0.02  # of the window, before which the short windows have crowded their points
_FEWEST_DRAWN = 6  # so that a reply of nothing but lost samples means a fault, not bad luck


def by_zoom(sampler: Sampler, lead: Lead | None) -> Steps[Findings]:
    zoom = _Zoom(sampler, min(FEWEST_POINTS * sampler.frame.parts, sampler.left // 4))
    whole = yield from (zoom.confirm(lead) if lead else zoom.descend())
    pursuit, fruitless = whole.pursuit, 0
    while True:
        check = yield from zoom.check(pursuit)
        agreed = agrees(leftover(pursuit, check), pursuit.white_noise())
        pursuit.drop(false := refuted(pursuit, check))
        whole.add(check)
        if not agreed:
            zoom.forget_the_knot(whole)
        pursuit.settle()
        quiet = whole.noise < SAME_NOISE / 2 * zoom.noise + pursuit.negligible
        depth, doubt = shortfalls(sampler, pursuit, zoom.floor)
        searched = pursuit.crowded or fruitless >= (1 if agreed else 2)
        done = searched or (agreed and quiet and not false)
        if (done and max(depth, doubt) <= 1) or zoom.spare < _FEWEST_DRAWN:
            break
        before = len(pursuit.found), whole.noise
        if done and depth <= 1:
            yield from zoom.draw(whole, round((AIM * doubt - 1) * zoom.spread), "fit")
            pursuit.settle()
            continue
        zoom.forget_the_knot(whole)
        zoom.least = round(AIM * depth * zoom.looked) if done else 0
        if not (done or agreed):
            yield from zoom.explore(whole)
        if done or agreed or whole.noise > SAME_NOISE / 2 * zoom.noise + pursuit.negligible:
            yield from zoom.descend(whole)
        gained = len(pursuit.found) > before[0] or whole.noise < before[1] / 2
        fruitless = 0 if gained else fruitless + 1

    # A short window that held far less noise had lines in it that the whole one has not kept.
    lost = whole.noise > SAME_NOISE * zoom.noise and pursuit.unexplained > SUBSTANTIAL
    cut_short = zoom.starved or pursuit.crowded or not done or (lost and bool(zoom.seen))
    cut_short |= not all(_holds_a_line(band, pursuit) for band in zoom.plain)
    codes = frozenset(() if quiet or cut_short else ["coloured_noise"])
    check = whole.points[whole.points.times >= zoom.knot] if zoom.knot else check
    return Findings("zoom", pursuit, zoom.floor, check, cut_short, codes, [whole.points.times])


def _holds_a_line(band: Band, pursuit: Pursuit) -> bool:
    return any(band[0] <= line.frequency <= band[1] for line in pursuit.lines + pursuit.found)


@dataclass
class _Zoom:
    sampler: Sampler
    reserve: int  # samples kept for a check
    least: int = 0  # in a first look, to reach the depth that was ordered
    looked: int = 0  # the points in the last first look...
    noise: float = 0.0  # ...the power that it left...
    floor: float = math.inf  # ...and the weakest tone that any would have found
    seen: int = 0  # lines, in first looks
    plain: list[Band] = field(default_factory=list)  # where those lay that were far above the floor
    knot: float = 0.0  # the time before which the whole window's points are those of shorter ones
    foreseen: int = 0  # points of the last lengthening, which have done part of a check's work
    starved: bool = False

    @property
    def spare(self) -> int:
        return self.sampler.left - self.reserve

    @property
    def spread(self) -> int:
        """The samples that lie well out in the window."""
        return int(np.count_nonzero(self.sampler.times_asked() > 0.1))

    def check(self, pursuit: Pursuit) -> Steps[Points]:
        count = self.reserve * (3 if pursuit.unexplained > SUBSTANTIAL else 1)
        count -= min(self.foreseen, count // 2)
        self.foreseen = 0
        times = even_points(min(count, self.sampler.left), self.sampler.rng)
        return (yield from self.sampler.take(times, "check"))

    def confirm(self, lead: Lead) -> Steps[Closeup]:
        """Seek the last result's tones in the whole window, where they were."""
        parts = self.sampler.frame.parts
        whole = yield from self._open(lead.bands, "fit")
        self.noise = (lead.noise / self.sampler.scale) ** 2
        yield from self.explore(whole, most=max(lead.points, 4 * FEWEST_POINTS * parts))
        # Only a tone that doubles the residual's power is sure to start a search.
        self.floor, self.looked = math.sqrt(2 * parts * self.noise), FEWEST_POINTS * parts
        return whole

    def descend(self, whole: Closeup | None = None) -> Steps[Closeup]:
        """Zoom in at the window's start, or where `whole` leaves the most."""
        frame, middle, known = self.sampler.frame, 0.0, whole.pursuit.lines if whole else []
        if whole:
            left = whole.pursuit.samples.points().copy()
            left.add(known, -1)  # glitches count: so few points cannot tell them from a transient
            share = self.sampler.rng.uniform(0.3, 0.7, 1)
            middle = float(energetic_times(left.times, power(left.values), share)[0])
        width, bands = max(FIRST_CELLS, 4 * self.least) / frame.cells, None
        while width < 0.5:
            start = float(frame.askable(np.clip([middle - width / 2], 0, 1 - width))[0])
            stage: Stage = "locate" if bands or whole else "energy"
            closeup = yield from self._open(bands, stage, start, width, known)
            yield from (self.explore(closeup) if bands else self._look(closeup))
            lines = closeup.pursuit.lines
            if closeup.pursuit.found and not (bands or whole or len(closeup.pursuit.glitches)):
                width, lines = yield from self._lengthen(closeup)
            bands = bands_about(lines, width)
            if width == 1:
                whole, self.knot = Closeup(self.sampler, self.sampler.points(), bands), KNOT
                whole.pursuit.drop(whole.pursuit.lines)
                whole.pursuit.adopt(*lines)
                return whole
            width = width * FIRST_CELLS if bands else 1
        if whole is None:
            whole = yield from self._open(bands, "energy" if bands is None else "fit")
        else:
            whole.bands = bands and merged([*bands, *whole.finds()])
        if bands != []:
            yield from (self.explore(whole) if bands else self._look(whole))
        return whole

    def forget_the_knot(self, whole: Closeup) -> None:
        """Steady tones gain from the short windows' points, but a search is misled by them."""
        if self.knot:
            whole.take(whole.points[whole.points.times >= self.knot])
            self.knot = 0.0

    def _open(
        self,
        bands: Sequence[Band] | None,
        stage: Stage,
        start: float = 0.0,
        width: float = 1.0,
        known: Sequence[Line] = (),
    ) -> Steps[Closeup]:
        count = min(round(1.4 * FEWEST_POINTS * self.sampler.frame.parts), self.spare // 2)
        points = yield from self._ask(start, width, count, stage)
        if points is None:  # the limit has come: what was taken so far is all that there is
            points, start, width = self.sampler.points(), 0.0, 1.0
        return Closeup(self.sampler, points, bands, start, width, known)

    def _ask(self, start: float, width: float, count: int, stage: Stage) -> Steps[Points | None]:
        """None if the limit on samples does not allow it."""
        if (count := min(max(count, _FEWEST_DRAWN), self.spare)) < _FEWEST_DRAWN:
            self.starved = True
            return None
        rng = self.sampler.rng
        places = legendre_points(count, rng)[0] if width == 1 else even_points(count, rng)
        return (yield from self.sampler.take(start + width * places, stage))

    def draw(self, closeup: Closeup, count: int, stage: Stage) -> Steps[bool]:
        if points := (yield from self._ask(closeup.start, closeup.width, count, stage)):
            closeup.add(points)
        return bool(points)

    def _look(self, closeup: Closeup) -> Steps[None]:
        """Search the band, and draw until no tone that is still allowed could hide in the rest."""
        pursuit, parts = closeup.pursuit, self.sampler.frame.parts
        unrepeated = None
        known = sum(line.power for line in closeup.known if not line.is_baseline) / parts
        most = len(pursuit.samples) + self.spare * (1 if closeup.width == 1 else 0.6)
        for turn in range(32):
            closeup.search()
            if turn % 3 == 2 or turn > 4:
                closeup.search(afield=True)
            hidden = max(pursuit.tones - len(pursuit.found), 0) + 2
            share = closeup.noise / (closeup.noise + pursuit.power + known)
            crowd = share > SUBSTANTIAL
            if unrepeated is None and not crowd and self.spare > 8 * FEWEST_POINTS:
                unrepeated = yield from unrepeated_power(self.sampler, closeup.points, 4 * parts)
            # What stands over the noise between repeats is signal. A stored record shows none.
            crowd |= closeup.noise > SAME_NOISE**3 * (unrepeated or math.inf) + pursuit.negligible
            tones = (1 + 1.5 * share) * max(hidden, FEWEST_POINTS) if crowd else min(hidden + 3, 10)
            missing = parts * (POINTS_PER_TONE * tones - pursuit.white_noise().freedom)
            count = len(pursuit.samples)
            missing = max(min(missing, 0.4 * count), self.least - count)
            if missing <= 0 or pursuit.full:
                break
            missing = min(missing, most - count)
            self.starved |= missing <= 0
            if self.starved or not (yield from self.draw(closeup, math.ceil(missing), "locate")):
                break
        noise, self.looked = pursuit.white_noise(), len(pursuit.samples)
        bar = noise.gain(pursuit.bar) / noise.level
        self.floor = min(self.floor, floor_of(np.array([noise.level]), bar, self.looked, parts))
        self.noise, self.seen = closeup.noise, self.seen + len(pursuit.found)
        plain = [line for line in pursuit.found if line.power > (PINNED * self.floor) ** 2]
        self.plain += [] if closeup.known else bands_about(plain, closeup.width)

    def explore(self, closeup: Closeup, most: float = 0) -> Steps[None]:
        """Search near the lines, and draw until as little is left as the first look left."""
        pursuit, parts = closeup.pursuit, self.sampler.frame.parts
        most = most or max(4 * self.looked, 12 * FEWEST_POINTS * parts)
        drawn, last = FEWEST_POINTS * parts, math.inf
        while True:
            closeup.search()
            parameters = sum(line.parameters for line in pursuit.lines)
            quiet = closeup.noise < SAME_NOISE / 2 * self.noise + pursuit.negligible
            # Every band was found to hold something, which may be weaker than the noise.
            shown = len(closeup.finds()) >= len(closeup.bands or ()) or drawn >= 1.5 * self.looked
            if (pursuit.full and drawn >= 3 * self.looked) or (
                quiet and shown and drawn >= 1.5 * parts * parameters
            ):
                return
            if drawn >= max(most, 2 * parts * parameters) and closeup.noise > last / 2:
                return
            last, more = closeup.noise, max(drawn // 2, self.least - drawn)
            if not (yield from self.draw(closeup, more, "fit" if closeup.width == 1 else "locate")):
                return
            drawn += more

    def _lengthen(self, closeup: Closeup) -> Steps[tuple[float, list[Line]]]:
        """The longest window to which steady tones carry, and the lines in that window's units."""
        sampler, width, (fit,) = self.sampler, closeup.width, closeup.pursuit.fits()[:1]
        frame, parts = sampler.frame, sampler.frame.parts
        tones = [line for line in fit.lines if not line.is_baseline]
        if len(closeup.pursuit.fits()) > 1 or not all(t.is_plain and t.free for t in tones):
            return width, closeup.pursuit.lines
        fit = fit.with_lines(member for line in fit.lines for member in line.members())
        tones = [line for line in fit.lines if not line.is_baseline]
        weakest = min(line.power for line in tones)
        count = max(1.2 * parts * len(tones), fit.level / weakest / (2 * MEASURED**2) * parts)
        if (count := round(count)) > self.looked / 2:  # a scan costs less
            return width, closeup.pursuit.lines
        while width < 1:
            variances = fit.covariance.diagonal()[len(fit.gram) :] * fit.level
            growth = 0.5 + PREDICTED / (2 * np.pi * math.sqrt(variances.max()))
            levels = math.ceil(-math.log(width, min(max(growth, 1.5), LONGEST_STEP)))
            longer = width ** (1 - 1 / levels)
            lines = [line.but(frequency=line.frequency * longer / width) for line in fit.lines]
            for steps in (2, MAX_STEPS):
                start = max(width, longer / 2)
                stage: Stage = "fit" if longer == 1 else "locate"
                if not (yield from self._ask(start, longer - start, count, stage)):
                    return width, fit.lines
                points = sampler.points()
                points = replace(points, times=points.times / longer)
                negligible = fit.negligible * (longer / width) ** 2
                trial = polished(Fit(frame.zoomed(longer), points, lines, negligible), steps)
                added = trial.freedom - fit.freedom
                slack = 1 + 4 * math.sqrt(1 / max(added, 1) + 1 / fit.freedom)
                if trial.misfit - fit.misfit < slack * added * (fit.level + negligible):
                    break
            else:
                return width, fit.lines
            fit, width = trial, longer
        self.foreseen = count
        return width, fit.lines
