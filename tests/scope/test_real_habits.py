"""What real scopes are known to do, from owners' traces and makers' code, tried on every make."""

import time

import numpy as np
import pytest

from sparsescope.drivers import InstrumentError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.scopes import SCOPES
from sparsescope.drivers.scope import ScopeSettings
from tests.scope import vicp
from tests.scope.rig import driver, emulator, read_truly

X_E, PLUS, HD = "siglent-sds1000x-e", "siglent-sds2000x", "siglent-sds2000x-hd"
PITAYA = "red-pitaya"
SHALLOW = 4000


def lecroy():
    return SCOPES["lecroy"](EmulatorOptions("lecroy", points=100_000, noise=0.01))


def having(quirk):
    return [model for model, scope in SCOPES.items() if quirk in scope.quirks]


@pytest.mark.parametrize(("model", "bits"), [(PLUS, 8), (PLUS, 16), (HD, 8), (HD, 16)])
def test_a_siglent_may_give_its_range_of_codes_for_its_codes_a_division(model, bits):
    with emulator(model, "code-range") as server, driver(server, bits=bits) as scope:
        assert not read_truly(scope, server).warnings


@pytest.mark.parametrize("model", SCOPES)
def test_exponents_may_have_three_digits(model):
    with emulator(model, "long-exponents", points=SHALLOW) as server, driver(server) as scope:
        read_truly(scope, server)


def test_a_t3dso1204_is_a_siglent_under_lecroy_s_name():
    identity = "identity=Lecroy,T3DSO1204 ,T0101C00000000,8.3.6.1.37R8"
    with emulator(X_E, identity) as server, driver(server) as scope:
        read_truly(scope, server)
    assert max(line.count("?") for line in server.heard) == 1  # it answers only a line's first


@pytest.mark.parametrize("start", [(), ("stopped",)], ids=["running", "stopped"])
def test_a_siglent_keeps_the_byte_order_that_another_program_chose(start):
    with emulator(HD, "msb-first", *start) as server, driver(server) as scope:
        read_truly(scope, server)
        server.device.order = "MSB"
        read_truly(scope, server)


@pytest.mark.parametrize("word", ["Run", "Pause", "Novel"])
@pytest.mark.parametrize("model", [X_E, HD])
def test_a_siglent_has_more_states_than_its_guide_lists(model, word):
    with emulator(model, f"state={word}", points=SHALLOW) as server:
        with driver(server) as scope:
            read_truly(scope, server)
        assert server.device.state == "running"


@pytest.mark.parametrize(
    ("model", "known"),
    [
        *(("rigol-dho", words) for words in ("AUTO WAIT", "STOP")),
        *(("tektronix-mdo", words) for words in ("AUTO REA", "SAV")),
        *(("keysight-infiniium", words) for words in ("RUN SING", "STOP")),
        ("rohde-schwarz-rtb", "RUN"),
    ],
)
def test_a_new_word_for_a_state_is_borne_on_other_makes(monkeypatch, model, known):
    monkeypatch.setattr("sparsescope.drivers.scope.arming.SETTLING", 0.1)
    with emulator(model, points=SHALLOW) as server:
        execute = server.device.execute
        server.device.execute = lambda line: [
            "NOVEL" if isinstance(reply, str) and reply in known.split() else reply
            for reply in execute(line)
        ]
        with driver(server) as scope:
            old = server.device.shot
            read_truly(scope, server)
            assert server.device.shot != old


@pytest.mark.parametrize(
    ("model", "quirk", "name"),
    [
        (model, quirk, name)
        for quirk, name in {
            "peak-detect": "peak detect",
            "roll": "roll",
            "sequence-mode": "sequence",
        }.items()
        for model in having(quirk)
    ],
)
def test_a_mode_that_gives_no_even_run_of_samples_is_named(model, quirk, name):
    refused = pytest.raises(InstrumentError, match=f"switch {name} mode off")
    patience = {"trigger_timeout": 0.05 if quirk == "roll" else 1.0, "timeout": 1.5}
    quirks = [quirk, *["dpo7000"] * (model == "tektronix-mdo" and name == "sequence")]
    shallow = emulator(model, *quirks, points=SHALLOW)
    with shallow as server, refused, driver(server, **patience) as scope:
        scope.arm(Window())


@pytest.mark.parametrize("model", having("peak-detect"))
def test_peak_detect_is_seen_when_it_is_chosen_between_measurements(model):
    with emulator(model, points=SHALLOW) as server, driver(server) as scope:
        read_truly(scope, server)
        server.device.options.quirks["peak-detect"] = None
        with pytest.raises(InstrumentError, match="peak detect"):
            scope.arm(Window())


def test_an_x_e_drops_a_request_now_and_then():
    with (
        emulator(X_E, "drops-read", points=SHALLOW) as server,
        driver(server, timeout=1.5) as scope,
    ):
        read_truly(scope, server)


def test_an_x_e_is_given_time_between_commands():
    with emulator(X_E, points=SHALLOW) as server, driver(server, pace=None) as scope:
        lines, began = server.lines, time.monotonic()
        scope.arm(Window())
        assert time.monotonic() - began > 0.05 * (server.lines - lines - 1)


def test_a_later_siglent_that_drops_a_hasty_query_is_given_more_time():
    hasty = emulator(PLUS, "hasty", points=SHALLOW)
    with hasty as server, driver(server, pace=None, timeout=1.5) as scope:
        read_truly(scope, server)


@pytest.mark.needs(module="pyvicp")
def test_vicp(monkeypatch):
    with vicp.serve(lecroy(), monkeypatch) as server, driver(server) as scope:
        read_truly(scope, server)


@pytest.mark.needs(module="pyvicp")
@pytest.mark.timeout(30)  # pyvicp would sleep for 100 s, or read for ever
@pytest.mark.parametrize(
    ("fault", "message"),
    [({"mute": True}, r"does not answer \*IDN"), ({"closes_at": "DAT1"}, "closed the connection")],
    ids=["mute", "closed"],
)
def test_vicp_keeps_to_the_timeout(monkeypatch, fault, message):
    named, faulty = pytest.raises(InstrumentError, match=message), lecroy()
    with (
        vicp.serve(faulty, monkeypatch, **fault) as server,
        named,
        driver(server, timeout=1) as scope,
    ):
        scope.arm(Window())


def test_a_red_pitaya_s_second_channel_can_follow_its_first():
    with emulator(PITAYA) as server:
        for channel in (1, 2, 1):
            with driver(server, channel=channel, trigger_timeout=2.0) as scope:
                read_truly(scope, server)


def test_a_red_pitaya_s_buffer_is_a_multiple_of_eight_samples():
    with emulator(PITAYA) as server, driver(server, points=100_001) as scope:
        capture, indices, device = scope.arm(Window()), np.arange(100_000, 0, -5000), server.device
        values = [capture.read(np.array([index * capture.tick]))[0] for index in indices]
    assert capture.record_samples == 100_001
    assert values == pytest.approx(device.source.volts(device.shot, indices), abs=1e-3)


@pytest.mark.parametrize("decimation", [3, 7, 15])
def test_a_decimation_that_a_red_pitaya_would_ignore_is_refused(decimation):
    with pytest.raises(ValueError, match="1, 2, 4, 8 or from 16"):
        ScopeSettings(resource="any", decimation=decimation)


@pytest.mark.parametrize("rate", [125e6 / 8, 250e6])
def test_a_red_pitaya_reports_its_clock(rate):
    with emulator(PITAYA, rate=rate) as server, driver(server) as scope:
        assert not read_truly(scope, server).warnings


def test_an_sdrlab_clips_at_a_quarter_of_a_volt():
    with emulator(PITAYA, "sdrlab", tones=((1e6, 0.2),)) as server, driver(server) as scope:
        assert "clipped" in read_truly(scope, server, lost=0.5).warnings[-1]


@pytest.mark.parametrize("download", ["never", "always"])
@pytest.mark.parametrize("knob", ["wrong-interval", "wrong-scale"])
@pytest.mark.parametrize("model", having("wrong-scale"))
def test_a_knob_turned_between_the_description_and_the_first_block(model, knob, download):
    with emulator(model, points=SHALLOW) as server, driver(server, download=download) as scope:
        device, samples = server.device, server.device.samples
        read_truly(scope, server)

        def turn_and_send(*arguments, **keywords):
            if device.captures > earlier:
                device.options.quirks[knob] = "2"
            return samples(*arguments, **keywords)

        earlier, device.samples = device.captures, turn_and_send
        with pytest.raises(InstrumentError, match="changed while it was being read"):
            scope.arm(Window()).finish()
