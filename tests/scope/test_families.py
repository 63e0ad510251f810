"""Every family, with nothing going wrong."""

import re

import numpy as np
import pytest

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers import InstrumentError, SettingError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators import MODELS
from sparsescope.drivers.emulators.scopes import SCOPES
from sparsescope.drivers.scope.families import FAMILIES, dialect_of
from tests.scope.rig import driver, emulator, read_truly

every_model = pytest.mark.parametrize("model", SCOPES)
SETS_A_SCALE = re.compile(r"(SCAL|OFFS|OFST|VDIV|TDIV|TRDL|MDEP|MSIZ|RECO|DEC|GAIN|RST)\w*( |;|$)")


def test_each_family_has_an_emulator_that_the_command_offers():
    assert {dialect_of(scope.identity) for scope in SCOPES.values()} == set(FAMILIES)
    assert {model: dialect_of(scope.identity).name for model, scope in SCOPES.items()} == {
        model: model for model in SCOPES
    }
    assert {model for model, module in MODELS.items() if module == "scopes"} == set(SCOPES)


@every_model
def test_tones_are_recovered_with_their_phases(model):
    with emulator(model, points=1_000_000) as server, driver(server) as scope:
        settings = MeasureSettings(tones=6, method="blocks", seed=1)
        result = measure(scope, settings).result
        device = server.device
        truth = list(zip(device.source.tones, device.shot.phases, strict=True))
    assert result.status == "ok"
    assert result.offset == pytest.approx(0.1, abs=0.003)
    for tone, ((frequency, amplitude), phase) in zip(result.tones, truth, strict=True):
        assert tone.frequency == pytest.approx(frequency, abs=0.02 / device.duration)
        assert tone.amplitude == pytest.approx(amplitude, rel=0.02)
        assert abs(np.angle(np.exp(1j * (tone.phase - phase)))) < 0.05


@every_model
def test_each_capture_is_new_and_the_scope_is_left_running_with_its_settings(model):
    with emulator(model) as server:
        shots = {server.device.shot}
        with driver(server) as scope:
            for _ in range(3):
                read_truly(scope, server)
                shots.add(server.device.shot)
        assert len(shots) == 4
        assert server.device.state == ("stopped" if model == "red-pitaya" else "running")
        assert not server.device.errors
        assert not [line for line in server.heard if SETS_A_SCALE.search(line)]


@every_model
def test_a_stopped_scope_gives_a_new_record_and_is_left_stopped(model):
    with emulator(model, "stopped") as server:
        for _ in range(2):  # a reconnect finds the record that the first connection made
            old = server.device.shot
            with driver(server) as scope:
                read_truly(scope, server)
            assert server.device.shot != old
            assert server.device.state == "stopped"


@every_model
def test_an_existing_record_is_measured_without_arming(model):
    length = {"points": 300_000} if model == "red-pitaya" else {}
    with emulator(model, "stopped") as server:
        with driver(server, capture="existing", **length) as scope:
            read_truly(scope, server)
            read_truly(scope, server)
        assert (server.device.captures, server.device.state) == (0, "stopped")


@pytest.mark.parametrize("model", ["rigol-ds1000z", "lecroy", "keysight-infiniivision"])
def test_an_existing_record_needs_a_stopped_scope(model):
    with emulator(model) as server:
        refused = pytest.raises(InstrumentError, match=r"is running.*stop the scope")
        with driver(server, capture="existing") as scope, refused:
            scope.arm(Window())
        assert server.device.state == "running"


@pytest.mark.parametrize(
    ("model", "bits"),
    [
        (model, bits)
        for model, scope in SCOPES.items()
        for bits in list(dialect_of(scope.identity).code_types)[1:]
    ],
)
def test_the_other_code_width(model, bits):
    with emulator(model) as server, driver(server, bits=bits) as scope:
        read_truly(scope, server)


@every_model
def test_the_chosen_channel_is_read(model):
    with emulator(model, "channel=2") as server, driver(server, channel="CH2") as scope:
        read_truly(scope, server)


@pytest.mark.parametrize("model", ["rigol-dho", "siglent-sds2000x", "tektronix-mdo"])
def test_a_channel_that_the_scope_lacks_is_refused(model):
    with emulator(model) as server, pytest.raises(SettingError, match="not select channel 7"):
        driver(server, channel=7).__enter__()


@every_model
@pytest.mark.parametrize("points", [1000, 1200, 20_024])
def test_a_shallow_record_comes_in_one_request_and_then_costs_nothing(model, points):
    with emulator(model, points=points) as server, driver(server, download="auto") as scope:
        capture = read_truly(scope, server, range(points))
    assert capture.reads == 1
    assert (capture.costs.request, capture.costs.sample) == (0, 0)


@pytest.mark.parametrize("rate", [44_100, 3.125e9, 62.5e6])
@pytest.mark.parametrize("model", ["rigol-ds1000z", "lecroy", "siglent-sds1000x-e"])
def test_a_rounded_interval_gives_the_exact_rate(model, rate):
    with emulator(model, rate=rate) as server, driver(server) as scope:
        assert read_truly(scope, server).sample_rate == rate


def test_a_duration_takes_the_start_of_the_record_and_may_not_exceed_it():
    with emulator("rigol-ds1000z", rate=1e6) as server, driver(server, download="auto") as scope:
        capture = scope.arm(Window(duration=0.01))
        assert (capture.record_samples, capture.duration) == (10_000, pytest.approx(0.01))
        assert max(run.stop for run in server.device.served) == 10_000
        with pytest.raises(SettingError, match=r"record lasts 0\.3 s"):
            scope.arm(Window(duration=0.31))


def test_an_infiniivision_says_that_it_was_downloaded_whole():
    with emulator("keysight-infiniivision") as server, driver(server) as scope:
        assert "cannot read a range" in scope.describe()["reading"]
        capture = read_truly(scope, server)
    assert "downloaded whole" in capture.warnings[0]
    assert capture.costs.request == 0


def test_a_red_pitaya_that_hides_its_clock_warns_until_that_is_given():
    with emulator("red-pitaya", "no-clock", rate=125e6 / 8) as server, driver(server) as scope:
        assert "set `base_rate`" in read_truly(scope, server).warnings[0]
    with emulator("red-pitaya", rate=250e6) as server, driver(server, base_rate=250e6) as scope:
        assert not read_truly(scope, server).warnings


def test_a_red_pitaya_takes_its_timebase_from_the_settings():
    with emulator("red-pitaya", tones=((1e5, 3.0),)) as server:
        with driver(server, decimation=4, points=50_000) as scope:
            measurement = measure(scope, MeasureSettings(seed=1))
        for bad, problem in ({"points": 10**6}, "room for"), ({"capture": "existing"}, "`points`"):
            with pytest.raises(SettingError, match=problem):
                driver(server, **bad).__enter__()
    assert measurement.capture.duration == pytest.approx(50_000 * 4 / 125e6)
    tone = measurement.result.tones[0]
    assert (tone.frequency, tone.amplitude) == pytest.approx((1e5, 3.0), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "problem"), [({"decimation": 8}, "for a Red Pitaya"), ({"bits": 16}, "16-bit")]
)
def test_a_setting_that_the_family_cannot_honour_is_refused(settings, problem):
    with emulator("rigol-ds1000z") as server, pytest.raises(SettingError, match=problem):
        driver(server, **settings).__enter__()


def test_an_unknown_model_is_told_the_supported_ones():
    with emulator("rigol-ds1000z") as server:
        server.device.identity = "ACME,Wobbloscope,0,1.0"
        with pytest.raises(SettingError, match="Wobbloscope") as error:
            driver(server).__enter__()
        assert set(server.heard) == {"*IDN?"}
    assert all(family.family in str(error.value) for family in FAMILIES)


def test_a_family_can_be_forced_on_an_unknown_model_with_a_warning():
    with emulator("rigol-dho", "identity=ACME,Wobbloscope,0,1.0") as server:
        with driver(server, family="rigol-dho") as scope:
            assert [warning.code for warning in read_truly(scope, server).warnings] == [
                "forced_family"
            ]
        with pytest.raises(ValueError, match="not a family of scopes: choose from rigol-ds1000z"):
            driver(server, family="wobbly")


@pytest.mark.parametrize("model", ["lecroy", "siglent-sds2000x"])
def test_a_scope_in_normal_trigger_mode_goes_back_to_it(model):
    with emulator(model) as server:
        server.device.sweep = "NORM"
        with driver(server) as scope:
            read_truly(scope, server)
        assert (server.device.state, server.device.sweep) == ("running", "NORM")
