"""The emulators' triggers that are not locked to the signal, and their tones that change."""

import numpy as np
import pytest

from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.options import Tone
from tests.adc.rigs import OFFSET, adc, dmm


@pytest.fixture(params=["serial-adc", "dmm"])
def repeated(request, emulator, meter):
    """The same time after each of many triggers, without the instrument's response."""

    def read(frequency, quirk, cycles):
        if request.param == "dmm":
            quirks = dict([quirk.split("=")])
            instrument = dmm(meter(tones=((frequency, 1.0),), offset=OFFSET, quirks=quirks))
        else:
            instrument = adc(emulator(tones=((frequency, 1.0),), quirks=[quirk]).port)
        with instrument:
            capture = instrument.arm(Window(0.004))
            gain = capture.response(np.array([frequency]))[0]
            time = (cycles - np.angle(gain) / (2 * np.pi)) / frequency
            return (capture.read(np.full(200, time)) - OFFSET) / abs(gain)

    return read


def test_an_unlocked_trigger_walks_through_the_tone(repeated):
    walk = np.cos(2 * np.pi * 1500 * np.arange(200) / 100.05)
    assert repeated(1500, "unlocked=100.05", 1) == pytest.approx(walk, abs=0.02)


def test_jitter_shows_on_a_slope(repeated):
    assert repeated(1000, "jitter=1e-5", 1.25).std() == pytest.approx(2 * np.pi * 0.01, rel=0.2)


def test_a_tone_may_decay_drift_and_carry_harmonics(meter):
    times = np.arange(40) * 1e-4
    with dmm(meter(tones=(Tone(100, 2.0, decay=0.01, drift=1e4, harmonics=(0, 0.1)),))) as driver:
        values = driver.arm(Window(0.004)).read(times)
    middle = times + 10e-6
    angles = 2 * np.pi * (100 + 5e3 * middle) * middle
    truth = 2 * np.exp(-middle / 0.01) * (np.cos(angles) + 0.1 * np.cos(3 * angles))
    assert values == pytest.approx(truth, abs=1e-4)
