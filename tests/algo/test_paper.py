"""Each of the paper's procedures, on a signal that needs it."""

import numpy as np
import pytest

from sparsescope.algo import Problem, recover
from sparsescope.algo._paper.energy import energetic_times, heavy_bins
from sparsescope.algo._paper.filters import bin_filter, window
from sparsescope.algo._paper.hashing import Hash
from sparsescope.algo._paper.voting import Ladder
from sparsescope.algo._sampling.frame import UnitFrame
from tests.algo.signals import SCOPE, SEED, Tones, run, turn

FRAME = UnitFrame(-1e6, 1e6, real=False)


def hiss(count, rng):
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def test_filter_h_shows_a_tone_that_a_strong_ones_leakage_would_hide():
    hashing = Hash(8192, 1 / 8192, real=False)
    times = hashing.combs(np.zeros(1))
    values = turn(100.5 * times) + 1e-4 * turn(1100 * times)

    def is_shown(weights):
        heavy = heavy_bins(hashing.to_bins(values, weights), 1e-7)
        return any(abs(each.place - 1100) < 1 for each in heavy)

    assert is_shown(window(times))
    assert not is_shown(np.ones(times.shape))


def test_filter_g_keeps_a_line_within_two_bins():
    spectrum = np.abs(np.fft.fft(bin_filter(256) * turn(40.5 * np.arange(256) / 256)))
    assert np.delete(spectrum, range(39, 43)).max() < 0.015 * spectrum.max()


def test_a_tone_lands_in_the_bin_that_the_hash_names():
    hashing = Hash.draw(512, FRAME, np.random.default_rng(SEED))
    times = hashing.combs(np.zeros(1))
    bins = hashing.to_bins(turn(123_456.7 * times), window(times))[0]
    assert abs((np.abs(bins).argmax() - hashing.place_of(123_456.7) + 9) % hashing.bins - 9) <= 0.5


def test_heavy_bins_are_a_peak_and_a_hump_but_not_a_slope():
    rng, places = np.random.default_rng(SEED), np.arange(8193)
    sizes = 1 + 300 / (places + 3) + 10 * (np.abs(places - 5000) < 100)
    spectrum = sizes * hiss(len(places), rng)
    spectrum[3000] = 12
    heavy = [each for each in heavy_bins(spectrum[None], 1e-12, mirrored=True) if each.place > 50]
    (peak,) = (each for each in heavy if not each.reach and abs(each.place - 5000) > 150)
    (hump,) = (each for each in heavy if each.reach > 10)
    assert (peak.place, peak.energy) == pytest.approx((3000, 144), rel=0.1)
    assert (hump.place, hump.energy) == pytest.approx((5000, 200 * 121), rel=0.25)


@pytest.mark.parametrize("votes", [1, 3])
def test_votes_tell_which_of_4000_aliases_a_bin_holds(votes):
    rng = np.random.default_rng(SEED)
    frequencies = rng.uniform(-9e5, 9e5, 100)
    ladder = Ladder.draw(FRAME.band, 500, 100, votes, FRAME, rng, dear=True)
    ratios = turn(np.outer(ladder.betas, frequencies))
    found, _ = ladder.vote(ratios + 0.14 * hiss(ratios.shape, rng), frequencies % 500)
    assert np.mean(np.abs(found - frequencies) < 1e-3) >= 0.97


def test_energetic_times_lie_in_a_burst():
    times = np.linspace(0, 1, 1000)
    found = energetic_times(times, 1.0 * (np.abs(times - 0.7) < 0.05), np.array([0.1, 0.5, 0.9]))
    assert found == pytest.approx([0.66, 0.7, 0.74], abs=0.002)


def test_zoom_looks_again_where_the_energy_is():
    signal = Tones.random(1, SEED, snr=30, envelope=lambda t: np.exp(-(((t - 0.7) / 0.08) ** 2)))
    assert signal.is_recovered(run(signal, "zoom", SEED))


def test_blocks_follow_a_wide_sweep_from_its_strongest_row():
    """Each block has the line in a bin of its own, so only one block shows it at any bin."""
    rng = np.random.default_rng(SEED)

    def signal(times):
        return turn(2e6 * times + 5e5 * times**2).real + rng.normal(0, 0.01, len(times))

    problem = Problem(1.0, (0, 12e6), real=True, tick=1 / 24e6)
    tone = recover(signal, problem, "blocks", SEED, costs=SCOPE).tones[0]
    assert tone.kind == "sweeping"
    assert (tone.amplitude, tone.drift) == pytest.approx((1, 1e6), rel=0.02)
