"""The paper's method (CFTKCluster), in a loop on the residual.

A comb at a fresh α and σ is read. If a bin of what the model leaves there is heavy, the comb's
α + β partners say which alias that is, and the line is fitted. If none is, that comb was the check.
Lines that shared a bin, or hid under another's skirt, part in the next round. Where a comb
across the window takes several requests, steady tones are checked by a denser one that takes one.
"""

import math

from .._lines.pursuit import Pursuit
from .._paper.energy import Heavy
from .._paper.regression import legendre_points
from .._problem import Costs
from .._sampling.frame import UnitFrame
from .._sampling.sampler import Sampler, Steps
from .checking import refuted
from .findings import AIM, DOMINANT, SUBSTANTIAL, Findings, shortfalls
from .rounds import Round
from .tracking import Lead
from .whole import MAX_TICKS, read_whole

FEWEST_TAPS = 256  # complex ones: they show a line with 7% of the residual's power
HELD_TAPS = 2**17  # of a record in hand that is too long to use whole
REQUEST_SHARE = 0.2  # of a request's own cost, that a comb's samples may add
CROWD = 6  # lines in one comb, from which some are likely to collide
BINS_PER_LINE = 12  # below which so many lines collide that a longer comb is cheaper
PATIENCE = 3  # fruitless rounds before the search gives up
FIT_POINTS = 64  # at Legendre-interval times, which no alias of a comb can fit


def comb_length(costs: Costs, frame: UnitFrame) -> int:
    """The costs size the hash: where a request is dear, its samples come almost free."""
    worth = REQUEST_SHARE * costs.request / costs.sample if costs.sample and costs.stride else 0
    longest = HELD_TAPS if costs.held else min(worth, HELD_TAPS / 8)
    return round(max(min(longest, (frame.ticks or math.inf) / 64), FEWEST_TAPS * frame.parts))


def by_pairs(sampler: Sampler, costs: Costs, lead: Lead | None, votes: int) -> Steps[Findings]:
    usual = min(comb_length(costs, sampler.frame), sampler.budget // 8)
    taps = usual if lead is None or costs.request else min(max(usual // 3, lead.points), usual)
    rounds = [(yield from Round.start(sampler, costs, taps, "energy"))]
    pursuit = Pursuit(sampler.frame, sampler.problem.tones, sampler.points())
    if lead:
        pursuit.grow(lead.seeds)
    failures, checked, listed, codes = 0, True, 0, set[str]()
    second_look = 0  # the rounds to make, once a marginal bin has been passed over
    mirrors: set[bool] = set()  # that a comb has been given up for; a slow line is on one in all
    hasty = False  # whether the lines have been fitted as plain tones, and not yet described
    while True:
        latest = rounds[-1]
        heavy = latest.strangers(pursuit) if hasty else []
        if hasty and (failures > 1 or not _has_peaks(heavy, 1)):
            hasty, failures = False, min(failures, 1)
            pursuit.settle()
        if not hasty:
            pursuit.grow(latest.neighbours)
            heavy = latest.unexplained(pursuit, voted=failures > 0)
        checked &= len(pursuit.found) <= listed  # one comb cannot tell a line from its aliases
        # A short comb places a line too roughly for a fit, and the next may keep it off a mirror.
        hit = latest.mirrors_hit(heavy, pursuit) - mirrors
        given_up = bool(heavy) and (latest.width < 1 or (bool(hit) and sampler.left > 8 * taps))
        roomy = len(heavy) * BINS_PER_LINE * sampler.frame.parts  # taps; a crowd is all marginal
        # A marginal bin gets its votes only if another comb has one too.
        if not second_look and any(map(latest.is_marginal, heavy)):
            heavy = [each for each in heavy if not latest.is_marginal(each)]
            second_look = max(len(rounds) + 1, 3)
        depth, doubt = (0.0, 0.0) if heavy else shortfalls(sampler, pursuit, latest.floor(pursuit))
        if given_up:
            mirrors |= hit
        elif roomy > taps and 24 * taps < sampler.left:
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
                crowd = _has_peaks(heavy, CROWD) and not pursuit.sieve.has_loud_ghosts
                if hasty := hasty or (crowd and not failures and not listed):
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
        width = min(costs.span / sampler.problem.duration, 1)
        brief = width < 1 and len(rounds) == 1 and sampler.left > 2 * taps and not hasty
        width = width if brief and _is_plain(pursuit, latest) else 1
        rounds.append((yield from Round.start(sampler, costs, taps, "check", width)))
        if false := refuted(pursuit, rounds[-1].points()):
            pursuit.drop(false)
            failures = max(failures, latest.ladder is not None)  # its gain was false
        checked, listed = True, len(pursuit.found)
        pursuit.take(sampler.points())
        if not hasty:
            pursuit.settle()

    if hasty:
        pursuit.take(sampler.points())
        pursuit.settle()
    lines = [each for each in heavy if not each.reach]
    starved = taps < usual * 0.9 or sampler.budget < 8 * FEWEST_TAPS * sampler.frame.parts
    cut_short = bool(lines) or (pursuit.unexplained > SUBSTANTIAL and bool(heavy))
    cut_short |= starved and pursuit.unexplained > DOMINANT
    codes |= {"coloured_noise"} if heavy and not cut_short else set()
    floor = min(each.floor(pursuit) for each in {latest, max(rounds, key=lambda r: r.hashing.taps)})
    enough = [each.points().times for each in (rounds[0], rounds[-1])[: len(rounds)]]
    check = (latest if latest.width == 1 else rounds[0]).points()
    return Findings("pairs", pursuit, floor, check, cut_short, frozenset(codes), enough)


def _is_plain(pursuit: Pursuit, latest: Round) -> bool:
    """Whether a comb held only steady tones and white noise, which show in any part of a window."""
    if latest.share == 1 or pursuit.unexplained > SUBSTANTIAL:
        return False
    steady = all(line.is_plain and not noise.coloured for line, noise in pursuit.noises())
    return steady and not latest.unexplained(pursuit)


def _has_peaks(heavy: list[Heavy], count: int) -> bool:
    return sum(not each.reach for each in heavy) >= count


def _peel(pursuit: Pursuit, latest: Round) -> None:
    """Take the located peaks away as plain tones, until that uncovers no more."""
    for _ in range(PATIENCE):
        peaks = [seed for seed in latest.located(pursuit) if not seed.span]
        seeds = pursuit.sieve.sifted(peaks, pursuit.lines, pursuit.residual.mean_power())
        if not (seeds := [seed for seed in seeds if pursuit.frame.clearance(seed.frequency) > 1]):
            return
        pursuit.adopt(*(pursuit.sown(seed.frequency) for seed in seeds))
        pursuit.relax()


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
