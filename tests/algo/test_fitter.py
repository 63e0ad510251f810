"""The parts of the fitter, each by itself."""

from dataclasses import replace
from threading import Thread

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sparsescope.algo._lines import starts
from sparsescope.algo._lines.describing import described
from sparsescope.algo._lines.evidence import pruned, search_price
from sparsescope.algo._lines.fit import Fit, polished
from sparsescope.algo._lines.glitches import glitches
from sparsescope.algo._lines.line import Line
from sparsescope.algo._lines.noise import noises
from sparsescope.algo._lines.relaxing import relaxed
from sparsescope.algo._sampling.frame import UnitFrame
from sparsescope.algo._sampling.points import Points
from sparsescope.algo._sampling.ticks import Ticks
from tests.algo.signals import SEED, Tones, run, turn

FRAME = UnitFrame(-256, 256, real=False)
TIMES = np.arange(512) / 512


def hiss(size, count=512):
    rng = np.random.default_rng(SEED)
    return size * (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def fit(values, *lines):
    return polished(Fit(FRAME, Points(TIMES, values, even=True), lines))


def test_variable_projection_reaches_a_noiseless_line():
    values = 2j * turn(40.3 * TIMES + 0.4 * (TIMES - 0.5) ** 2) * np.exp(-1.5 * TIMES)
    (line,) = fit(values, Line(40.0, decay=0.0, drift=0.0)).lines
    assert (line.frequency, line.decay, line.drift) == pytest.approx((40.3, 1.5, 0.8), abs=1e-9)
    assert line.envelope == pytest.approx([2j])


@pytest.mark.parametrize("clipped", [False, True])
def test_relaxing_takes_a_crowd_of_real_tones_away_and_gives_an_absent_one_no_size(clipped):
    rng = np.random.default_rng(SEED)
    times, truth = np.sort(rng.random(2000)), 1000 + 977.3 * np.arange(1 if clipped else 8)
    values = turn(np.outer(times, truth)).sum(axis=1).real
    left = Points(times, values)[np.abs(values) < (0.9 if clipped else np.inf)]
    seeds = [Line(f + 0.05, coefficients=np.zeros(1, complex)) for f in [*truth, 3 * truth[0]]]
    *found, absent = relaxed(seeds, left).values()
    assert [line.frequency for line in found] == pytest.approx(truth, abs=1e-3)
    assert absent.power < 1e-4 and left.mean_power() < 1e-4


def test_white_noise_has_one_level_and_a_skirt_a_higher_one():
    (white,) = noises(fit(turn(40 * TIMES) + hiss(0.1), Line(40.0)))
    skirt = np.fft.ifft(np.fft.fft(hiss(1)) / np.abs(np.fft.fftfreq(512, 1 / 512)).clip(1))
    (coloured,) = noises(fit(turn(40 * TIMES) * (1 + skirt), Line(40.0)))
    assert white.level == pytest.approx(0.01, rel=0.2) and not white.coloured
    assert coloured.coloured and 0.1 < coloured.level < 3


def test_a_line_that_does_not_pay_its_price_is_pruned():
    both = fit(turn(40 * TIMES) + hiss(0.1), Line(40.0), Line(-100.0))
    assert [round(line.frequency) for line in pruned(both, search_price(FRAME)).lines] == [40]


@pytest.mark.parametrize(
    ("envelope", "outline"),
    [
        (TIMES**0, [(False, False, False)]),
        (np.exp(-2 * TIMES), [(True, False, False)]),
        (turn(2 * (TIMES - 0.5) ** 2), [(False, True, False)]),
        (np.exp(-(((TIMES - 0.5) / 0.1) ** 2)), [(False, False, True)]),
        (1 + turn(0.5 * TIMES), [(False, False, False)] * 2),
    ],
    ids=["steady", "decaying", "sweeping", "free", "a pair"],
)
def test_the_simplest_description_that_fits_is_chosen(envelope, outline):
    lines = described(fit(envelope * turn(40 * TIMES) + hiss(0.01), Line(40.0)), 0, 15).lines
    assert [(bool(line.decay), bool(line.drift), bool(line.degree)) for line in lines] == outline


def test_the_matrix_pencil_finds_overlapping_modes():
    values = np.exp(np.outer(TIMES, [2j * np.pi * 40 - 9, 2j * np.pi * 41 - 4])).sum(axis=1)
    modes = sorted(starts.modes(Points(TIMES, values, even=True), 1), key=lambda m: m.frequency)
    assert [(m.frequency, m.decay) for m in modes] == [
        pytest.approx((40, 9)),
        pytest.approx((41, 4)),
    ]


def test_a_spike_is_a_glitch_but_a_transient_and_a_quiet_signals_rounding_are_not():
    residual = hiss(1).real
    residual[100], residual[300:320] = 50, 50
    assert glitches(residual, 1.0).tolist() == [100]
    assert not len(glitches(np.round(hiss(0.8, 5000).real), 0.0))


@pytest.mark.parametrize("real", [True, False])
def test_a_record_adds_and_averages_as_its_points_do(real):
    line = Line(3000.3, 4.0, 50.0, onset=0.2, coefficients=np.array([1 + 2j]))
    record = Ticks(np.zeros(40_000, np.float64 if real else np.complex128), 1 / 40_000)
    points = record.points().copy()
    for samples in (record, points):
        samples.add([line, replace(line, frequency=9000.0, decay=None, degree=0)])
    assert record.values == pytest.approx(points.values, abs=1e-8)
    assert record.baseband(3000, 500).values == pytest.approx(points.baseband(3000, 500).values)


def test_recoveries_on_several_threads_leave_the_blas_limit_as_it_was():
    with threadpool_limits(2, "blas"):
        threads = [
            Thread(target=run, args=(Tones.random(4, seed), "zoom", seed)) for seed in range(4)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"} == {2}
