"""Whole measurements: the real algorithm and drivers, against the emulators and the firmware."""

import json
import subprocess

import pytest

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers import InstrumentError
from tests.adc.rigs import METER_TONES, OFFSET, TONES, adc, dmm

NOISE = 0.01
CONVERSIONS = 1500
TRIGGERED, FREE_RUNNING = 0.004, 2.0  # seconds


def recovered(driver, duration, top=30e3, **settings):
    with driver:
        wanted = MeasureSettings(duration=duration, band=(1e3, top), seed=1, **settings)
        return measure(driver, wanted).result


def assert_right(result, tones, duration, from_trigger=True):
    assert result.status == "ok"
    assert len(result.tones) == len(tones)
    for found, (frequency, amplitude) in zip(result.tones, tones, strict=True):
        assert found.frequency == pytest.approx(frequency, abs=0.1 / duration)
        assert found.amplitude == pytest.approx(amplitude, rel=0.05)
        assert not from_trigger or found.phase == pytest.approx(0, abs=0.05)


def test_free_running_over_two_seconds(board):
    rig = board(noise=NOISE, trigger=False)
    result = recovered(adc(rig.port, "free-running"), FREE_RUNNING)
    assert_right(result, TONES, FREE_RUNNING, from_trigger=False)
    assert result.method == "zoom"
    assert result.samples <= CONVERSIONS


def test_triggered_over_four_milliseconds(board):
    result = recovered(adc(board(noise=NOISE, speed=100).port), TRIGGERED)
    assert_right(result, TONES, TRIGGERED)
    assert result.offset == pytest.approx(OFFSET, abs=0.01)
    assert result.method == "zoom"
    assert result.samples <= CONVERSIONS


def test_triggered_by_pairs(board):
    result = recovered(adc(board(noise=NOISE, speed=100).port), TRIGGERED, method="pairs")
    assert_right(result, TONES, TRIGGERED)
    assert result.method == "pairs"


@pytest.mark.parametrize("method", ["auto", "pairs"])
def test_the_meter_through_its_aperture(meter, method):
    """Uncorrected, the highest tone would be 6.3% low and 0.62 radians ahead."""
    driver = dmm(meter(noise=NOISE), aperture=20e-6)
    assert_right(recovered(driver, TRIGGERED, 10e3, method=method), METER_TONES, TRIGGERED)


@pytest.mark.parametrize("method", ["auto", "pairs"])
@pytest.mark.slow
def test_a_signal_that_does_not_repeat_is_not_passed(board, method):
    driver = adc(board(noise=NOISE, restart=False, speed=100, period=4001).port)
    assert recovered(driver, TRIGGERED, method=method).residual > 0.7


@pytest.mark.parametrize("method", ["auto", "pairs"])
def test_a_signal_that_does_not_repeat_is_not_passed_by_the_meter(meter, method):
    driver = dmm(meter(noise=NOISE, quirks={"no-restart": None}))
    result = recovered(driver, TRIGGERED, 10e3, method=method)
    assert result.residual > 0.7
    assert not result.tones or any("does not repeat" in warning for warning in result.warnings)


def test_a_few_overloads_leave_the_result_right(meter):
    result = recovered(dmm(meter(noise=NOISE, offset=10.5)), TRIGGERED, 10e3)
    assert_right(result, METER_TONES, TRIGGERED)
    (warning,) = [warning for warning in result.warnings if "samples" in warning]
    assert "overloads" in warning


@pytest.mark.parametrize("options", [{"offset": 12.0}, {"tones": [(1234.5, 30.0)]}])
def test_many_overloads_are_an_error_and_not_harmonics(meter, options):
    with pytest.raises(InstrumentError, match=r"overloads.*raise `range`"):
        recovered(dmm(meter(noise=NOISE, **options)), TRIGGERED, 10e3)


def test_the_least_configuration_works_from_the_command_line(emulator, sparsescope, tmp_path):
    config = tmp_path / "adc.toml"
    port = emulator(noise=NOISE).port
    config.write_text(f'[instrument]\ndriver = "serial-adc"\nport = "{port}"\nmode = "triggered"\n')
    message = json.loads(subprocess.check_output([sparsescope, "once", config, "--json"]))
    assert message["unit"] == "V"
    found = [tone["frequency_hz"] for tone in message["tones"][:3]]
    assert found == pytest.approx([frequency for frequency, _ in TONES], abs=0.1 / TRIGGERED)
