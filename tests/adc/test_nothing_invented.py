"""Signals that once gave false tones on triggered and free-running instruments."""

import math
import os

import pytest

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from tests.adc.rigs import adc, dmm

RUNS = int(os.environ.get("INVENTED_RUNS", "2"))


def results(driver, duration, runs=RUNS):
    with driver:
        for seed in range(runs):
            settings = MeasureSettings(duration=duration, band=(1e3, 1e4), seed=seed)
            yield measure(driver, settings).result


@pytest.fixture(params=["adc", "meter"])
def triggered(request):
    """Starts either instrument, with a quirk."""

    def start(tones, quirk=None):
        if request.param == "adc":
            rig = request.getfixturevalue("emulator")(
                tones=tones, noise=0.01, quirks=[quirk] if quirk else []
            )
            return adc(rig.port)
        meter = request.getfixturevalue("meter")
        return dmm(meter(tones, noise=0.01, quirks={quirk: None} if quirk else {}), aperture=20e-6)

    return start


def test_a_trigger_that_is_not_locked_gives_no_tone_and_a_warning(triggered):
    for result in results(triggered([(1500, 1.0)], "unlocked"), 0.008):
        assert result.status != "ok"
        assert "not_repeating" in result.warning_codes


def test_hum_below_the_band_hides_nothing_and_invents_nothing(triggered):
    for result in results(triggered([(50, 1.0), (3000, 0.2)]), 0.008):
        (tone,) = result.tones
        assert tone.frequency == pytest.approx(3000, abs=5)
        assert tone.amplitude == pytest.approx(0.2, rel=0.1)


def test_a_tone_above_the_band_leaves_no_ghosts_when_free_running(emulator):
    rig = emulator(tones=[(15_000, 1.0)], noise=0.01, trigger=False)
    for result in results(adc(rig.port, "free-running"), 0.5):
        assert not result.tones
        assert "outside_band" in result.warning_codes


def test_trigger_jitter_is_warned_of_or_within_the_sigmas(triggered):
    for result in results(triggered([(9000, 0.5)], "jitter"), 0.008):
        (tone,) = result.tones
        covered = math.isclose(tone.amplitude, 0.5, abs_tol=2 * tone.amplitude_sigma)
        assert covered or "jitter" in result.warning_codes
