"""The second opinion on scale, from the scope's volts and seconds a division."""

import pytest

from sparsescope.drivers import InstrumentError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.scopes import SCOPES
from tests.scope.rig import driver, emulator

with_a_screen = pytest.mark.parametrize(
    "model", [model for model, scope in SCOPES.items() if "wrong-scale" in scope.quirks]
)


def doubts(model, quirk, **settings):
    stopped = emulator(model, quirk, "stopped", points=4000)
    with stopped as server, driver(server, **settings) as scope:
        warnings = scope.arm(Window()).warnings
    return " ".join(warning for warning in warnings if warning.code == "scale_mismatch")


@with_a_screen
@pytest.mark.parametrize(("factor", "way"), [(0.236, "low"), (2, "high")])
def test_a_wrong_vertical_scale_is_refused(model, factor, way):
    with pytest.raises(InstrumentError, match=f"amplitudes would be .* times too {way}"):
        doubts(model, f"wrong-scale={factor}")


@pytest.mark.parametrize("settings", [{"wrong_scale": "warn"}, {"capture": "existing"}])
def test_or_warned_of(settings):
    assert "4 times too high" in doubts("tektronix-mdo", "wrong-scale", **settings)


@with_a_screen
def test_a_wrong_interval_is_warned_of(model):
    assert "the screen shows" in doubts(model, "wrong-interval=0.5")


def test_it_is_asked_for_once_for_each_change():
    with emulator("rigol-ds1000z", points=4000) as server, driver(server) as scope:
        screens = server.device.screens
        for scale in (0.5, 0.5, 0.5, 1.0, 1.0):
            screens[1] = screens[1]._replace(volts_per_division=scale)
            assert not scope.arm(Window()).warnings
    assert server.heard.count(":CHAN1:SCAL?") == 2


def test_scpi_s_not_a_number_is_no_opinion():
    with emulator("rigol-ds1000z", points=4000) as server, driver(server) as scope:
        execute = server.device.execute
        server.device.execute = lambda line: ["9.91E+37"] if "SCAL?" in line else execute(line)
        assert not scope.arm(Window()).warnings
