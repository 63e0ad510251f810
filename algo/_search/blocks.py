"""Locate in a stored record that can only be read in runs: read blocks at Legendre points.

This is the paper's hash with a σ of one tick. The blocks' mean spectrum shows every line roughly,
and a line's phase from block to block gives its frequency within the bin. A block is one
observation of that phase however long it is. A line whose phases do not connect is still listed,
from what each block shows of it.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from .._arrays import Complexes, Floats, Values, median, power
from .._lines.basebands import OVERSAMPLING
from .._lines.evidence import PINNED, TOO_SLOW
from .._lines.line import Line
from .._lines.pursuit import Pursuit
from .._lines.rivals import STEADY
from .._lines.rounding import code_step, is_undithered
from .._lines.seeds import Seed
from .._paper.energy import NEAR_BINS, Heavy, heavy_bins, strongest_row
from .._paper.filters import bin_filter
from .._paper.regression import even_points, legendre_points
from .._problem import Costs
from .._result import Stage
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .checking import refuted
from .findings import AIM, DOMINANT, Findings, floor_of, shortfalls
from .glimpses import Glimpses
from .scanning import around, greedy_seeds
from .tracking import Lead
from .whole import MAX_TICKS, read_whole

FIRST_BLOCKS = 12  # no wrong frequency within a bin matches so many phases
TRACKING_BLOCKS = 7  # likewise, within a few cells of the last result's
CHECK_BLOCKS = 3
MAX_BLOCKS = 384  # of a record too long to read whole
LENGTHS = (256, 4096)  # ticks: enough bins to part the lines, and little to compute
FEWEST_SAMPLES = 1000  # under which blocks are too short to show a spectrum
MAX_SLOTS = 2**20  # blocks in the window, and so cells in a bin, which are scanned
GAMBLE = (
    0.15  # of a download's cost, that blocks may take before the record is downloaded after all
)
BIN_REACH = 2  # bins to either side, over which the filter G spreads a line
FRUITLESS = 5e-3  # how often noise shows a line in the blocks' spectrum
STANDS_ALONE = 25  # times the noise, for a line to be placed by one block alone
FILTER_LOSS = 1.7  # of a weak tone's power, to G and to lying between two bins
ONE_SIDED = 1.3  # blocks for one observation, under a skirt that may be noise in the phase alone
DOUBT = 0.1  # of a line's energy, that may hang on where between two blocks its size jumps


def block_length(costs: Costs, ticks: int, budget: int) -> int:
    """As long as adds a tenth to a request's cost, and short enough for many to fit."""
    worth = costs.request / costs.sample / 10 if costs.sample else math.inf
    fits = min(ticks // (16 * FIRST_BLOCKS), budget // (2 * FIRST_BLOCKS))
    return max(1, min(round(np.clip(worth, *LENGTHS)), fits))


def by_blocks(sampler: Sampler, costs: Costs, lead: Lead | None) -> Steps[Findings]:
    blocks = _Blocks(sampler, costs)
    first = TRACKING_BLOCKS if lead else FIRST_BLOCKS
    # A ring-down is largest at the start, which an instrument has often sent already.
    yield from blocks.read(np.r_[0, np.sort(legendre_points(first, sampler.rng)[0])[1:]], "locate")
    pursuit = Pursuit(sampler.frame, sampler.problem.tones, blocks.points())
    if lead:
        pursuit.grow(lead.seeds)
    checked, listed = False, 0
    while True:
        pursuit.grow(blocks.seeds)
        patient = blocks.count < min(2 * FIRST_BLOCKS, blocks.most - CHECK_BLOCKS)
        heavy = blocks.heavy(pursuit) if patient else blocks.list_the_rest(pursuit)
        while len(places := blocks.jumps(pursuit)[: blocks.room - CHECK_BLOCKS]):
            yield from blocks.extend(pursuit, places, "fit")
        gained, listed = len(pursuit.found) > listed, len(pursuit.found)
        floor = blocks.floor(pursuit)
        share = blocks.share(heavy, pursuit)
        wanted = AIM * max(shortfalls(sampler, pursuit, floor)) * blocks.count
        wanted *= wanted > AIM * blocks.count
        known = lead and lead.holds(pursuit.residual.mean_power(), sampler.scale)
        if heavy and not (pursuit.crowded or known):
            # The more of the signal is left, the likelier that it is a crowd of tones.
            fewest = 4 if blocks.may_hide_harmonics(heavy, pursuit) else 2
            left = math.inf if share > DOMINANT else FIRST_BLOCKS * max(fewest, 20 * share)
            wanted = max(
                wanted, left, 2 * blocks.count * (gained and not patient and share > DOUBT)
            )
        room = blocks.room - CHECK_BLOCKS
        if blocks.can_download and blocks.count <= blocks.gamble:
            room = min(room, blocks.gamble - blocks.count)
            if wanted > blocks.count and room <= 0:
                return (yield from read_whole(sampler))
        more = min(math.ceil(min(wanted, 2 * blocks.count)) - blocks.count, room)
        if more > 0:
            yield from blocks.extend(pursuit, legendre_points(more, sampler.rng)[0], "fit")
            checked = False
        elif (gained or not checked) and blocks.room > 0:
            places = even_points(min(CHECK_BLOCKS, blocks.room), sampler.rng)
            yield from blocks.extend(pursuit, places, "check")
            checked = True
        else:
            break
    starved = wanted > blocks.count + CHECK_BLOCKS and bool(heavy) and share > STEADY**2
    starved |= blocks.length < LENGTHS[0] and pursuit.unexplained > DOMINANT
    coloured = share > STEADY**2 or blocks.may_hide_harmonics(heavy, pursuit)
    codes = frozenset(["coloured_noise"] if coloured and not starved else [])
    enough = blocks.few(4 + 2 * max((len(fit.coefficients) for fit in pursuit.fits()), default=0))
    cut_short = pursuit.crowded or starved
    return Findings("blocks", pursuit, floor, blocks.evenly(), cut_short, codes, [enough])


def shows_a_line(sampler: Sampler, pursuit: Pursuit) -> Steps[bool]:
    """Whether one block finds most of the residual in a few bins, far from 0 Hz.

    A line that sweeps over more cells than a comb has bins looks like noise in every comb.
    """
    frame, length = sampler.frame, LENGTHS[1]
    assert frame.step is not None
    left = yield from sampler.take(0.5 + frame.step * np.arange(length), "check")
    left.add(pursuit.lines, -1)
    powers = power(scipy.fft.fft(left.values * bin_filter(len(left))))
    top = np.sort(powers[2 * BIN_REACH : -2 * BIN_REACH])[-4 * BIN_REACH :]
    return bool(top.sum() > DOMINANT * powers.sum())


class _Blocks:
    """The record cut into slots of one block, and those that have been read."""

    def __init__(self, sampler: Sampler, costs: Costs) -> None:
        frame = sampler.frame
        assert frame.ticks is not None and frame.step is not None
        self.sampler, self.frame, self.step = sampler, frame, frame.step
        self.length = block_length(costs, frame.ticks, sampler.left)
        self.width, self.slots = self.length * frame.step, frame.ticks // self.length
        each = costs.request + self.length * costs.sample
        self.download = (costs.request + frame.ticks * costs.sample) / each if each else self.slots
        self.download = self.download if costs.sample else self.slots  # in blocks
        self.most = int(min(MAX_BLOCKS, self.slots, max(self.download, 2 * FIRST_BLOCKS)))
        self._values: dict[int, Values] = {}
        self._hashed: tuple[Values, Complexes] | None = None  # the last residual, and its bins
        self._heavy: list[Heavy] | None = None  # of those

    @property
    def count(self) -> int:
        return len(self._values)

    @property
    def room(self) -> int:
        return min(self.most - self.count, self.sampler.left // self.length)

    @property
    def gamble(self) -> int:
        """The blocks up to which a download would still come at little extra cost."""
        return int(min(GAMBLE * self.download, self.most - CHECK_BLOCKS))

    @property
    def can_download(self) -> bool:
        affordable = (self.slots + 1) * self.length <= min(self.sampler.left, MAX_TICKS)
        return affordable and self.gamble >= 4 * FIRST_BLOCKS

    def _times(self, slots: list[int]) -> Floats:
        ticks = np.array(slots, np.float64)[:, None] * self.length + np.arange(self.length)
        times: Floats = ticks * self.step
        return times

    @property
    def times(self) -> Floats:
        """A row for each block."""
        return self._times(sorted(self._values))

    def points(self, slots: list[int] | None = None) -> Points:
        slots = slots or sorted(self._values)
        values = np.concatenate([self._values[slot] for slot in slots])
        points = Points(self._times(slots).ravel(), values, block=self.width)
        lost = np.isnan(values)
        return replace(points[~lost], gaps=points.times[lost]) if lost.any() else points

    def evenly(self) -> Points:
        """All samples, each weighted by the part of the window that its block stands for."""
        points, middles = self.points(), self.times.mean(axis=1)
        edges = np.r_[0, (middles[1:] + middles[:-1]) / 2, 1]
        return replace(points, weights=np.diff(edges)[np.searchsorted(edges[1:-1], points.times)])

    def few(self, count: int) -> Floats:
        """The times of so many of the blocks."""
        rows = np.unique(np.linspace(0, self.count - 1, count).round().astype(np.int64))
        return self.times[rows].ravel()

    def read(self, places: Floats, stage: Stage) -> Steps[Points]:
        """The free blocks that are nearest to `places`."""
        slots: list[int] = []
        for slot in (places * self.slots).astype(np.int64).tolist():
            near = (slot + sign * away for away in range(self.slots + 1) for sign in (1, -1))
            free = (at for at in near if at not in self._values and at not in slots)
            slots.append(next(at for at in free if 0 <= at < self.slots))
        slots.sort()
        values = yield from self.sampler.ask(self._times(slots).ravel(), stage)
        self._values.update(zip(slots, values.reshape(-1, self.length), strict=True))
        return self.points(slots)

    def extend(self, pursuit: Pursuit, places: Floats, stage: Stage) -> Steps[None]:
        """Read more blocks and fit anew, without the lines that they speak against."""
        fresh = yield from self.read(places, stage)
        glimpsed = [line for line in pursuit.lines if line.fixed]
        if not glimpsed and len(places) >= CHECK_BLOCKS:
            pursuit.drop(refuted(pursuit, fresh, -STEADY * self.length))
        pursuit.drop(glimpsed)
        pursuit.take(self.points())
        for line in glimpsed:
            heavy = Heavy(line.frequency * self.width, 0.0, 0.0, line.span * self.width)
            pursuit.adopt(self._glimpses(pursuit, heavy).line())
        pursuit.settle()

    def _left(self, pursuit: Pursuit) -> Values:
        """The residual, a row for each block, and nil where a sample is missing."""
        left = pursuit.residual.points()
        if len(left) == self.count * self.length:
            return left.values.reshape(self.count, -1)
        values = np.zeros(self.count * self.length, left.values.dtype)
        values[np.searchsorted(self.times.ravel(), left.times)] = left.values
        return values.reshape(self.count, -1)

    def _bins(self, pursuit: Pursuit) -> Complexes:
        """HashToBins of the residual. White noise keeps its power."""
        left, taps = self._left(pursuit), bin_filter(self.length)
        if self._hashed is None or not np.array_equal(left, self._hashed[0]):
            transform = scipy.fft.rfft if self.frame.real else scipy.fft.fft
            bins = np.asarray(transform(left * (taps / math.sqrt(taps @ taps))), np.complex128)
            self._hashed, self._heavy = (left.copy(), bins), None
        return self._hashed[1]

    def _frequency(self, heavy: Heavy) -> float:
        return self.frame.fold(heavy.place / self.width)

    def _size(self, heavy: Heavy) -> float:
        """Its squared amplitude."""
        return heavy.energy * self.frame.parts**2 / self.length

    def heavy(self, pursuit: Pursuit) -> list[Heavy]:
        """The lines in the residual's mean spectrum, strongest first, but for glimpsed ones."""
        bins = self._bins(pursuit)
        chance = FRUITLESS / bins.shape[1]
        if self._heavy is None:
            self._heavy = heavy_bins(bins, chance, mirrored=self.frame.real)
        least = gammainccinv(self.count, chance) / self.count
        rounding = (
            pursuit.negligible + (self.staircase(pursuit) / self.frame.parts) ** 2 * self.length
        )
        found = [
            heavy
            for heavy in self._heavy
            if heavy.energy > 1.15 * least * heavy.noise + rounding
            and not any(line.fixed for line in self._owners(pursuit, heavy))
        ]
        return sorted(found, key=lambda heavy: -heavy.energy)

    def staircase(self, pursuit: Pursuit) -> float:
        """The amplitude of the lines that a slow signal's rounding makes within a block."""
        speed = sum(2 * np.pi * abs(line.frequency) * line.power**0.5 for line in pursuit.found)
        if not speed or speed * self.step > math.sqrt(12 * pursuit.residual.mean_power()):
            return 0.0
        step = code_step(pursuit.samples)
        return step / 3 if is_undithered(pursuit, step) else 0.0

    def share(self, heavy: list[Heavy], pursuit: Pursuit) -> float:
        """Of the signal's power."""
        left = sum(self._size(each) for each in heavy if not each.reach) / self.frame.parts
        left = min(
            max([left, *(self._size(each) for each in heavy)]), pursuit.residual.mean_power()
        )
        return left / (left + pursuit.power or 1.0)

    def _owners(self, pursuit: Pursuit, heavy: Heavy) -> list[Line]:
        reach = (BIN_REACH + heavy.reach) / self.width
        return [
            line
            for line in pursuit.lines
            if abs(self.frame.difference(line.frequency, self._frequency(heavy)))
            < reach + line.span
        ]

    def _is_slow(self, heavy: Heavy) -> bool:
        """Whether a block is too short to tell it from its mirror image."""
        return self.frame.clearance(self._frequency(heavy)) * self.width < 1.5 * BIN_REACH

    def may_hide_harmonics(self, heavy: list[Heavy], pursuit: Pursuit) -> bool:
        """Those of a slow tone share a bin, and a block is only one observation of them all."""
        owners = (self._owners(pursuit, each) for each in heavy if self._is_slow(each))
        return any(not line.is_baseline for lines in owners for line in lines)

    def seeds(self, pursuit: Pursuit) -> list[Seed]:
        """Tones whose phases connect, for the peaks that no far stronger one disturbs."""
        peaks = [heavy for heavy in self.heavy(pursuit) if not heavy.reach]
        peaks = [heavy for heavy in peaks if heavy.energy > STEADY**2 * peaks[0].energy]
        return _distinct([s for h in peaks[: pursuit.tones + 2] for s in self._seeds(pursuit, h)])

    def _seeds(self, pursuit: Pursuit, heavy: Heavy) -> list[Seed]:
        """From the blocks' own frequencies or phases if those agree, and otherwise by a scan."""
        centre, slow = self._frequency(heavy), self._is_slow(heavy)
        owners = self._owners(pursuit, heavy)
        glimpses = None if slow or owners else self._glimpses(pursuit, heavy)
        guess = glimpses.seed() if glimpses and not glimpses.is_crowd else None
        sigma = glimpses.sigma if glimpses else math.inf
        new = guess and pursuit.sieve.is_new(guess, pursuit.lines)
        if guess and new and sigma < (PINNED if guess.drift else TOO_SLOW):
            return [guess]
        # Clipping can make a false harmonic look the stronger, but not to the scan's fit.
        carrier = glimpses.carrier() if glimpses and new and not self.sampler.lost else None
        if guess and carrier is not None:
            return [Seed(carrier, guess.power)]
        low, high = around(centre, 0.75 * BIN_REACH / self.width)
        if slow:
            centre = self.frame.nearest_mirror(centre)
            low, high = (low, min(high, centre)) if centre else (max(low, 0.0), high)
        stretches = OVERSAMPLING * (4 if slow else 1) / self.width
        band = pursuit.residual.points().baseband(centre, round(stretches), real=slow)
        white = heavy.noise * len(band) * (1 if slow else self.frame.parts)
        observations = self.count * (high - low) * self.width / (1.5 * BIN_REACH)
        if not slow and self._size(heavy) < STEADY**2 * sum(line.power for line in owners):
            observations /= ONE_SIDED
        found = greedy_seeds(pursuit, band, [(low, high)], pursuit.tones, observations, white)
        return found or ([guess] if guess and sigma < PINNED else [])

    def _glimpses(self, pursuit: Pursuit, heavy: Heavy) -> Glimpses:
        """Where a block has nothing at this place, the line may have moved to any other."""
        left, bins = self._left(pursuit), self._bins(pursuit)
        powers, count = power(bins), bins.shape[1]
        reach = math.ceil(heavy.reach) + 1
        near = np.arange(round(heavy.place) - reach, round(heavy.place) + reach + 1)
        near = near.clip(0, count - 1) if self.frame.real else near % count
        level = float(powers[strongest_row(bins[:, near]), near].max())
        beside = (near[0] + np.arange(-NEAR_BINS, len(near) + NEAR_BINS)) % count
        noise = float(median(powers[:, beside].ravel())) / math.log(2) + pursuit.negligible
        places = np.full(self.count, heavy.place)
        own = powers[:, near].max(axis=1)
        if level > STANDS_ALONE * noise:
            found = own > STANDS_ALONE * noise
            places[found] = near[powers[found][:, near].argmax(axis=1)]
            passing = powers - 4 * median(powers, axis=0)
            moved = (own < level / 4) & (
                np.abs(np.log(passing.max(axis=1).clip(1e-300) / level)) < 1
            )
            places[moved] = passing[moved].argmax(axis=1)
        frequencies = np.array([self.frame.fold(place / self.width) for place in places.tolist()])
        return Glimpses.of(self.times, left, frequencies, noise)

    def list_the_rest(self, pursuit: Pursuit) -> list[Heavy]:
        """Take, block by block, each line that no fit describes. Return what is left."""
        tried: list[Heavy] = []
        while len(pursuit.found) <= pursuit.tones:
            left = self.heavy(pursuit)
            fresh = (h for h in left if all(abs(h.place - t.place) > BIN_REACH for t in tried))
            if (heavy := next(fresh, None)) is None:
                return left
            tried.append(heavy)
            owners = self._owners(pursuit, heavy)
            size = sum(line.power for line in owners)
            if self._is_slow(heavy) or len(owners) > 1 or self._size(heavy) < STEADY**2 * size:
                continue
            pursuit.drop(owners)
            glimpses = self._glimpses(pursuit, heavy)
            in_step = owners and owners[0].is_plain and size > 4 * self._size(heavy)
            line = glimpses.line(owners[0].frequency if in_step else None)
            if not owners and line.power < self.floor(pursuit) ** 2:
                continue  # with no phase to bear it out, so weak a line may be a ripple of noise
            for adopted in owners if glimpses.is_crowd or not line.power else [line]:
                pursuit.adopt(adopted)
            pursuit.grow(self.seeds)
        return self.heavy(pursuit)

    def jumps(self, pursuit: Pursuit) -> Floats:
        """The middles of the gaps in which a line starts or stops, while it matters where."""
        middles, wanted = self.times.mean(axis=1), np.zeros(self.count - 1, np.bool_)
        gaps = np.diff(middles)
        for line in pursuit.found:
            if line.onset or line.fixed:
                powers = power(line.at(middles))
                changes = np.abs(np.diff(powers))
                jumps = np.minimum(powers[1:], powers[:-1]) < changes / 8
                if line.onset:
                    jumps = (middles[:-1] < line.onset) & (line.onset <= middles[1:])
                    changes = power(line.at(np.array([line.onset])))
                wanted |= jumps & (changes * gaps > DOUBT * line.power)
        wanted &= (gaps > 2.5 * self.width) & (self.count < 4 * FIRST_BLOCKS)
        return np.compress(wanted, middles[:-1] + gaps / 2)

    def floor(self, pursuit: Pursuit) -> float:
        """A tone must show in the mean spectrum, and then pay its price."""
        powers = power(self._bins(pursuit)).mean(axis=0)
        levels = (powers[:: len(powers) // 128 + 1] + pursuit.negligible) * self.frame.parts
        least = 1.15 * float(gammainccinv(self.count, FRUITLESS / len(powers)))
        bar = max(pursuit.bar, FILTER_LOSS * (least - self.count))
        floor = floor_of(levels, bar, pursuit.residual.mass, self.frame.parts)
        return max(floor, self.staircase(pursuit))


def _distinct(seeds: list[Seed]) -> list[Seed]:
    """Neighbouring peaks can lead to the same tone."""
    kept: list[Seed] = []
    for seed in seeds:
        if all(abs(seed.frequency - other.frequency) > 0.5 for other in kept):
            kept.append(seed)
    return kept
