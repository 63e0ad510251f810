"""Several channels from one capture."""

import numpy as np
import pytest

from sparsescope.daemon.validation import validated
from sparsescope.drivers import InstrumentError, SettingError, driver_type
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.options import Feed
from sparsescope.drivers.emulators.scopes import SCOPES
from tests.scope.rig import driver, emulator, sampler

TONE = 12.3456e6
GAIN, DELAY = 0.05, 7e-9
SIGNAL = {"tones": ((TONE, 0.8),), "noise": 1e-3, "channels": {2: Feed(GAIN, DELAY)}}


def phasor(capture, indices):
    """The tone's complex amplitude at the channel's input, by least squares."""
    times = indices * capture.tick
    angles = 2 * np.pi * TONE * times
    basis = np.c_[np.cos(angles), -np.sin(angles), np.ones(len(times))]
    real, imaginary, _ = np.linalg.lstsq(basis, capture.read(times))[0]
    return complex(real, imaginary) / capture.response(np.array([TONE]))[0]


@pytest.mark.parametrize("model", SCOPES)
def test_gain_and_delay_show_through_each_channel_s_own_scale_and_origin(model):
    skew = ["skew=3e-9"] * ("skew" in SCOPES[model].quirks)
    with emulator(model, *skew, **SIGNAL) as server, driver(server, channels=[1, "c2"]) as scope:
        for _ in range(2):
            reference = scope.arm(Window())
            (name, other), indices = *reference.channels.items(), sampler(reference.record_samples)
            ratios = [
                phasor(other, part) / phasor(reference, part) for part in (indices, indices // 2)
            ]
            reference.finish()
            assert name == "CH2"
            assert ratios == pytest.approx(
                [GAIN * np.exp(-2j * np.pi * TONE * DELAY)] * 2, rel=0.015
            )
        assert not server.device.errors


@pytest.mark.parametrize("model", ["rigol-ds1000z", "siglent-sds2000x", "tektronix-mso5", "lecroy"])
def test_a_further_channel_reads_only_what_it_is_asked_for(model):
    with emulator(model, **SIGNAL) as server, driver(server, channels=["CH3", "CH2"]) as scope:
        reference = scope.arm(Window())
        other, reads = reference.channels["CH2"], reference.reads
        server.device.served.clear()
        other.read(np.arange(5000, 5100) * other.tick)
    assert server.device.served == [range(5000, 5100)]
    assert (reference.reads, other.reads) == (reads, 1)
    assert other.costs.request > 0


def test_a_record_that_changes_before_a_further_channel_is_read_is_abandoned():
    settings = {"channels": [1, 2], "download": "auto"}
    with emulator("lecroy", points=2000) as server, driver(server, **settings) as scope:
        other = scope.arm(Window()).channels["CH2"]
        server.device.trigger()
        other.read(np.arange(100) * other.tick)
        with pytest.raises(InstrumentError, match="changed while it was being read"):
            other.finish()


@pytest.mark.parametrize("model", [model for model in SCOPES if "off" in SCOPES[model].quirks])
@pytest.mark.parametrize("settings", [{"channel": 2}, {"channels": [1, 2]}])
def test_a_channel_that_is_off_is_named(model, settings):
    refused = pytest.raises(InstrumentError, match=r"channel 2 of .* is off")
    with emulator(model, "off=2") as server, refused, driver(server, **settings) as scope:
        scope.arm(Window())


@pytest.mark.parametrize(
    ("name", "table", "problem"),
    [
        ("scope", {"resource": "x", "channels": ["CH1", "c1"]}, "CH1 is named twice"),
        ("scope", {"resource": "x", "channels": ["CH1", "MATH"]}, 'a name such as "CH2"'),
        ("scope", {"resource": "x", "channels": [1, 2], "channel": 3}, "not both"),
        ("sim", {"channels": [2, 2]}, "CH2 is named twice"),
        ("dmm", {"resource": "x", "channels": [1, 2]}, "only one channel"),
        ("serial-adc", {"port": "x", "mode": "triggered", "channels": [1]}, "only one channel"),
    ],
)
def test_a_bad_list_of_channels_is_refused(name, table, problem):
    with pytest.raises(SettingError, match=problem):
        validated(driver_type(name).settings_type, table)
