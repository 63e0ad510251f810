"""Noise of any colour gives no tone, `floor` is how deep a search looked, and orders are met."""

import numpy as np
import pytest

from sparsescope.algo import Problem, ProblemError, ReplyError, recover, recover_record
from tests.algo.signals import SCOPE, SEED, STRIDED, seeds, turn

DEEP = 24 * 10**6


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("slope", [0, 1, 2])
def test_noise_alone_gives_a_tone_in_at_most_1_of_25(slope, real):
    def has_a_tone(seed):
        rng = np.random.default_rng([seed, slope])
        spectrum = rng.standard_normal(512) + 1j * rng.standard_normal(512)
        values = np.fft.ifft(spectrum / np.abs(np.fft.fftfreq(512, 1 / 512)).clip(1) ** (slope / 2))
        return bool(recover_record(values.real[:256] if real else values[:256]).tones)

    assert sum(map(has_a_tone, seeds(25))) <= 1


def two_tones(seed, ticks, second, noise):
    """The signal, and the second tone's frequency."""
    rng = np.random.default_rng([seed, 3])
    first, other = rng.uniform(0.05, 0.45, 2) * ticks

    def signal(times):
        waves = turn(first * times) + second * turn(other * times + 0.3)
        return waves.real + rng.normal(0, noise, len(times))

    return signal, other


def problem(ticks, **orders):
    return Problem(1.0, (0, ticks / 2), real=True, tick=1 / ticks, **orders)


@pytest.mark.parametrize(
    ("method", "ticks", "costs", "runs", "least"),
    [
        ("whole", 4096, None, 100, 82),
        ("pairs", DEEP, None, 60, 48),
        ("zoom", DEEP, None, 30, 23),
        ("blocks", DEEP, SCOPE, 15, 11),
    ],
)
def test_a_tone_at_the_floor_is_mostly_found(method, ticks, costs, runs, least):
    """`least` is what a true rate of nine in ten passes about 99 times in 100."""

    def run(seed, second):
        signal, frequency = two_tones(seed, ticks, second, 0.05)
        return recover(signal, problem(ticks), method, seed, costs=costs), frequency

    floor = np.median([run(seed, 0)[0].floor for seed in seeds(5)])
    found = (run(seed, floor) for seed in seeds(runs))
    assert sum(any(abs(t.frequency - f) < 1 for t in r.tones) for r, f in found) >= least


@pytest.mark.parametrize("ticks", [256, 65_536])
def test_the_floor_of_a_whole_record_is_within_2_db_of_a_periodograms(ticks):
    result = recover(two_tones(SEED, ticks, 0, 0.05)[0], problem(ticks), "whole")
    # The bar for 3 false alarms in 10,000, and what a tone needs to pass it nine times in ten.
    best = result.noise * np.sqrt(4 / ticks) * (np.sqrt(np.log(ticks / 2 / 3e-4) - 0.5) + 0.906)
    assert best < result.floor < 10 ** (2 / 20) * best


ROUTES = [("pairs", STRIDED), ("blocks", SCOPE), ("zoom", None)]


@pytest.mark.parametrize(("method", "costs"), ROUTES)
def test_a_spur_27_db_under_the_noise_is_found_to_order(method, costs):
    signal, frequency = two_tones(SEED, DEEP, 10 ** (-64 / 20), 10 ** (-37 / 20) / np.sqrt(2))
    result = recover(signal, problem(DEEP, dynamic_range=66), method, SEED, costs=costs)
    assert (result.status, result.method) == ("ok", method)
    assert result.floor <= 10 ** (-66 / 20) * result.tones[0].amplitude
    assert result.tones[1].frequency == pytest.approx(frequency, abs=1)


@pytest.mark.parametrize(("method", "costs"), ROUTES)
def test_a_precision_takes_at_most_twice_the_samples_of_the_bound(method, costs):
    precision = 0.1 * np.sqrt(24 / 100_000) / (2 * np.pi)
    signal, _ = two_tones(SEED, DEEP, 0, 0.1)
    result = recover(signal, problem(DEEP, precision=precision), method, SEED, costs=costs)
    assert result.status == "ok"
    assert result.tones[0].frequency_sigma <= precision
    assert result.samples <= 200_000


@pytest.mark.parametrize(("method", "costs"), [*ROUTES, ("whole", None)])
@pytest.mark.slow
def test_an_order_that_cannot_be_met_is_partial_and_says_what_was_reached(method, costs):
    ticks = 4000 if method == "whole" else DEEP
    wanted = problem(ticks, dynamic_range=120, max_samples=20_000 if costs else 4000)
    result = recover(two_tones(SEED, ticks, 0, 0.1)[0], wanted, method, SEED, costs=costs)
    assert (result.status, result.warning_codes) == ("partial", ("order_not_met",))
    assert (
        f"{-20 * np.log10(result.floor / result.tones[0].amplitude):.1f} dB" in result.warnings[0]
    )


@pytest.mark.parametrize("method", ["whole", "pairs", "zoom", "blocks"])
@pytest.mark.parametrize("kept", [0.3, 0.02, 0.001])
def test_however_many_samples_are_lost_there_is_a_result_or_a_named_error(method, kept):
    ticks = 20_000 if method == "whole" else 10**6
    signal, _ = two_tones(SEED, ticks, 0.5, 0.05)
    rng = np.random.default_rng(SEED)

    def lossy(times):
        return np.where(rng.random(len(times)) < kept, signal(times), np.nan)

    try:
        result = recover(lossy, problem(ticks), method, SEED, costs=SCOPE)
    except ReplyError as error:
        assert "NaN" in str(error)
    else:
        assert result.status == "partial"
        assert "mostly_lost" in result.warning_codes


def test_a_record_beyond_the_limit_is_refused_before_any_request():
    with pytest.raises(ProblemError, match="at most 33554432 samples"):
        recover(None, problem(2**25 + 1), "whole")


def test_eight_samples_of_a_sine_give_a_sane_residual():
    result = recover_record(np.sin(1.1 * np.arange(8)))
    assert result.status != "ok"
    assert 0 <= result.residual < 2


def test_a_whole_record_gives_one_answer_for_every_seed():
    values = two_tones(SEED, 20_000, 0.1, 0.05)[0](np.arange(20_000) / 20_000)
    first, second = (
        recover(lambda t: values[np.rint(t * 20_000).astype(int)], problem(20_000), "whole", seed)
        for seed in seeds(2)
    )
    assert first == second


def test_uneven_times_are_fitted_as_they_are():
    rng = np.random.default_rng(SEED)
    times = np.sort(rng.random(3000)) * 30
    values = np.cos(2 * np.pi * 7.3 * times) + rng.normal(0, 0.05, 3000)
    (tone,) = recover_record(values, times=times).tones
    assert abs(tone.frequency - 7.3) < 4 * tone.frequency_sigma < 1e-3
