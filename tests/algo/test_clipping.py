"""Samples beyond a rail are lost, and those near it are kept only if their noise points inwards."""

import numpy as np
import pytest

from sparsescope.algo import Problem, recover, recover_record
from tests.algo.signals import SCOPE, coverage, seeds

POINTS = 20_000
TIMES = np.arange(POINTS) / POINTS


def wave(rng, amplitudes, times=TIMES):
    frequencies = rng.uniform(50, len(times) / 15, len(amplitudes))
    phases = rng.uniform(0, 2 * np.pi, len(amplitudes))
    return frequencies, np.cos(2 * np.pi * np.outer(times, frequencies) + phases) @ amplitudes


def clipped(values, share, sides):
    low, high = np.quantile(values, [share / 2, 1 - share / 2] if sides == 2 else [0, 1 - share])
    return np.where((values < low) | (values > high), np.nan, values)


def is_right(result, frequencies, amplitudes):
    """Every tone and no other, each within 0.1 cycle and 4 sigmas."""
    return (result.status, len(result.tones)) == ("ok", len(amplitudes)) and all(
        abs(tone.frequency - frequency) < 0.1
        and abs(tone.amplitude - amplitude) < 4 * tone.amplitude_sigma
        for tone, frequency, amplitude in zip(result.tones, frequencies, amplitudes, strict=True)
    )


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("share", [0.05, 0.28])
@pytest.mark.parametrize("amplitudes", [[1], [1, 0.3, 0.02]], ids=["one", "three"])
def test_a_clipped_record_gives_its_tones_and_no_harmonics_in_4_of_4(amplitudes, share, sides):
    for rng in map(np.random.default_rng, seeds(4)):
        frequencies, clean = wave(rng, amplitudes)
        values = clipped(clean + 0.02 * rng.standard_normal(POINTS), share, sides)
        assert is_right(recover_record(values, POINTS), frequencies, amplitudes)


@pytest.mark.parametrize("method", ["pairs", "blocks"])
def test_a_sine_that_overfills_eight_bits_is_read_sparsely_in_4_of_4(method):
    points = 2**20
    for seed in seeds(4):
        rng = np.random.default_rng(seed)
        frequencies, clean = wave(rng, [128.5], np.arange(points) / points)
        codes = np.rint(clean + 2 * rng.standard_normal(points))
        codes[(codes <= -128) | (codes >= 127)] = np.nan
        result = recover(
            lambda times, codes=codes: codes[np.rint(times * points).astype(int)],
            Problem(1.0, (0, points / 2), 8, True, 1 / points),
            method,
            seed,
            costs=SCOPE if method == "blocks" else None,
        )
        assert is_right(result, frequencies, [128.5])


def test_a_weak_tone_in_clipped_noise_keeps_its_size_within_two_sigmas_in_25_of_30():
    misses = []
    for rng in map(np.random.default_rng, seeds(30)):
        values = clipped(wave(rng, [0.3])[1] + rng.standard_normal(POINTS), 0.08, 2)
        tone = recover_record(values, POINTS).tones[0]
        misses.append((tone.amplitude - 0.3) / tone.amplitude_sigma)
    assert coverage(misses) >= 25 / 30


def test_phase_noise_is_not_taken_for_noise_at_the_rails_in_4_of_4():
    for rng in map(np.random.default_rng, seeds(4)):
        walk = np.cumsum(rng.standard_normal(POINTS))
        clean = np.cos(2 * np.pi * 777.7 * TIMES + 0.02 * walk / walk.std())
        values = clipped(clean + 0.01 * rng.standard_normal(POINTS), 0.06, 2)
        assert is_right(recover_record(values, POINTS), [777.7], [1])


def test_a_square_wave_s_flat_top_is_no_rail_when_samples_are_lost_at_random():
    rng = np.random.default_rng(seeds(1)[0])
    orders = np.arange(1, 16, 2)
    values = np.sin(2 * np.pi * np.outer(TIMES, 123.4 * orders)) @ (1 / orders)
    values += 0.01 * rng.standard_normal(POINTS)
    values[rng.random(POINTS) < 0.05] = np.nan
    assert is_right(recover_record(values, POINTS), 123.4 * orders, 1 / orders)


@pytest.mark.parametrize("sides", [1, 2])
def test_heavier_clipping_is_partial(sides):
    values = clipped(wave(np.random.default_rng(seeds(1)[0]), [1])[1], 0.35, sides)
    result = recover_record(values, POINTS, tones=2)
    assert result.status == "partial" and "mostly_lost" in result.warning_codes


def test_a_ring_down_that_overloads_at_its_start_is_partial_although_few_samples_are_lost():
    rng = np.random.default_rng(seeds(1)[0])
    values = wave(rng, [1])[1] * np.exp(-10 * TIMES) + 0.002 * rng.standard_normal(POINTS)
    result = recover_record(clipped(values, 0.08, 2), POINTS)
    assert result.status == "partial" and "mostly_lost" in result.warning_codes


def test_distortion_a_lock_in_and_a_second_channel_are_within_four_sigmas_too():
    rng = np.random.default_rng(seeds(1)[0])
    phase, noise = 2 * np.pi * 777.3 * TIMES, 0.02 * rng.standard_normal((2, POINTS))
    first = clipped(np.cos(phase) + 0.01 * np.cos(3 * phase + 1) + noise[0], 0.06, 2)
    second = clipped(2 * np.cos(phase - 0.5) + noise[1], 0.09, 2)
    result = recover_record(first, POINTS, harmonics=5, at=(5 * 777.3,), channels={"b": second})
    (fifth,), figures, other = result.at, result.distortion, result.channels[0].tones[0]
    assert figures.thd_db == pytest.approx(-40, abs=4 * figures.thd_sigma_db)
    assert fifth.amplitude < 4 * fifth.amplitude_sigma
    assert other.gain == pytest.approx(2, abs=4 * other.gain_sigma)
