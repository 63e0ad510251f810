"""An oscillator with phase noise is one line, and a spur that stands over its skirt is another."""

import numpy as np
import pytest

from sparsescope.algo import recover_record
from tests.algo.signals import seeds

POINTS = 2**16
TIMES = np.arange(POINTS) / POINTS


def oscillator(rng, radians, walks=1):
    """Its frequency and samples. One walk is white noise in the frequency, and two are a drift."""
    frequency, phase = rng.uniform(3000, 6000), rng.standard_normal(POINTS)
    for _ in range(walks):
        phase = np.cumsum(phase)
    phase -= np.polyval(np.polyfit(TIMES, phase, 1), TIMES)
    clean = np.cos(2 * np.pi * frequency * TIMES + radians * phase / phase.std())
    return frequency, clean + 0.003 * rng.standard_normal(POINTS)


@pytest.mark.slow
@pytest.mark.parametrize(("radians", "walks"), [(0.004, 1), (0.03, 1), (2, 1), (100, 2)])
def test_it_is_one_line_of_its_own_size_in_39_of_40(radians, walks):
    right = 0
    for rng in map(np.random.default_rng, seeds(40)):
        tones = recover_record(oscillator(rng, radians, walks)[1], POINTS).tones
        right += [tone.amplitude for tone in tones] == pytest.approx([1], abs=0.05)
    assert right >= 39


def test_a_spur_five_cycles_from_it_is_still_found_in_5_of_6():
    right = 0
    for rng in map(np.random.default_rng, seeds(6)):
        frequency, values = oscillator(rng, 0.003)
        values += 0.03 * np.cos(2 * np.pi * (frequency + 5) * TIMES)
        found = [tone.frequency - frequency for tone in recover_record(values, POINTS).tones]
        right += found == pytest.approx([0, 5], abs=0.1)
    assert right >= 5


@pytest.mark.parametrize("change", [0.8, 0.3, np.exp(0.4j), np.exp(2j)], ids=str)
def test_a_jump_of_level_or_phase_in_mid_window_has_no_steady_sidebands(change):
    rng = np.random.default_rng(seeds(1)[0])
    clean = np.where(TIMES > 0.5, change, 1) * np.exp(2j * np.pi * 4321.4 * TIMES)
    result = recover_record(clean.real + 0.003 * rng.standard_normal(POINTS), POINTS)
    assert (result.status, len(result.tones)) == ("ok", 1)


def test_both_sidebands_of_hum_13_cycles_from_it_are_found_in_9_of_10():
    right = 0
    for rng in map(np.random.default_rng, seeds(10)):
        frequency, values = oscillator(rng, 0.01)
        values *= 1 + 0.15 * np.cos(2 * np.pi * 13.45 * TIMES)
        found = sorted(tone.frequency - frequency for tone in recover_record(values, POINTS).tones)
        right += found == pytest.approx([-13.45, 0, 13.45], abs=0.1)
    assert right >= 9
