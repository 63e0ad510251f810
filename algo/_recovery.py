"""The entry points: choose a method, run it, and conclude."""

import math
from collections.abc import Callable
from functools import cache
from typing import get_args

import numpy as np
from numpy.polynomial import Legendre, legendre
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from ._arrays import Floats, Values
from ._blocks import block_length, by_blocks
from ._conclusion import MethodUsed, conclude
from ._errors import ProblemError
from ._findings import Lead
from ._frame import Frame
from ._one_pass import in_one_pass
from ._pairs import by_pairs
from ._problem import MAX_SAMPLES, Costs, Method, Problem, require_count, require_positive
from ._pursuit import Pursuit
from ._regression import learn
from ._result import Request, Result
from ._sampler import Sampler, Steps, T, checked, some_known
from ._tuning import (
    BASE_BUDGET,
    BUDGET_PER_TONE,
    FEWEST_BLOCK_SAMPLES,
    FIRST_BLOCKS,
    MAX_BLOCK_SLOTS,
    PAIRS_REQUESTS,
    PAIRS_SAMPLES,
    POLYNOMIAL_POINTS,
    WHOLE_TICKS,
    ZOOM_WHOLE_TICKS,
)
from ._whole import read_whole
from ._zoom import by_zoom

Signal = Callable[[Floats], ArrayLike]
Seed = int | np.random.Generator | np.random.SeedSequence | None

MAX_WHOLE_TICKS = 2**17
MAX_POLYNOMIAL_DEGREE = 1000
MAX_BOOSTING_ROUNDS = 99


def recovery(
    problem: Problem,
    method: Method = "auto",
    seed: Seed = None,
    *,
    costs: Costs | None = None,
    previous: Result | None = None,
    rounds: int = 1,
) -> Steps[Result]:
    """A generator that yields each `Request`, is sent its values, and returns a `Result`.

    `costs` describes the instrument, for `auto` to choose by. With `previous`, its tones are
    confirmed on fresh samples, and the search runs only if something is left. More `rounds` boost
    the vote and the regression by medians. The same seed and values give the same requests.
    """
    costs = costs or Costs()
    require_count("rounds", rounds, 1, MAX_BOOSTING_ROUNDS)
    if rounds > 1 and costs.kind == "free-running":
        raise ProblemError("boosting needs further passes, which a free-running instrument lacks")
    chosen = _choose(problem, method, costs)
    sampler = Sampler(problem, _budget(problem, chosen), _generator(seed))
    return _on_one_thread(_recovery(sampler, chosen, costs, previous, rounds))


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
    return _drive(steps, signal)


def recover_polynomial(
    signal: Signal, degree: int, duration: float, rounds: int = 1, seed: Seed = None
) -> Legendre:
    """Fit a polynomial on [0, duration] to within the noise, from 8(degree + 1) samples a round."""
    require_count("degree", degree, 0, MAX_POLYNOMIAL_DEGREE)
    require_count("rounds", rounds, 1, MAX_BOOSTING_ROUNDS)
    require_positive("duration", duration, "seconds")

    def ask(wanted: Floats) -> Steps[tuple[Floats, Values]]:
        times = Frame(0, 1, real=False).askable(wanted)
        return times, some_known(checked((yield Request(times * duration, "fit")), len(times)))

    def design(times: Floats) -> Values:
        return legendre.legvander(2 * times - 1, degree).T

    steps = learn(ask, design, POLYNOMIAL_POINTS * (degree + 1), rounds, _generator(seed))
    return Legendre(_drive(_on_one_thread(steps), signal), domain=[0, duration])


def _recovery(
    sampler: Sampler, method: MethodUsed, costs: Costs, previous: Result | None, rounds: int
) -> Steps[Result]:
    duration = sampler.problem.duration
    lead = Lead.from_result(previous, sampler.frame, duration)
    if method == "whole":
        search = read_whole(sampler, Pursuit(sampler.frame, sampler.problem.tones))
    elif method == "pairs":
        search = by_pairs(sampler, lead, rounds)
    elif method == "blocks":
        search = by_blocks(sampler, lead, costs)
    elif costs.kind == "free-running":
        search = in_one_pass(sampler, costs.spacing / duration)
    else:
        search = by_zoom(sampler, lead)
    findings = yield from search
    return (yield from conclude(sampler, findings, "whole" if findings.whole else method, rounds))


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
    ticks, cap = problem.ticks, problem.max_samples or MAX_SAMPLES
    if ticks is None:
        if method in ("blocks", "whole"):
            raise ProblemError(f"{method} reads consecutive ticks, and this signal has no tick")
        return method
    if method == "whole" and ticks > min(cap, MAX_WHOLE_TICKS):
        raise ProblemError(
            f"whole reads at most {min(cap, MAX_WHOLE_TICKS)} samples, and the window has {ticks}"
        )
    if ticks <= min(cap, ZOOM_WHOLE_TICKS if method == "zoom" else WHOLE_TICKS):
        return "whole"
    if method == "blocks" and cap < FEWEST_BLOCK_SAMPLES:
        raise ProblemError(f"blocks needs max_samples of {FEWEST_BLOCK_SAMPLES} or more: use zoom")
    if method == "blocks" and ticks / block_length(costs, ticks, cap) > MAX_BLOCK_SLOTS:
        raise ProblemError(f"a window of {ticks} samples is too long for blocks: use pairs or zoom")
    return method


def _cheapest(problem: Problem, costs: Costs) -> MethodUsed:
    if costs.kind == "triggered" or (problem.max_samples or MAX_SAMPLES) < PAIRS_SAMPLES:
        return "zoom"
    if problem.ticks is None:
        return "pairs"
    length = block_length(costs, problem.ticks, problem.max_samples or MAX_SAMPLES)
    blocks = 2 * FIRST_BLOCKS * (costs.request + length * costs.sample)
    pairs = (PAIRS_REQUESTS if costs.stride else PAIRS_SAMPLES) * costs.request
    pairs += PAIRS_SAMPLES * costs.sample
    return "blocks" if blocks < pairs and problem.ticks / length <= MAX_BLOCK_SLOTS else "pairs"


def _budget(problem: Problem, method: MethodUsed) -> int:
    if problem.max_samples or method in ("blocks", "whole"):
        return problem.max_samples or MAX_SAMPLES
    # Beyond a million cycles, each further decade of band adds to every round's votes.
    decades = math.log10(max(Frame.of(problem).cells, 1e6))
    return round((BASE_BUDGET + BUDGET_PER_TONE * problem.tones) * decades / 6)


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ProblemError(f"seed must be a whole number from 0 up, not {seed!r}") from None


def _drive(steps: Steps[T], signal: Signal) -> T:
    request = next(steps)
    while True:
        values = signal(request.times)
        try:
            request = steps.send(values)
        except StopIteration as finished:
            result: T = finished.value
            return result


def _on_one_thread(steps: Steps[T]) -> Steps[T]:
    """Hold BLAS to one thread between requests: on matrices this small, more only spin."""
    values: ArrayLike | None = None
    while True:
        try:
            with _thread_pools().limit(limits=1):
                request = steps.send(values)  # type: ignore[arg-type]  # None starts it
        except StopIteration as finished:
            result: T = finished.value
            return result
        values = yield request


_thread_pools = cache(ThreadpoolController)
