"""Each switch of each emulator ends in right samples or in a named error."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sparsescope.daemon.cli import main
from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers import InstrumentError, SettingError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators import MODELS, faults
from sparsescope.drivers.emulators.scopes import SCOPES
from tests.scope.rig import STRIDED, driver, emulator, read_truly, strides

RIGOL, DHO, MSO5000 = "rigol-ds1000z", "rigol-dho", "rigol-mso5000"
X_E, PLUS, HD = "siglent-sds1000x-e", "siglent-sds2000x", "siglent-sds2000x-hd"
TEK, MDO, LECROY = "tektronix-mso5", "tektronix-mdo", "lecroy"
INFINIIUM, VISION, PITAYA = "keysight-infiniium", "keysight-infiniivision", "red-pitaya"
ONE_OF_EACH = (RIGOL, X_E, PLUS, TEK, LECROY, INFINIIUM, VISION, PITAYA)


def cases(table):
    return [(model, quirks) for quirks, models in table.items() for model in models]


BORNE = {
    "stale-block": (DHO, PITAYA),
    "stale-replies": (TEK, LECROY),
    "no-joining": (RIGOL, TEK),
    "stray-bytes": (RIGOL, LECROY),
    "dpo7000": (MDO,),
    "envelope": ("tektronix-dpo2000",),
    "no-record": (RIGOL, HD, TEK),
    "deaf-after-arming": (MSO5000,),
    "empty-block": (*ONE_OF_EACH, HD, MSO5000),
    "zero-interval=3": (DHO, X_E, PLUS, TEK, LECROY, VISION),
    "indefinite-block": (*ONE_OF_EACH, HD),
    "header-digits": (PLUS,),
    "header-digits=10": (DHO,),
    "trailer=none": (RIGOL, LECROY),
    "trailer=lf": (X_E, PITAYA),
    "trailer=lflf": (RIGOL, INFINIIUM),
    "trailer=crlf": (RIGOL, PLUS),
    "newlines": ONE_OF_EACH[:-1],
    "newlines trailer=none": (RIGOL,),
    "newlines indefinite-block": (TEK,),
    "preamble-1200": (RIGOL,),
    "preamble-1200 depth-auto": (RIGOL,),
    "depth-auto": (RIGOL,),
    "window-points": (DHO,),
    "origin-follows-start": (RIGOL,),
    "bad-range-silent": (RIGOL,),
    "usb-packet": (RIGOL, DHO),
    "left-window": (X_E, PLUS, TEK, MDO, LECROY),
    "resample-rounds-down": (TEK,),
    "no-wfid": (TEK,),
    "status-silent stopped": (X_E,),
    "three-digits": (PLUS,),
    "header-counts-samples": (HD,),
    "header-counts-samples stopped": (HD,),
    "width-lags": (PLUS, HD),
    "preamble-one-newline": (PLUS,),
    "most-points=20000": (PLUS,),
    "start-must-fit": (PLUS, HD),
    "probe": (PLUS, HD),
    "calibration=0.2": (LECROY,),
    "descriptor-follows-window": (LECROY,),
    "no-prefix": (LECROY,),
    "preamble-zero": (VISION,),
    "no-depth-query": (VISION,),
    "streaming": (INFINIIUM,),
    "index-base": (INFINIIUM,),
    "no-ader": (INFINIIUM,),
    "empty-serial": (PITAYA,),
    "little-endian": (PITAYA,),
    "old-firmware bare-terminator": (PITAYA,),
}
FALSE_STRIDES = {
    "stride-ignored": STRIDED,
    "stride-from-zero": STRIDED,
    "resample-ignored": (TEK,),
    "no-resample": (TEK,),
}
NAMED = [
    *((model, "no-trigger", InstrumentError, "no trigger within") for model in ONE_OF_EACH),
    (INFINIIUM, "no-trigger no-ader", InstrumentError, "no trigger within"),
    (LECROY, "arm-ignored stopped", InstrumentError, "no trigger within"),
    (RIGOL, "arm-ignored stopped", InstrumentError, "no trigger within"),
    (RIGOL, "stall", InstrumentError, r"stalled 2 bytes into its reply to :WAV:DATA\?"),
    (LECROY, "stall=3", InstrumentError, "stalled 2 bytes"),
    (MSO5000, "mute", InstrumentError, r"does not answer \*IDN\?"),
    (MSO5000, "empty-block=1e9", InstrumentError, "has given an empty block"),
    (DHO, "zero-interval=1e9", InstrumentError, "a sample interval of 0"),
    (RIGOL, "capped=10", InstrumentError, "sent 10 samples when asked for 256"),
    (RIGOL, "start-ignored=2", InstrumentError, "samples when asked for|were expected"),
    (VISION, "capped=1000", InstrumentError, "sent 1000 samples"),
    (VISION, "prompt", InstrumentError, "its SCPI port"),
    (X_E, "large-reads-fail", InstrumentError, r"did not answer C1:WF\? DAT2"),
    (LECROY, "sequence-mode", InstrumentError, "switch sequence mode off"),
    (LECROY, "wrong-interface", SettingError, r"choose LXI \(VXI-11\)"),
]
TESTED_ALONE = "stale-stop capped short-block clipping holes fewer-points slow-reconnects"
TESTED_ELSEWHERE = (
    "break channel off skew identity code-range msb-first state hasty drops-read sdrlab no-clock "
    "long-exponents peak-detect roll wrong-scale wrong-interval index-shift slow-stride"
)


def test_every_switch_has_a_test_and_is_documented(capsys):
    written = [*BORNE, *FALSE_STRIDES, *(case[1] for case in NAMED), TESTED_ALONE, TESTED_ELSEWHERE]
    tested = {quirk.partition("=")[0] for quirks in written for quirk in quirks.split()}
    assert tested == {*faults.QUIRKS, *(name for scope in SCOPES.values() for name in scope.quirks)}
    for model in MODELS:
        assert main(["emulate", model, "--list-quirks"]) == 0
    assert set(re.findall(r"^([a-z0-9-]+)\S* +\w", capsys.readouterr().out, re.MULTILINE)) > tested


@pytest.mark.parametrize(("model", "quirks"), cases(BORNE))
def test_a_quirk_is_borne(model, quirks):
    with emulator(model, *quirks.split()) as server, driver(server) as scope:
        read_truly(scope, server)
        capture = read_truly(scope, server)
    assert (capture.costs.request > 0) == (model != VISION)
    assert bool(strides(server)) == (model in (*STRIDED, HD))


@pytest.mark.parametrize(("model", "quirk"), cases(FALSE_STRIDES))
def test_a_false_stride_is_found_out_and_not_used(model, quirk):
    with emulator(model, quirk) as server, driver(server) as scope:
        assert not read_truly(scope, server).costs.stride
        assert "not used" in scope.describe()["stride"]


@pytest.mark.parametrize(("model", "quirks", "kind", "message"), NAMED)
def test_a_fault_is_named_within_its_deadline(model, quirks, kind, message):
    for timeout in (0.25, 3.0):  # on a busy machine, the short one may strike first elsewhere
        began = time.monotonic()
        with emulator(model, *quirks.split()) as server:
            scope = driver(server, timeout=timeout, trigger_timeout=timeout / 2)
            with pytest.raises((InstrumentError, SettingError)) as error, scope:
                read_truly(scope, server)
        assert time.monotonic() - began < 10 + 3 * timeout
        if re.search(message, str(error.value)):
            break
    assert issubclass(error.type, kind)
    error.match(message)


@pytest.mark.parametrize("word", ["AUT", "TRI", "TRIG", "TRIGGER"])
def test_a_running_tektronix_is_known_however_it_shortens_its_state(word):
    with emulator(TEK) as server:
        execute = server.device.execute
        server.device.execute = lambda line: [word if r == "AUTO" else r for r in execute(line)]
        with driver(server) as scope:
            read_truly(scope, server)
        assert server.device.state == "running"


def test_an_index_base_that_is_neither_0_nor_1_falls_back_to_downloading():
    with emulator(INFINIIUM, "index-base=2") as server, driver(server) as scope:
        read_truly(scope, server)
        capture = read_truly(scope, server)
    assert capture.costs.request == 0
    assert "did not match a plain read" in capture.warnings[0]


@pytest.mark.parametrize("start", [(), ("stopped",)], ids=["running", "stopped"])
@pytest.mark.parametrize("model", [RIGOL, PLUS, TEK, VISION, PITAYA])
def test_a_stop_from_before_arming_is_not_taken_for_a_capture(model, start):
    with emulator(model, "stale-stop=0.15", *start) as server, driver(server) as scope:
        old = server.device.shot
        read_truly(scope, server)  # which also requires that the scope has really stopped
        assert server.device.shot != old


@pytest.mark.parametrize("tones", [(), ((0.0, 0.0),)], ids=["changing", "flat"])
def test_a_capture_too_quick_to_be_seen_is_still_accepted(tones):
    with emulator(RIGOL, "stopped", tones=tones, noise=0.0, points=5000) as server:
        device = server.device
        server.observe = lambda _: device.state == "armed" and device.trigger()
        with driver(server) as scope:
            read_truly(scope, server)
        assert device.captures >= 1
        assert device.state == "stopped"


def test_a_scope_that_knows_only_the_best_attested_commands_and_triggers_at_once():
    doubtful = re.compile(
        r"SOUR?\?|^TRMD\?|MODE\?|^:TRIG:(RUN|STOP)|RSTATE|ADER|DEC\?|GAIN\?|BYTE:ORDER|RESAMPLE"
    )

    def measure_twice(model):
        with emulator(model, "stopped") as server:
            device, dispatch = server.device, server.device.dispatch
            device.dispatch = lambda *unit: None if doubtful.search(unit[0]) else dispatch(*unit)
            server.observe = lambda _: device.state == "armed" and device.trigger()
            with driver(server) as scope:
                for _ in range(2):
                    old = device.shot
                    read_truly(scope, server)
                    assert device.shot != old

    with ThreadPoolExecutor(len(ONE_OF_EACH)) as pool:  # most of the time goes in waiting
        list(pool.map(measure_twice, ONE_OF_EACH))


def test_a_scope_stopped_by_hand_while_armed_is_warned_of():
    with emulator(RIGOL, "stopped", "no-trigger") as server, driver(server) as scope:
        polls = iter(range(1000))
        server.observe = lambda _: (
            server.device.state == "armed" and next(polls) == 2 and server.device.stop()
        )
        assert "this record is old" in scope.arm(Window()).warnings[0]


def test_a_later_stop_by_hand_is_warned_of_though_arming_then_takes_two_queries_fewer():
    with emulator(RIGOL, "stopped") as server, driver(server) as scope:
        read_truly(scope, server)
        heard = []

        def stop_at_the_third_command(command):
            heard.append(command)
            if len(heard) == 3:
                server.device.stop()

        server.device.trigger = lambda: None
        server.observe = stop_at_the_third_command
        assert "this record is old" in scope.arm(Window()).warnings[0]
        assert "SING" in str(heard[0])


def test_a_scope_that_will_neither_arm_nor_run_is_not_measured():
    with emulator(RIGOL, "stopped") as server:
        server.observe = lambda _: server.device.stop()
        refused = pytest.raises(InstrumentError, match="its record may be old")
        with driver(server, timeout=1.5) as scope, refused:
            scope.arm(Window())


@pytest.mark.parametrize("start", ["running", "stopped"])
def test_a_scope_that_never_triggers_is_put_back(start):
    with emulator(TEK, "no-trigger", *[start] * (start == "stopped")) as server:
        with pytest.raises(InstrumentError), driver(server, trigger_timeout=0.05) as scope:
            scope.arm(Window())
        assert server.device.state == start


@pytest.mark.parametrize("download", ["never", "always"])
@pytest.mark.parametrize("quirk", ["capped=9000", "short-block=3"])
@pytest.mark.parametrize("model", [RIGOL, HD, TEK, LECROY])
def test_a_short_reply_is_continued(model, quirk, download):
    settings = {"download": download, "capture": "existing", "max_read": 100_000}
    with emulator(model, quirk, "stopped") as server, driver(server, **settings) as scope:
        assert read_truly(scope, server, range(10_000, 300_000)).reads < 50


def test_max_read_suits_a_scope_whose_large_reads_fail():
    with emulator(X_E, "large-reads-fail") as server, driver(server, max_read=20_000) as scope:
        read_truly(scope, server, range(300_000))


@pytest.mark.parametrize(
    ("model", "quirk"), cases({"clipping": (*ONE_OF_EACH, DHO, HD), "holes": (VISION, INFINIIUM)})
)
def test_clipped_and_missing_codes_become_nan_with_a_warning(model, quirk):
    with emulator(model, quirk, tones=((1.2345e6, 1.2),)) as server, driver(server) as scope:
        capture = read_truly(scope, server, range(20_000), lost=0.5)
    assert "samples were clipped" in capture.warnings[-1]


def test_a_clipped_tone_keeps_its_amplitude_and_the_result_warns():
    with emulator(RIGOL, "clipping", tones=((12.345e6, 1.0),)) as server, driver(server) as scope:
        result = measure(scope, MeasureSettings(seed=1)).result
    assert result.tones[0].amplitude == pytest.approx(1.0, rel=0.01)
    assert any("clipped" in warning for warning in result.warnings)


def test_a_payload_of_nothing_but_newlines():
    with emulator(RIGOL, "newlines", tones=((0.0, 0.0),), noise=0.0) as server:
        with driver(server, download="always") as scope:
            read_truly(scope, server, range(300_000))
        device = server.device
        assert device.encoder("u1", device.zero_code)(np.full(3, 0.1)) == b"\n\n\n"


def test_a_thinned_record_is_warned_of():
    with emulator(VISION, "fewer-points") as server, driver(server) as scope:
        capture = scope.arm(Window())
    assert capture.sample_rate == server.device.rate / 2
    assert "thinned 300000 points to 150000" in capture.warnings[-1]


def test_a_red_pitaya_is_not_slowed_by_reconnecting():
    with (
        emulator(PITAYA, "slow-reconnects", points=2000) as server,
        driver(server, timeout=5.0) as scope,
    ):
        for _ in range(12):
            read_truly(scope, server)
