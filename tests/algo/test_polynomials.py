import numpy as np
import pytest
from numpy.polynomial import Legendre

from sparsescope.algo import ProblemError, ReplyError, recover, recover_polynomial
from tests.algo.signals import SEED, Tones, rms, seeds, turn

DEGREE, DURATION = 100, 2.5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(DEGREE + 1)

# Each has an rms of 1 over the window.
NOISES = {
    "white": (lambda u, rng, at: rng.standard_normal(len(u)), 1),
    "fast square wave": (lambda u, rng, at: np.sign(np.sin(2 * np.pi * (300 * u + at))), 1),
    "constant": (lambda u, rng, at: np.ones(len(u)), 3),
    "narrow spike": (lambda u, rng, at: (np.abs(u - at) < 5e-4) / np.sqrt(1e-3), 3),
}


def error_and_samples(noise, seed, degree=DEGREE, rounds=1):
    rng, asked = np.random.default_rng([seed, 1]), []
    truth, at = Legendre(100 * rng.standard_normal(degree + 1), [0, DURATION]), rng.random()

    def signal(times):
        asked.extend(times)
        return truth(times) + noise(times / DURATION, rng, at)

    found = recover_polynomial(signal, degree, DURATION, rounds, seed)
    assert min(asked) >= 0 and max(asked) < DURATION
    return np.sqrt(WEIGHTS @ (found - truth)((NODES + 1) * DURATION / 2) ** 2 / 2), len(asked)


@pytest.mark.parametrize("name", NOISES)
def test_degree_100_is_learnt_to_the_noise_in_99_of_100(name):
    noise, limit = NOISES[name]
    errors, samples = np.transpose([error_and_samples(noise, seed) for seed in seeds(100)])
    assert samples.max() <= 8 * (DEGREE + 1)
    assert np.sum(errors <= limit) >= 99


def test_boosting_removes_the_runs_that_a_rare_spike_ruins():
    def spike(u, rng, at):
        return 1e4 * (rng.random(len(u)) < 1e-3)

    def ruined(rounds):
        return sum(error_and_samples(spike, seed, 10, rounds)[0] > 1e-6 for seed in seeds(100))

    assert ruined(1) >= 4
    assert ruined(9) == 0


def test_complex_values_and_lost_samples():
    truth = Legendre([1, 2j, -3 + 1j], [0, 1])

    def signal(times):
        return np.where(np.arange(len(times)) == 5, np.nan, truth(times))

    assert np.allclose(recover_polynomial(signal, 2, 1.0, rounds=3, seed=SEED).coef, truth.coef)


def test_bad_polynomial_problems_are_named():
    with pytest.raises(ProblemError, match="degree"):
        recover_polynomial(np.sin, -1, 1.0)
    with pytest.raises(ReplyError, match="too few"):
        recover_polynomial(lambda t: np.where(t < 0.01, 1.0, np.nan), 20, 1.0, seed=SEED)


@pytest.mark.parametrize("real", [False, True])
def test_the_carrier_regression_can_be_boosted(real):
    for seed in seeds(3):
        signal = Tones.random(3, seed, snr=30, real=real, envelope=lambda t: np.exp(-2 * t))
        plain = recover(signal, signal.problem(), "pairs", seed)
        boosted = recover(signal, signal.problem(), "pairs", seed, rounds=5)
        assert signal.is_recovered(boosted)
        assert boosted.samples > plain.samples


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
@pytest.mark.parametrize(
    "envelope", [None, lambda t: t - 0.4, lambda t: np.exp(-12 * t), lambda t: turn(4 * t**2)]
)
def test_a_model_becomes_a_plain_sum_of_exponentials(envelope, tolerance):
    signal = Tones.random(2, seed=SEED, snr=60, envelope=envelope)
    model = recover(signal, signal.problem(), "pairs", SEED).model
    frequencies, amplitudes = model.exponentials(tolerance)
    times = np.linspace(0, 1, 3001)
    error = np.abs(turn(np.outer(times, frequencies)) @ amplitudes - model(times)).max()
    assert error <= tolerance * rms(model(times))
    assert envelope or len(frequencies) == 2


def test_a_tolerance_beyond_float64_is_refused():
    signal = Tones.random(1, seed=SEED, snr=60, envelope=lambda t: np.exp(-3 * t))
    with pytest.raises(ProblemError, match="loosen the tolerance"):
        recover(signal, signal.problem(), "pairs", SEED).model.exponentials(1e-15)
