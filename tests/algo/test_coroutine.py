"""The generator's contract, and what it refuses."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import sparsescope.algo
from sparsescope.algo import Costs, Problem, ProblemError, ReplyError, recover, recovery
from tests.algo.signals import SEED, Tones, seeds


def by_hand(signal, problem, method, seed):
    steps, requests = recovery(problem, method, seed), []
    request = next(steps)
    try:
        while True:
            requests.append(request)
            request = steps.send(signal(request.times))
    except StopIteration as finished:
        return requests, finished.value


@pytest.mark.parametrize("method", ["pairs", "zoom"])
def test_by_hand_it_goes_through_four_stages_and_repeats_for_a_seed(method):
    def once(seed):
        signal = Tones.random(4, SEED)
        return by_hand(signal, signal.problem(), method, seed)

    (requests, result), (again, same), (_, other) = once(1), once(1), once(2)
    assert {request.stage for request in requests} == {"energy", "locate", "fit", "check"}
    assert requests[-1].stage == "check"
    assert all(r.times.dtype == np.float64 and r.times.ndim == 1 for r in requests)
    assert all(np.array_equal(a.times, b.times) for a, b in zip(requests, again, strict=True))
    assert result == same != other


@pytest.mark.parametrize("method", ["pairs", "zoom"])
def test_right_in_8_of_8_with_2_percent_lost(method):
    for seed in seeds(8):
        signal = Tones.random(8, seed)

        def lossy(times, signal=signal):
            return np.where(signal.rng.random(len(times)) < 0.02, np.nan, signal(times))

        assert signal.is_recovered(by_hand(lossy, signal.problem(), method, seed)[1])


@given(
    method=st.sampled_from(["auto", "pairs", "zoom", "blocks"]),
    ticks=st.sampled_from([8, 9, 30, 300, 9000, 10**5]),
    cap=st.sampled_from([None, 64, 100, 300, 1000, 3000]),
    real=st.booleans(),
    scale=st.sampled_from([1e-200, 1.0, 1e200]),
    seed=st.integers(0, 1000),
)
def test_any_small_problem_keeps_its_cap_and_grid_and_is_never_wrongly_ok(
    method, ticks, cap, real, scale, seed
):
    assume(method != "blocks" or (cap or math.inf) >= 1000)
    signal = Tones.random(2, seed, top=0.4 * ticks, snr=40, real=real)
    problem = signal.problem(ticks / 2, 4, tick=1 / ticks, max_samples=cap)
    result = recover(lambda times: scale * signal(times), problem, method, seed)
    times = np.concatenate(signal.asked)
    assert result.samples == len(times) <= (cap or math.inf)
    assert times.min() >= 0 and times.max() < 1
    assert np.allclose(times * ticks, np.rint(times * ticks), rtol=0, atol=1e-6)
    assert math.isfinite(result.residual)
    if result.status == "ok" and ticks > 30:
        assert np.std(result.model(times) / scale - signal.clean(times)) < 0.05


def test_a_cap_that_stops_the_search_gives_partial():
    signal = Tones.random(8, SEED, top=1e5)
    for method, cap in [("pairs", 300), ("zoom", 100), ("blocks", 1000)]:
        problem = signal.problem(tick=4e-7, max_samples=cap)
        assert recover(signal, problem, method, SEED).status == "partial"


def test_a_record_too_short_to_show_its_tones_is_partial():
    signal = Tones.random(3, SEED, top=9, snr=60, real=True)
    assert recover(signal, signal.problem(10, tick=1 / 20), seed=SEED).status == "partial"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"band": (2e3, 1e3)}, "reversed"),
        ({"band": (0, math.inf)}, "finite"),
        ({"band": 5}, "low, high"),
        ({"band": (-1, 1), "real": True}, "real signal"),
        ({"band": (0, 1e14)}, "float64"),
        ({"tick": 1e-3, "real": True}, "Nyquist"),
        ({"tick": 1e-2}, "narrow the band"),
        ({"tick": 0.5}, "ticks"),
        ({"duration": 0}, "duration"),
        ({"duration": math.nan}, "duration"),
        ({"tones": 0}, "tones"),
        ({"tones": 10**6}, "tones"),
        ({"tones": 2.5}, "tones"),
        ({"max_samples": 3}, "max_samples"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, cause):
    with pytest.raises(ProblemError, match=cause):
        Problem(**{"duration": 1.0, "band": (0, 1e3)} | changes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "fft"}, "unknown method"),
        ({"method": "blocks"}, "no tick"),
        ({"seed": -1}, "seed"),
        ({"rounds": 0}, "rounds"),
        ({"method": "pairs", "costs": Costs("free-running")}, "use zoom"),
    ],
)
def test_a_bad_choice_is_refused_before_any_request(options, cause):
    with pytest.raises(ProblemError, match=cause):
        recovery(Problem(1.0, (0, 1e3)), **options)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda n: np.zeros(n + 1), "wrong length"),
        (lambda n: np.zeros((n, 1)), "wrong length"),
        (lambda n: np.full(n, np.nan), "NaN"),
        (lambda n: np.full(n, 1j), "complex"),
        (lambda n: ["1"] * n, "numbers"),
        (lambda n: None, "send"),
    ],
)
def test_a_bad_reply_is_refused_by_name(reply, cause):
    steps = recovery(Problem(1.0, (0, 1e3), real=True), seed=SEED)
    request = next(steps)
    with pytest.raises(ReplyError, match=cause):
        steps.send(reply(len(request.times)))


def test_algo_imports_no_other_part_and_nothing_that_does_io():
    allowed = {"cmath", "collections", "contextlib", "dataclasses", "functools", "itertools"}
    allowed |= {"math", "numbers", "threading", "typing", "weakref"}
    allowed |= {"finufft", "numpy", "scipy", "threadpoolctl"}
    top = Path(sparsescope.algo.__file__).parent
    sources = list(top.rglob("*.py"))
    assert len(sources) > 1
    for source in sources:
        depth = len(source.relative_to(top).parts)
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert {alias.name.split(".")[0] for alias in node.names} <= allowed, source
            elif isinstance(node, ast.ImportFrom):
                outside = node.level == 0 and node.module.split(".")[0] in allowed
                assert 1 <= node.level <= depth or outside, source
