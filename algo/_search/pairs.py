"""The paper's method (CFTKCluster), in a loop on the residual.

A comb at a fresh α and σ is read. If a bin of what the model leaves there is heavy, the comb's
α + β partners say which alias that is, and the line is fitted. If none is, that comb was the check.
Lines that shared a bin, or hid under another's skirt, part in the next round.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Complexes, Floats, Integers, Values, power
from .._lines.line import Line
from .._lines.pursuit import Pursuit
from .._lines.seeds import Seed
from .._paper.energy import NEAR_BINS, Heavy, heavy_bins
from .._paper.filters import bin_filter, window
from .._paper.hashing import Hash
from .._paper.regression import legendre_points
from .._paper.voting import Ladder
from .._problem import Costs
from .._result import Stage
from .._sampling.frame import Band, UnitFrame
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .checking import refuted
from .findings import AIM, DOMINANT, SUBSTANTIAL, Findings, floor_of, shortfalls
from .tracking import Lead
from .whole import MAX_TICKS, read_whole

FEWEST_TAPS = 256  # complex ones: they show a line with 7% of the residual's power
HELD_TAPS = 2**17  # of a record in hand that is too long to use whole
REQUEST_SHARE = 0.2  # of a request's own cost, that a comb's samples may add
CROWD = 6  # lines in one comb, from which some are likely to collide
BINS_PER_LINE = 12  # below which so many lines collide that a longer comb is cheaper
FRUITLESS = 5e-3  # how often noise starts a round; it costs samples, never a false tone
MARGINAL = 1.5  # times the bar, under which a heavy bin is often noise, and needs a long ladder
PATIENCE = 3  # fruitless rounds before the search gives up
OUTSIDE = 64  # times the band's top: how far afield a line that is not in the band is sought
DISSENT = 0.2  # radians rms, by which a line's votes may miss beyond what the noise explains
FIT_POINTS = 64  # at Legendre-interval times, which no alias of a comb can fit
# Of a comb, that its partners repeat if the lines are strong. A scope may limit the span of a read.
PARTNER_SHARES = (0.2, 0.4)
TAPER_LOSS = 1.5  # of a line's energy over the noise, to the filter G on such a part
TAPER_REACH = 3  # of the part's own bins, beyond which G keeps two lines apart


def comb_length(costs: Costs, frame: UnitFrame) -> int:
    """The costs size the hash: where a request is dear, its samples come almost free."""
    worth = REQUEST_SHARE * costs.request / costs.sample if costs.sample and costs.stride else 0
    longest = HELD_TAPS if costs.held else min(worth, HELD_TAPS / 8)
    return round(max(min(longest, (frame.ticks or math.inf) / 64), FEWEST_TAPS * frame.parts))


def by_pairs(sampler: Sampler, costs: Costs, lead: Lead | None, votes: int) -> Steps[Findings]:
    usual = min(comb_length(costs, sampler.frame), sampler.budget // 8)
    taps = usual if lead is None or costs.request else min(max(usual // 3, lead.points), usual)
    rounds = [(yield from _Round.start(sampler, costs, taps, "energy"))]
    pursuit = Pursuit(sampler.frame, sampler.problem.tones, sampler.points())
    if lead:
        pursuit.grow(lead.seeds)
    failures, checked, listed, codes = 0, True, 0, set[str]()
    second_look = 0  # the rounds to make, once a marginal bin has been passed over
    hasty = False  # whether the lines have been fitted as plain tones, and not yet described
    while True:
        latest = rounds[-1]
        heavy = latest.unexplained(pursuit) if hasty else []
        if hasty and (failures > 1 or not _has_peaks(heavy, 1)):
            hasty, failures = False, min(failures, 1)
            pursuit.take(sampler.points())
            pursuit.settle()
        if not hasty:
            pursuit.grow(latest.neighbours)
            heavy = latest.unexplained(pursuit, voted=failures > 0)
        checked &= len(pursuit.found) <= listed  # one comb cannot tell a line from its aliases
        roomy = len(heavy) * BINS_PER_LINE * sampler.frame.parts  # taps; a crowd is all marginal
        # A marginal bin gets its votes only if another comb has one too.
        if not second_look and any(map(latest.is_marginal, heavy)):
            heavy = [each for each in heavy if not latest.is_marginal(each)]
            second_look = max(len(rounds) + 1, 3)
        depth, doubt = (0.0, 0.0) if heavy else shortfalls(sampler, pursuit, latest.floor(pursuit))
        if roomy > taps and 24 * taps < sampler.left:
            taps = 2 * roomy
        elif heavy and failures < _patience(heavy, pursuit):
            ladder = latest.ladder_for(heavy, pursuit, votes, costs, afield=failures > 0)
            if costs.request and not failures:
                latest.shorten(ladder, heavy, pursuit)
            if _saves_nothing(sampler, (ladder.betas.size + 1) * taps):
                return (yield from read_whole(sampler))
            before = pursuit.residual.mean_power(), len(pursuit.found)
            # Without the samples for votes, a further comb can still show that it was noise.
            if (ladder.betas.size + 1) * taps + FIT_POINTS <= sampler.left:
                yield from latest.pair(ladder)
                if not costs.request:
                    yield from sampler.take(legendre_points(FIT_POINTS, sampler.rng)[0], "fit")
                pursuit.take(sampler.points())
                # While part of a crowd is missing, its aliases pass for shapes of the rest.
                if hasty := hasty or (not failures and not listed and _has_peaks(heavy, CROWD)):
                    _peel(pursuit, latest)
                else:
                    pursuit.grow(latest.located)
            gained = len(pursuit.found) > before[1] or pursuit.residual.mean_power() < before[0] / 2
            failures = 0 if gained and len(rounds) < 8 * PATIENCE else failures + 1
        elif not heavy and taps < (deeper := _taps_to_rule_out(pursuit, usual, lead, sampler)):
            taps = deeper
        elif depth > 1:
            taps = round(min(AIM * depth * taps, sampler.left / 2 + taps))
        elif doubt > 1:
            taps = max(usual, round(min((AIM * doubt - 1) * sampler.taken, sampler.left)))
        elif checked and len(rounds) >= max(
            second_look, 3 if pursuit.unexplained > DOMINANT else 2 - bool(lead)
        ):
            break
        if _saves_nothing(sampler, taps):
            return (yield from read_whole(sampler))
        if sampler.left < min(taps, rounds[-1].hashing.taps) / 2 + 8:
            break
        taps = min(taps, sampler.left)
        rounds.append((yield from _Round.start(sampler, costs, taps, "check")))
        if false := refuted(pursuit, rounds[-1].points()):
            pursuit.drop(false)
            failures = max(failures, latest.ladder is not None)  # its gain was false
        checked, listed = True, len(pursuit.found)
        pursuit.take(sampler.points())
        pursuit.settle(as_they_are=hasty)

    if hasty:
        pursuit.take(sampler.points())
        pursuit.settle()
    lines = [each for each in heavy if not each.reach]
    starved = taps < usual * 0.9 or sampler.budget < 8 * FEWEST_TAPS * sampler.frame.parts
    cut_short = bool(lines) or (pursuit.unexplained > SUBSTANTIAL and bool(heavy))
    cut_short |= starved and pursuit.unexplained > DOMINANT
    codes |= {"coloured_noise"} if heavy and not cut_short else set()
    floor = min(each.floor(pursuit) for each in (latest, max(rounds, key=lambda r: r.hashing.taps)))
    enough = [each.points().times for each in (rounds[0], rounds[-1])[: len(rounds)]]
    return Findings("pairs", pursuit, floor, latest.points(), cut_short, frozenset(codes), enough)


def _has_peaks(heavy: list[Heavy], count: int) -> bool:
    return sum(not each.reach for each in heavy) >= count


def _peel(pursuit: Pursuit, latest: "_Round") -> None:
    """Take the located peaks away as plain tones, until that uncovers no more."""
    for _ in range(PATIENCE):
        peaks = [seed for seed in latest.located(pursuit) if not seed.span]
        seeds = pursuit.sieve.sifted(peaks, pursuit.lines, pursuit.residual.mean_power())
        if not (seeds := [seed for seed in seeds if pursuit.frame.clearance(seed.frequency) > 1]):
            return
        pursuit.adopt(*(Line(s.frequency, coefficients=np.zeros(1, np.complex128)) for s in seeds))
        pursuit.settle(as_they_are=True)


def _patience(heavy: list[Heavy], pursuit: Pursuit) -> int:
    """A faint hump that one round could not pin down is noise."""
    return PATIENCE if pursuit.unexplained > SUBSTANTIAL or any(not h.reach for h in heavy) else 1


def _taps_to_rule_out(pursuit: Pursuit, usual: int, lead: Lead | None, sampler: Sampler) -> int:
    """A comb long enough that a crowd of equal tones could not pass for the noise that is left."""
    shortest = FEWEST_TAPS * pursuit.frame.parts
    if lead and lead.holds(pursuit.residual.mean_power(), sampler.scale):
        return 0
    if pursuit.unexplained > DOMINANT:
        wanted = 8 * shortest
    elif pursuit.unexplained > SUBSTANTIAL or pursuit.tones - len(pursuit.found) > 16:
        wanted = 3 * shortest
    else:
        wanted = shortest
    return min(max(wanted, usual), sampler.budget // 8)


def _saves_nothing(sampler: Sampler, samples: int) -> bool:
    """Whether so many more would take the search past half of a record that may be read whole."""
    ticks = sampler.frame.ticks or math.inf
    return 2 * (sampler.taken + samples) > ticks and ticks + sampler.taken <= min(
        sampler.budget, MAX_TICKS
    )


@dataclass
class _Round:
    """A comb at α, and its partners if they have been read. A row of `values` is a comb."""

    sampler: Sampler
    hashing: Hash
    alpha: float
    times: list[Floats] = field(default_factory=list)
    values: list[Values] = field(default_factory=list)
    ladder: Ladder | None = None
    share: float = 1.0  # of the comb, from its start, that its partners repeat

    @classmethod
    def start(cls, sampler: Sampler, costs: Costs, taps: int, stage: Stage) -> Steps["_Round"]:
        hashing = Hash.draw(taps, sampler.frame, sampler.rng)
        if costs.request:  # a sample within a stride of the end can take a request of its own
            hashing = replace(hashing, taps=min(hashing.taps, int(1 / hashing.sigma) - 1))
        alpha = sampler.frame.on_grid(np.array([hashing.sigma * sampler.rng.random() / 2]))
        new = cls(sampler, hashing, float(alpha[0]))
        yield from new._read(np.zeros(1), stage)
        return new

    def pair(self, ladder: Ladder) -> Steps[None]:
        self.ladder = ladder
        if ladder.betas.size:
            yield from self._read(ladder.betas.ravel(), "locate")

    def _read(self, betas: Floats, stage: Stage) -> Steps[None]:
        frame = self.sampler.frame
        times = frame.on_grid(self.hashing.combs(self.alpha + betas))
        inside = times == frame.askable(times)
        inside[:, self._taps(self.share) :] = False
        values = np.full(times.shape, np.nan, np.float64 if frame.real else np.complex128)
        values[inside] = yield from self.sampler.ask(times[inside], stage)
        self.times += list(times)
        self.values += list(values)

    def points(self) -> Points:
        return Points.of(self.times[0], self.values[0])

    def _taps(self, share: float) -> int:
        return int(share * self.hashing.taps)

    def bins(self, pursuit: Pursuit, rows: int | None = None, share: float = 1.0) -> Complexes:
        """HashToBins of what the model leaves, a row for each comb, or for the start of each."""
        taps = self._taps(share)
        times, values = (
            np.array(self.times[:rows])[:, :taps],
            np.array(self.values[:rows])[:, :taps],
        )
        # The pursuit has these samples already, but for any that were lost or are glitches.
        held = pursuit.residual.points()
        places = np.searchsorted(held.times, times).clip(max=len(held) - 1)
        known = (held.times[places] == times) & ~np.isnan(values)
        taper = window(times) if share == 1 else bin_filter(taps)
        return self.hashing.to_bins(held.values[places], known * taper)

    def _own(self, heavy: Heavy, count: int, share: float) -> Integers:
        """A line's bins, of which a part of the comb spreads it over more."""
        reach = math.ceil(heavy.reach) + round(1 / share)
        own = np.arange(round(heavy.place) - reach, round(heavy.place) + reach + 1)
        return own[(own >= 0) & (own < count)] if self.hashing.real else own % count

    def _heavy(self, bins: Complexes) -> list[Heavy]:
        return heavy_bins(bins, FRUITLESS / bins.shape[1], mirrored=self.hashing.real)

    def _seed(self, heavy: Heavy, frequency: float, frame: UnitFrame) -> Seed:
        size = heavy.energy * frame.parts**2 / self.hashing.taps
        return Seed(frame.fold(frequency), size, heavy.reach * self.hashing.cells)

    def _nearest(self, heavy: Heavy, frequency: float) -> float:
        """From a frequency to a heavy bin, in bins."""
        place, bins = self.hashing.place_of(frequency), self.hashing.bins
        sides = (heavy.place, -heavy.place) if self.hashing.real else (heavy.place,)
        return min((math.remainder(side - place, bins) for side in sides), key=abs)

    def neighbours(self, pursuit: Pursuit) -> list[Seed]:
        """A hump around a line is most likely a part of it, and needs no votes."""
        restless = [line for line, noise in pursuit.noises() if noise.coloured]
        seeds = []
        for hump in self._heavy(self.bins(pursuit, 1)) if restless and not pursuit.crowded else ():
            for line in sorted(restless, key=lambda line: -line.power) if hump.reach else ():
                apart = self._nearest(hump, line.frequency)
                if abs(apart) < line.span + hump.reach and not line.is_baseline:
                    frequency = line.frequency + apart * self.hashing.cells
                    seeds.append(self._seed(hump, frequency, pursuit.frame))
                    break
        return seeds

    def unexplained(self, pursuit: Pursuit, *, voted: bool = False) -> list[Heavy]:
        """The heavy bins of the first comb that are not noise, nor the skirt of a known line."""
        bins = self.bins(pursuit, 1)
        bar = math.log(bins.shape[1] / FRUITLESS)
        share = self.hashing.taps / pursuit.residual.mass / pursuit.frame.parts
        skirts = [(line, noise.level * share) for line, noise in pursuit.noises() if noise.coloured]

        def noise(heavy: Heavy) -> float:
            near = (
                level / max(abs(apart) - heavy.reach, 1)
                for line, level in skirts
                if abs(apart := self._nearest(heavy, line.frequency))
                < 2 * NEAR_BINS + line.span + heavy.reach
            )
            return heavy.noise + sum(near) + pursuit.negligible

        # A large part of the signal passes for a skirt only once it has been `voted` on in vain.
        large = SUBSTANTIAL * (pursuit.power + pursuit.residual.mean_power()) * self.hashing.taps
        large = math.inf if voted else large
        return [
            heavy
            for heavy in self._heavy(bins)
            if heavy.energy > min(bar * noise(heavy), max(large, bar * heavy.noise))
            and self._seed(heavy, 0, pursuit.frame).power > pursuit.weakest_listed / 2
        ]

    def is_marginal(self, heavy: Heavy) -> bool:
        return heavy.energy < MARGINAL * math.log(self.hashing.bins / FRUITLESS) * heavy.noise

    def ladder_for(
        self, heavy: list[Heavy], pursuit: Pursuit, votes: int, costs: Costs, afield: bool
    ) -> Ladder:
        frame = self.sampler.frame
        snr = min(map(_snr, _voters(heavy, self.bins(pursuit, 1))))
        band = _voting_band(frame, afield)
        return Ladder.draw(
            band, 1 / self.hashing.sigma, snr, votes, frame, self.sampler.rng, costs.request > 0
        )

    def shorten(self, ladder: Ladder, heavy: list[Heavy], pursuit: Pursuit) -> None:
        """Cut the partners short, if the comb's start alone shows every line clear and apart."""
        heavy = _voters(heavy, self.bins(pursuit, 1))
        apart = [each for each in heavy if each.reach or not _is_in_hump(each, heavy)]
        places, reaches = np.array([(each.place, each.reach) for each in apart]).T
        images = np.r_[places, -places] if self.hashing.real else places
        bins = self.hashing.bins
        gaps = np.abs((places[:, None] - images + bins / 2) % bins - bins / 2)
        gaps -= reaches[:, None] + np.resize(reaches, len(images))
        np.fill_diagonal(gaps, math.inf)
        for share in PARTNER_SHARES:
            powers = power(self.bins(pursuit, 1, share)[0])
            # A line that starts late has less there than its share.
            early = (powers[self._own(h, len(powers), share)].sum() / h.energy for h in heavy)
            snr = min(
                _snr(h, share) * min(part / share, 1) for h, part in zip(heavy, early, strict=True)
            )
            if gaps.min() > TAPER_REACH / share and snr > ladder.sure:
                self.share = share
                return

    def located(self, pursuit: Pursuit) -> list[Seed]:
        """OneStage (lem:one-round-full): the frequency of each bin whose votes can be trusted."""
        assert self.ladder is not None
        bins = self.bins(pursuit, share=self.share)
        least = max(self.ladder.weakest, math.log(bins.shape[1] / FRUITLESS) / 2)
        longest = bins if self.share == 1 else self.bins(pursuit, 1)
        heavy = _voters(self._heavy(longest), longest)
        if not (heavy := [each for each in heavy if _snr(each, self.share) > least]):
            return []
        owns = (self._own(each, bins.shape[1], self.share) for each in heavy)
        ratios = [bins[1:, own] @ bins[0, own].conj() for own in owns]
        aliases = np.array([each.place for each in heavy]) * self.hashing.cells
        frequencies, misses = self.ladder.vote(np.array(ratios).T, aliases)
        # Lines that share a bin vote for neither's frequency, and their votes disagree.
        return [
            self._seed(each, frequency, pursuit.frame)
            for each, frequency, miss in zip(heavy, frequencies.tolist(), misses, strict=True)
            if miss < DISSENT + 2 / math.sqrt(_snr(each, self.share))
        ]

    def floor(self, pursuit: Pursuit) -> float:
        """Any tone lands anywhere among the bins, so all their levels count."""
        powers = power(self.bins(pursuit, 1)[0])
        starts = np.arange(0, max(len(powers) - 127, 1), 128)
        levels = np.add.reduceat(powers, starts) / np.diff(starts, append=len(powers))
        parts, bar = pursuit.frame.parts, math.log(len(powers) / FRUITLESS)
        levels = (levels + pursuit.negligible) * parts
        # Three bins hold 0.88 of a tone's energy at the least.
        return floor_of(levels, bar / 0.88, len(self.points()), parts)


def _is_in_hump(heavy: Heavy, among: list[Heavy]) -> bool:
    return any(abs(heavy.place - hump.place) < hump.reach for hump in among)


def _voters(heavy: list[Heavy], bins: Complexes) -> list[Heavy]:
    """A wide line's own skirt votes as it does, so only the spectrum's usual noise counts there."""
    humps = [each for each in heavy if each.reach]
    usual = float(np.median(power(bins[0]))) / math.log(2) if humps else 0.0
    return [h._replace(noise=min(h.noise, usual)) if _is_in_hump(h, humps) else h for h in heavy]


def _snr(heavy: Heavy, share: float = 1.0) -> float:
    """Of a vote's phase: the noise in each bin meets the line, and itself."""
    noise = heavy.noise * (1 if share == 1 else TAPER_LOSS / share) + 1e-300
    return heavy.energy / noise / (1 + (heavy.reach + 1.5) * noise / max(heavy.energy, noise))


def _voting_band(frame: UnitFrame, afield: bool) -> Band:
    """Where to seek a bin's frequency. A line outside the band is fitted too, and not reported."""
    top = max(frame.high, -frame.low)
    if frame.step is not None and (afield or OUTSIDE * frame.cells * frame.step > 1):
        middle = 0.0 if frame.real else sum(frame.band) / 2
        return middle - 0.5 / frame.step, middle + 0.5 / frame.step
    if afield:
        return -OUTSIDE * max(top, OUTSIDE), OUTSIDE * max(top, OUTSIDE)
    margin = 0.1 * frame.cells + 2
    return (
        (-top - margin, top + margin) if frame.real else (frame.low - margin, frame.high + margin)
    )
