"""Regression at Legendre-interval points, with median boosting.

GenerateIntervals (lmn:points_approx_polynomial) cuts the window into pieces about √(1 − y²) wide,
on which a polynomial is nearly constant. One random point in each, weighted by its piece's length,
makes least squares err by no more than the noise, whatever the noise is: RobustPolynomialLearning
(lem:fixed_interval_learning). The median of several such fits fails exponentially less often:
RobustPolynomialLearning⁺, and with carriers in the basis, SignalRecoveryKCluster⁺
(lem:signal_recovery_k_cluster).
"""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Values
from .._errors import ReplyError
from .._sampling.sampler import Steps

POINTS_PER_TERM = 8  # a narrow spike then rarely triples the error

Design = Callable[[Floats], Values]  # times to the terms of a model, a row for each


def legendre_points(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One random time in each of `count` intervals of [0, 1], and the intervals' lengths."""
    edges = (1 - np.cos(np.pi * np.arange(count + 1) / count)) / 2
    lengths = np.diff(edges)
    return edges[:-1] + lengths * rng.random(count), lengths


def even_points(count: int, rng: np.random.Generator) -> Floats:
    """One random point in each of `count` equal intervals of [0, 1]."""
    return (np.arange(count) + rng.random(count)) / count


def learn(
    ask: Callable[[Floats], Steps[tuple[Floats, Values]]],
    design: Design,
    count: int,
    rounds: int,
    rng: np.random.Generator,
) -> Steps[Values]:
    """Coefficients for `design`, from `rounds` sets of `count` samples.

    `ask` returns the times at which it really sampled, and the values.
    """
    fits = []
    for _ in range(rounds):
        wanted, weights = legendre_points(count, rng)
        times, values = yield from ask(wanted)
        fits.append(_weighted_fit(design(times), values, weights))
    if rounds == 1:
        return fits[0]
    times, weights = legendre_points(count, rng)
    terms = design(times)
    return _weighted_fit(terms, _median(np.array(fits) @ terms), weights)


def _weighted_fit(terms: Values, values: Values, weights: Floats) -> Values:
    kept = ~np.isnan(values)
    if kept.sum() < len(terms):
        raise ReplyError(f"only {kept.sum()} values are not NaN, too few for {len(terms)} terms")
    scale = np.sqrt(weights[kept])
    solution: Values = np.linalg.lstsq((terms[:, kept] * scale).T, values[kept] * scale)[0]
    return solution


def _median(rows: Values) -> Values:
    median: Values = np.median(rows.real, axis=0)
    return median + 1j * np.median(rows.imag, axis=0) if np.iscomplexobj(rows) else median
