"""The entry points: choose a method, run it, and conclude."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast, get_args

import numpy as np
from numpy.polynomial import Legendre, legendre
from numpy.typing import ArrayLike

from ._arrays import Floats, Values
from ._conclusion import Others, boosted, conclude
from ._errors import ProblemError
from ._paper.regression import POINTS_PER_TERM, even_points, learn
from ._problem import MAX_SAMPLES, Costs, Method, Problem, require_count, require_positive
from ._result import Request, Result
from ._sampling.frame import UnitFrame
from ._sampling.points import Points
from ._sampling.sampler import Sampler, Steps, T, checked, some_known
from ._search import blocks, pairs, whole
from ._search.checking import REPEATS, confirmed_to_repeat
from ._search.findings import SUBSTANTIAL, Findings, MethodUsed
from ._search.one_pass import in_one_pass
from ._search.tracking import Lead
from ._search.zoom import by_zoom
from ._threads import on_one_thread

Signal = Callable[[Floats], ArrayLike]
Seed = int | np.random.Generator | np.random.SeedSequence | None

MAX_POLYNOMIAL_DEGREE = 1000
MAX_BOOSTING_ROUNDS = 99
PAIRS_SAMPLES = 4096  # about what pairs takes; under a lower cap, zoom is chosen
SHORT_TICKS = {"zoom": 256, "pairs": 2**14, "blocks": 2**13}  # up to which it would save little
UNALIASED = 40  # complex samples at random times, which tell a tracked tone from its aliases
TRIGGERED_ORDER = 400_000  # samples for an order, by default: minutes to hours, one at a time
BASE_BUDGET, BUDGET_PER_TONE = 20_000, 2_000  # samples by default: several times a clean signal's


def recovery(
    problem: Problem,
    method: Method = "auto",
    seed: Seed = None,
    *,
    costs: Costs | None = None,
    previous: Result | None = None,
    rounds: int = 1,
    channels: Sequence[str] = (),
) -> Steps[Result]:
    """A generator that yields each `Request`, is sent its values, and returns a `Result`.

    `costs` describes the instrument, for `auto` to choose by. With `previous`, its tones are
    confirmed on fresh samples, and the search runs only if something is left. More `rounds` boost
    the vote and the regression by medians. Further `channels` are asked for by name, once the
    first one's lines are known. The same seed and values give the same requests.
    """
    costs = costs or Costs()
    require_count("rounds", rounds, 1, MAX_BOOSTING_ROUNDS)
    if (rounds > 1 or channels) and costs.kind == "free-running":
        what = "boosting needs" if rounds > 1 else "further channels need"
        raise ProblemError(f"{what} further passes, which a free-running instrument lacks")
    if len({*channels}) < len(channels):
        raise ProblemError(f"a channel is named twice in {', '.join(channels)}")
    chosen = _choose(problem, method, costs)
    sampler = Sampler(problem, _budget(problem, chosen, costs, rounds), _generator(seed))
    return on_one_thread(_recovery(sampler, chosen, costs, previous, rounds, channels))


def recover(
    signal: Signal,
    problem: Problem,
    method: Method = "auto",
    seed: Seed = None,
    *,
    costs: Costs | None = None,
    previous: Result | None = None,
    rounds: int = 1,
) -> Result:
    """Run `recovery`, with `signal(times)` for the values."""
    steps = recovery(problem, method, seed, costs=costs, previous=previous, rounds=rounds)
    return drive(steps, lambda request: signal(request.times))


def recover_polynomial(
    signal: Signal, degree: int, duration: float, rounds: int = 1, seed: Seed = None
) -> Legendre:
    """Fit a polynomial on [0, duration] to within the noise, from 8(degree + 1) samples a round."""
    require_count("degree", degree, 0, MAX_POLYNOMIAL_DEGREE)
    require_count("rounds", rounds, 1, MAX_BOOSTING_ROUNDS)
    require_positive("duration", duration, "seconds")

    def ask(wanted: Floats) -> Steps[tuple[Floats, Values]]:
        times = UnitFrame(0, 1, real=False).askable(wanted)
        return times, some_known(checked((yield Request(times * duration, "fit")), len(times)))

    def design(times: Floats) -> Values:
        return legendre.legvander(2 * times - 1, degree).T

    steps = learn(ask, design, POINTS_PER_TERM * (degree + 1), rounds, _generator(seed))
    series = drive(on_one_thread(steps), lambda request: signal(request.times))
    return Legendre(series, domain=[0, duration])


def _recovery(
    sampler: Sampler,
    method: MethodUsed,
    costs: Costs,
    previous: Result | None,
    rounds: int,
    channels: Sequence[str],
) -> Steps[Result]:
    duration = sampler.problem.duration
    lead = Lead.from_result(previous, sampler.frame, duration)
    # A triggered instrument keeps some of its samples back, to show that the signal repeats.
    reserve = REPEATS if costs.kind == "triggered" and method != "whole" else 0
    sampler.budget -= reserve
    if method == "whole":
        search = whole.read_whole(sampler)
    elif method == "pairs":
        if lead and not costs.request:  # one short comb could mistake one tone's alias for another
            count = min(UNALIASED * sampler.frame.parts, sampler.left // 4)
            yield from sampler.take(even_points(count, sampler.rng), "fit")
        search = pairs.by_pairs(sampler, costs, lead, rounds)
    elif method == "blocks":
        search = blocks.by_blocks(sampler, costs, lead)
    elif costs.kind == "free-running":
        search = in_one_pass(sampler, costs.spacing / duration)
    else:
        search = by_zoom(sampler, lead)
    findings = yield from search
    if _may_hide_a_line(sampler, findings, costs) and (
        yield from blocks.shows_a_line(sampler, findings.pursuit)
    ):
        sampler.budget = _budget(sampler.problem, "blocks", costs)
        findings = yield from blocks.by_blocks(sampler, costs, None)
    sampler.budget += reserve
    if costs.kind == "triggered":
        findings = yield from confirmed_to_repeat(sampler, findings)
    others: Others = {}
    for name in channels:
        others[name] = yield from _read_channel(sampler, findings, name)
    widening = 1.0
    if rounds > 1 and findings.method != "whole":
        widening = yield from boosted(sampler, findings.pursuit, rounds)
    return conclude(sampler, findings, others, widening)


def _may_hide_a_line(sampler: Sampler, findings: Findings, costs: Costs) -> bool:
    """Whether combs have left much unexplained, in a record where blocks could be read instead."""
    ticks, length = sampler.frame.ticks or 0, blocks.LENGTHS[1]
    possible = 16 * blocks.FIRST_BLOCKS <= ticks / length <= blocks.MAX_SLOTS
    possible &= not sampler.problem.max_samples and sampler.left >= length
    left = findings.method == "pairs" and findings.pursuit.unexplained > SUBSTANTIAL
    return left and possible and bool(costs.request or costs.held) and costs.kind == "stored"


def _read_channel(first: Sampler, findings: Findings, name: str) -> Steps[tuple]:  # type: ignore[type-arg]
    sampler, ours = Sampler(first.problem, first.budget, first.rng, name), findings.pursuit.samples
    if findings.enough is None:
        return ours, (yield from sampler.read_whole()), sampler.scale
    assert isinstance(ours, Points)
    for times in findings.enough:
        yield from sampler.ask(times, "fit")
    theirs = replace(sampler.points(), block=ours.block)
    return ours[np.isin(ours.times, theirs.times)], theirs, sampler.scale


def _choose(problem: Problem, method: Method, costs: Costs) -> MethodUsed:
    if method not in get_args(Method):
        raise ProblemError(f"unknown method {method!r}: choose from {', '.join(get_args(Method))}")
    if costs.kind == "free-running":
        if method not in ("auto", "zoom"):
            raise ProblemError(
                f"a free-running instrument cannot go back, as {method} must: use zoom"
            )
        return "zoom"
    if method == "auto":
        method = _cheapest(problem, costs)
    ticks, cap = problem.ticks, problem.max_samples or whole.MAX_TICKS
    if ticks is None:
        if method in ("blocks", "whole"):
            raise ProblemError(f"{method} reads consecutive ticks, and this signal has no tick")
        return method
    if method == "whole" and ticks > cap:
        raise ProblemError(f"whole reads at most {cap} samples, and the window has {ticks}")
    if method == "whole" or ticks <= min(cap, SHORT_TICKS[method]):
        return "whole"
    if method == "blocks" and cap < blocks.FEWEST_SAMPLES:
        raise ProblemError(f"blocks needs max_samples of {blocks.FEWEST_SAMPLES} or more: use zoom")
    if method == "blocks" and ticks / blocks.block_length(costs, ticks, cap) > blocks.MAX_SLOTS:
        raise ProblemError(f"a window of {ticks} samples is too long for blocks: use pairs or zoom")
    return method


def _cheapest(problem: Problem, costs: Costs) -> MethodUsed:
    cap, ticks = problem.max_samples or MAX_SAMPLES, problem.ticks
    if costs.kind == "triggered" or cap < PAIRS_SAMPLES:
        return "zoom"
    if ticks and costs.held and ticks <= whole.MAX_TICKS and not problem.max_samples:
        return "whole"
    if ticks is None or costs.stride:
        return "pairs"
    length = blocks.block_length(costs, ticks, cap)
    by_blocks = 2 * blocks.FIRST_BLOCKS * (costs.request + length * costs.sample)
    one_by_one = PAIRS_SAMPLES * (costs.request + costs.sample)
    return "blocks" if by_blocks < one_by_one and ticks / length <= blocks.MAX_SLOTS else "pairs"


def _budget(problem: Problem, method: MethodUsed, costs: Costs, rounds: int = 1) -> int:
    frame = UnitFrame.of(problem)
    if problem.max_samples:
        return problem.max_samples
    if method in ("blocks", "whole"):
        return whole.MAX_TICKS + MAX_SAMPLES
    if (problem.dynamic_range or problem.precision) and costs.kind != "free-running":
        return MAX_SAMPLES if costs.kind == "stored" else TRIGGERED_ORDER
    # Beyond a million cycles, each further decade of band adds to every round's votes.
    decades = math.log10(max(frame.cells, 1e6))
    usual = round((BASE_BUDGET + BUDGET_PER_TONE * problem.tones) * decades / 6)
    return max(rounds * usual, 32 * pairs.comb_length(costs, frame)) if method == "pairs" else usual


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ProblemError(f"seed must be a whole number from 0 up, not {seed!r}") from None


def drive(steps: Steps[T], answer: Callable[[Request], ArrayLike]) -> T:
    try:
        request = next(steps)
    except StopIteration as finished:
        return cast(T, finished.value)
    while True:
        values = answer(request)
        try:
            request = steps.send(values)
        except StopIteration as finished:
            return cast(T, finished.value)
