"""One round of the paper's method: a comb, its heavy bins, and its partners' votes on them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Complexes, Floats, Integers, Values, median, power
from .._lines.evidence import PINNED
from .._lines.pursuit import Pursuit
from .._lines.seeds import Seed
from .._paper.energy import CORE, NEAR_BINS, Heavy, heavy_bins
from .._paper.filters import bin_filter, window
from .._paper.hashing import Hash
from .._paper.voting import Ladder
from .._problem import Costs
from .._result import Stage
from .._sampling.frame import Band, UnitFrame
from .._sampling.points import Points
from .._sampling.sampler import Sampler, Steps
from .findings import DOMINANT, SUBSTANTIAL, floor_of

FRUITLESS = 5e-3  # how often noise starts a round; it costs samples, never a false tone
MARGINAL = 1.5  # times the bar, under which a heavy bin is often noise, and needs a long ladder
OUTSIDE = 64  # times the band's top: how far afield a line that is not in the band is sought
DISSENT = 0.2  # radians rms, by which a line's votes may miss beyond what the noise explains
LEAKY = 0.1  # of a line's energy, that a plain tone fitted to it may leave in a bin beside it
# Of a comb, that its partners repeat if the lines are strong. A scope may limit the span of a read.
PARTNER_SHARES = (0.2, 0.4)
TAPER_LOSS = 1.5  # of a line's energy over the noise, to the filter G on such a part
TAPER_REACH = 3  # of the part's own bins, beyond which G keeps two lines apart


@dataclass(eq=False)
class Round:
    """A comb at α, and its partners if they have been read. A row of `values` is a comb."""

    sampler: Sampler
    hashing: Hash
    alpha: float
    width: float
    times: list[Floats] = field(default_factory=list)
    values: list[Values] = field(default_factory=list)
    ladder: Ladder | None = None
    share: float = 1.0  # of the comb, from its start, that its partners repeat
    _weighed: tuple[Complexes, list[Heavy]] | None = None  # the last bins, and the heavy ones

    @classmethod
    def start(
        cls, sampler: Sampler, costs: Costs, taps: int, stage: Stage, width: float = 1.0
    ) -> Steps["Round"]:
        """A comb across the last `width` of the window."""
        hashing = Hash.draw(taps, sampler.frame, sampler.rng, width)
        if costs.request:  # a sample within a stride of the end can take a request of its own
            hashing = replace(hashing, taps=min(hashing.taps, int(width / hashing.sigma) - 1))
        alpha = np.array([1 - width + hashing.sigma * sampler.rng.random() / 2])
        new = cls(sampler, hashing, float(sampler.frame.on_grid(alpha)[0]), width)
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
        taper = window(1 - (1 - times) / self.width) if share == 1 else bin_filter(taps)
        return self.hashing.to_bins(held.values[places], known * taper)

    def _own(self, heavy: Heavy, count: int, share: float) -> Integers:
        """A line's bins, of which a part of the comb spreads it over more."""
        reach = math.ceil(heavy.reach) + round(1 / share)
        own = np.arange(round(heavy.place) - reach, round(heavy.place) + reach + 1)
        return own[(own >= 0) & (own < count)] if self.hashing.real else own % count

    def _heavy(self, bins: Complexes) -> list[Heavy]:
        if self._weighed is None or not np.array_equal(bins, self._weighed[0]):
            chance = FRUITLESS / bins.shape[1]
            self._weighed = bins, heavy_bins(bins, chance, mirrored=self.hashing.real)
        return self._weighed[1]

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
                level / max((abs(apart) - heavy.reach) / (1 + line.span), 1)
                for line, level in skirts
                if abs(apart := self._nearest(heavy, line.frequency))
                < 2 * NEAR_BINS + line.span + heavy.reach
            )
            return heavy.noise + sum(near) + pursuit.negligible

        # A large part of the signal passes for a skirt only once it has been `voted` on in vain.
        large = SUBSTANTIAL * (pursuit.power + pursuit.residual.mean_power()) * self.hashing.taps
        large = math.inf if voted else large
        # After that, the ripples on the hump that an irregular line leaves must stand out further.
        around = [
            hump
            for hump in self._heavy(bins)
            for line in pursuit.lines
            if voted and line.span and abs(self._nearest(hump, line.frequency)) < hump.reach / 2
        ]
        return [
            heavy
            for heavy in self._heavy(bins)
            if heavy.energy > min(bar * noise(heavy), max(large, bar * heavy.noise))
            and (heavy.energy > PINNED * bar * heavy.noise or not _is_in_hump(heavy, around))
            and self._seed(heavy, 0, pursuit.frame).power > pursuit.weakest_listed / 2
        ]

    def strangers(self, pursuit: Pursuit) -> list[Heavy]:
        """The heavy bins that hold more than a line which is not yet described could leak there."""
        bins, lines = self.bins(pursuit, 1), pursuit.found
        bar = math.log(bins.shape[1] / FRUITLESS)
        energies = np.array([line.power for line in lines]) * self.hashing.taps
        energies /= pursuit.frame.parts**2

        def leakage(heavy: Heavy) -> float:
            apart = np.array([self._nearest(heavy, line.frequency) for line in lines])
            return float((LEAKY * energies / (1 + apart**2)).max(initial=0))

        heavy = self._heavy(bins)
        return [
            h for h in heavy if h.energy > max(bar * (h.noise + pursuit.negligible), leakage(h))
        ]

    def mirrors_hit(self, heavy: list[Heavy], pursuit: Pursuit) -> set[bool]:
        """The ends of the spectrum at which a strong hump meets its image, to spoil its votes."""
        least, top = DOMINANT * pursuit.residual.mean_power() * 2, self.hashing.bins / 2
        return {
            hump.place > top / 2
            for hump in heavy
            if self.hashing.real
            and 0 < hump.reach >= min(hump.place, top - hump.place) - 1
            and self._seed(hump, 0, pursuit.frame).power > max(least, SUBSTANTIAL * pursuit.power)
            and not _is_only_peaks(hump, heavy)
        }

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
        humps = [each for each in heavy if each.reach and not _is_only_peaks(each, heavy)]
        apart = humps + [each for each in heavy if not (each.reach or _is_in_hump(each, humps))]
        places, reaches = np.array([(each.place, each.reach) for each in apart]).T
        images = np.r_[places, -places] if self.hashing.real else places
        bins = self.hashing.bins
        gaps = np.abs((places[:, None] - images + bins / 2) % bins - bins / 2)
        gaps -= reaches[:, None] + np.resize(reaches, len(images))
        np.fill_diagonal(gaps, math.inf)
        for share in PARTNER_SHARES:
            powers = power(self.bins(pursuit, 1, share)[0])
            snr = min(self._early_snr(each, powers, share) for each in heavy)
            if gaps.min() > TAPER_REACH / share and snr > ladder.sure:
                self.share = share
                return

    def _early_snr(self, heavy: Heavy, powers: Floats, share: float) -> float:
        """In the comb's start, which has these `powers`. A line that comes late has less there."""
        part = powers[self._own(heavy, len(powers), share)].sum() / heavy.energy
        return _snr(heavy, share) * (min(float(part) / share, 1) if share < 1 else 1)

    def located(self, pursuit: Pursuit) -> list[Seed]:
        """OneStage (lem:one-round-full): the frequency of each bin whose votes can be trusted."""
        assert self.ladder is not None
        bins = self.bins(pursuit, share=self.share)
        least = max(self.ladder.weakest, math.log(bins.shape[1] / FRUITLESS) / 2)
        longest = bins if self.share == 1 else self.bins(pursuit, 1)
        heavy = _voters(self._heavy(longest), longest)
        powers = power(bins[0])
        if not (heavy := [h for h in heavy if self._early_snr(h, powers, self.share) > least]):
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


def _is_only_peaks(hump: Heavy, among: list[Heavy]) -> bool:
    """Whether it is steady tones and their leakage, rather than a wide line."""
    peaks = (each for each in among if not each.reach and _is_in_hump(each, [hump]))
    return sum(peak.energy for peak in peaks) > CORE * hump.energy


def _voters(heavy: list[Heavy], bins: Complexes) -> list[Heavy]:
    """A wide line's own skirt votes as it does, so only the spectrum's usual noise counts there."""
    humps = [each for each in heavy if each.reach]
    usual = float(median(power(bins[0]))) / math.log(2) if humps else 0.0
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
