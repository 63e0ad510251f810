"""What the searches make of a scope with 24 M points, and how many requests they take."""

from dataclasses import replace

import numpy as np
import pytest

from sparsescope.algo import Costs, ProblemError, recover
from tests.algo.signals import SCOPE, STRIDED, Tones, seeds, turn

TOP, TICK, SPAN = 12e6, 1 / 24e6, 0.21
LIMITED = replace(STRIDED, span=SPAN)


def measured(signal, seed):
    """The result, and how much of the window the last request covered."""
    result = recover(signal, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=LIMITED)
    return result, np.ptp(signal.asked[-1])


def test_four_steady_tones_are_checked_in_one_read_in_6_of_10():
    brief = 0
    for seed in seeds(10):
        signal = Tones.random(4, seed, TOP, snr=30, real=True)
        result, covered = measured(signal, seed)
        assert signal.is_recovered(result) and signal.has_its_tones(result)
        brief += covered <= SPAN
    assert brief >= 6


def test_a_decaying_tone_is_checked_across_the_window():
    for seed in seeds(3):
        signal = Tones.random(1, seed, TOP, snr=30, real=True, envelope=lambda t: np.exp(-3 * t))
        result, covered = measured(signal, seed)
        assert signal.is_recovered(result) and covered > 0.99


def test_a_tone_that_the_first_comb_hides_in_anothers_bin_is_found_in_5_of_5():
    for seed in seeds(5):
        signal = Tones.random(2, seed, TOP, np.array([1, 0.01]), snr=40, real=True)
        signal.frequencies[0] /= 2

        def hiding(times, signal=signal):
            if not signal.asked:
                signal.frequencies[1] = signal.frequencies[0] + 100 / (times[1] - times[0])
            return signal(times)

        result = recover(hiding, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=LIMITED)
        assert result.status == "ok" and signal.has_its_tones(result)


@pytest.mark.parametrize("span", [0, -1, float("nan")])
def test_a_span_must_be_positive(span):
    with pytest.raises(ProblemError, match="span must be a positive"):
        Costs(span=span)


def noisy_oscillator(seed, radians):
    """One tone, whose phase takes a random walk of this rms."""
    knots = np.linspace(0, 1, 2**16)
    walk = np.cumsum(np.random.default_rng(seed).standard_normal(len(knots)))
    walk -= np.polyval(np.polyfit(knots, walk, 1), knots)
    walk *= radians / walk.std()
    return Tones.random(
        1, seed, TOP, snr=40, real=True, envelope=lambda t: np.exp(1j * np.interp(t, knots, walk))
    )


@pytest.mark.parametrize("costs", [STRIDED, SCOPE], ids=["pairs", "blocks"])
def test_an_oscillator_with_a_tenth_of_a_radian_of_noise_is_followed_cheaply_in_4_of_5(costs):
    followed = 0
    for seed in seeds(5):
        signal = noisy_oscillator(seed, 0.1)
        result = recover(signal, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=costs)
        in_model = signal.has_its_tones(result, within=0.4) and result.residual < 0.1
        followed += in_model and len(signal.asked) <= 6
    assert followed >= 4


def test_blocks_list_a_slow_tones_harmonics_or_warn_and_list_them_in_4_of_5():
    listed = 0
    for seed in seeds(5):
        rng = np.random.default_rng(seed)
        sizes = np.array([1, 0.03, 0.01]) * turn(rng.random(3))
        signal = Tones(rng.uniform(200, 280) * np.array([1, 3, 5]), sizes, rng, 40, real=True)
        result = recover(signal, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=SCOPE)
        assert signal.has_its_tones(result) or "coloured_noise" in result.warning_codes
        listed += signal.has_its_tones(result)
    assert listed >= 4


def test_blocks_weigh_the_residual_of_a_brief_ring_down_over_the_whole_window():
    for seed in seeds(3):
        signal = Tones.random(1, seed, TOP, snr=30, real=True, envelope=lambda t: np.exp(-40 * t))
        result = recover(signal, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=SCOPE)
        assert result.residual == pytest.approx(10 ** (-30 / 20), rel=0.35)


@pytest.mark.parametrize("place", [0.0, 0.5], ids=["0 Hz", "Nyquist"])
def test_a_sweep_that_the_first_comb_folds_onto_its_image_is_one_line_in_4_of_4(place):
    for seed in seeds(4):
        signal = Tones.random(
            1, seed, TOP / 2, snr=40, real=True, envelope=lambda t: turn(250 * (t - 0.5) ** 2)
        )

        def folding(times, signal=signal):
            if not signal.asked:
                signal.frequencies[0] = (200 + place) / (times[1] - times[0]) - 130
            return signal(times)

        result = recover(folding, signal.problem(TOP, 16, tick=TICK), seed=seed, costs=STRIDED)
        assert signal.has_its_tones(result) and result.tones[0].drift == pytest.approx(500, abs=0.1)
