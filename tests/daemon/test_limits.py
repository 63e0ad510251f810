"""Limits on one result, alarms over many, and health."""

import json

import pytest

from sparsescope.daemon.alarms import Alarms
from sparsescope.daemon.config import load_config
from sparsescope.daemon.health import problems
from sparsescope.daemon.limits import Limit, with_verdicts
from sparsescope.drivers import SettingError
from tests.daemon.rig import DEADLINE, FREQUENCY, QUICK, conforms, write_config

CARRIER = {"name": "carrier", "frequency": [120, 130], "amplitude": [0.9, 1.1]}
THD = {"fundamental_hz": 125.0, "thd_db": -45.0, "thd_is_bound": False}


def result(*tones, **keys):
    tones = [{"frequency_hz": frequency, "amplitude": amplitude} for frequency, amplitude in tones]
    return {"tones": tones, "unit": "V", "residual": 0.01} | keys


@pytest.mark.parametrize(
    ("limit", "measured", "reason"),
    [
        (CARRIER, result((50, 3), (125, 1), (126, 0.01)), None),
        (CARRIER, result((120, 0.9)), None),
        (CARRIER, result((125, 2), (126, 1)), "the amplitude is 2 V, above 1.1 V"),
        (CARRIER, result((125, 0.89999999)), "the amplitude is 0.89999999 V, below 0.9 V"),
        (CARRIER, result(), "no tone lies from 120 to 130 Hz"),
        (
            CARRIER,
            result((5, 1), (130.00000000001, 1)),
            "no tone lies from 120 to 130 Hz, and the nearest is at 130.00000000001 Hz",
        ),
        ({"amplitude": [0.5, 1]}, result(), "there is no tone"),
        ({"amplitude": [0, 1]}, result(), None),
        ({"max_residual": 0.05}, result(residual=None), "the residual is unknown"),
        (
            {"max_residual": 0.005, "max_thd_db": -50},
            result(distortion=THD),
            "THD is -45 dB, above -50 dB; the residual is 0.01, above 0.005",
        ),
        ({"max_thd_db": -40}, result(distortion=THD | {"thd_is_bound": True}), None),
        (
            {"max_thd_db": -50},
            result(distortion=THD | {"thd_is_bound": True}),
            "the bound on THD is -45 dB, above -50 dB",
        ),
        ({"max_thd_db": -40}, result(), "THD was not measured"),
        (
            {"frequency": [40, 60], "max_thd_db": -40},
            result((125, 1), (50, 0.1), distortion=THD),
            "THD was measured on another tone, at 125 Hz: set measure.fundamental",
        ),
    ],
)
def test_a_verdict_and_its_reason(limit, measured, reason):
    verdicts = with_verdicts(measured, [Limit(**limit | {"name": "a"})])["limits"]
    assert verdicts == [{"name": "a", "passed": reason is None, "reason": reason}]


@pytest.mark.parametrize(
    ("limits", "complaint"),
    [
        ([{"name": "a"}], "limits nothing"),
        ([{"max_residual": 1}], r"limits\[0\].name is missing"),
        ([CARRIER, CARRIER], "two limits are named 'carrier'"),
        ([CARRIER | {"frequency": 125}], r"frequency: should be two numbers"),
        ([CARRIER | {"amplitude": [2, 1]}], "2 is not below 1"),
        ([CARRIER | {"amplitude": [-3, -1]}], "never negative"),
        ([CARRIER | {"consecutive": True}], "should be a number"),
        ([CARRIER | {"max_thd": -40}], "did you mean max_thd_db"),
        ([CARRIER | {"max_thd_db": -40}], "needs measure.harmonics"),
        (CARRIER, r"\[\[limits\]\]"),
    ],
)
def test_a_mistake_in_a_limit_is_named(tmp_path, limits, complaint):
    with pytest.raises(SettingError, match=complaint):
        load_config(write_config(tmp_path / "a.toml", QUICK | {"limits": limits}))


def test_it_takes_enough_results_in_a_row_to_raise_an_alarm_and_to_clear_it():
    alarms, limits, seen = Alarms(), [Limit(**CARRIER, consecutive=3)], ""
    for outcome in "xx.xx.xxxx..x...x":
        verdicts = with_verdicts(result((125, 1.0 if outcome == "." else 2.0)), limits)["limits"]
        changes = alarms.update(verdicts, limits)
        seen += "".join("c" if change.passed else "R" for change in changes) or "-"
    assert seen == "--------R------c-"


def test_once_is_a_pass_or_fail_step(cli, tmp_path):
    limits = [CARRIER, {"name": "clean", "max_residual": 0.1}]
    status, output, _ = cli("once", write_config(tmp_path / "a.toml", QUICK | {"limits": limits}))
    assert status == 0 and "PASS carrier\nPASS clean" in output
    limits[1]["max_residual"] = 1e-4
    config = write_config(tmp_path / "a.toml", QUICK | {"limits": limits})
    status, output, _ = cli("once", config)
    assert status == 3 and "FAIL clean: the residual is 0.01" in output
    status, output, _ = cli("once", config, "--json")
    assert status == 3 and conforms(message := json.loads(output), "result")
    assert [verdict["passed"] for verdict in message["limits"]] == [True, False]


def test_a_tone_that_leaves_its_limit_and_returns(make_daemon, subscribe, cli):
    def health():
        status, output, _ = cli("ctl", "health", "-c", daemon.config, "--timeout", DEADLINE)
        return status, json.loads(output)["problems"]

    def after_ten_results():
        seq = daemon.ask("status")["seq"]
        return daemon.status_when(lambda status: status["seq"] > seq + 10)

    daemon = make_daemon(limits=[CARRIER | {"consecutive": 3}]).start()
    early = subscribe(daemon.publish, "alarm/bench/")
    after_ten_results()
    assert health() == (0, [])

    daemon.play((140, 1))
    raised = early.next()
    assert conforms(raised, "alarm") and (raised["passed"], raised["replayed"]) == (False, False)
    three = daemon.ask("history", after=raised["seq"] - 4, limit=4)["results"]
    assert [stored["limits"][0]["passed"] for stored in three] == [True, False, False, False]
    assert after_ten_results()["alarms"][0]["name"] == "carrier"
    assert health() == (1, [f"alarm carrier: {raised['reason']}"])
    assert subscribe(daemon.publish, "alarm/").next() == raised | {"replayed": True}

    daemon.play((FREQUENCY, 1))
    assert early.fresh()["passed"]
    assert after_ten_results()["alarms"] == [] and health() == (0, [])
    assert early.drain() == [] and daemon.log.count("carrier") == 2

    daemon.ask("pause")
    assert health() == (1, ["not measuring: the state is paused"])
    daemon.stop()
    assert cli("ctl", "health", "-c", daemon.config, "--timeout", 0.1)[0] == 1


@pytest.mark.slow
def test_an_alarm_outlives_a_restart_and_ends_with_its_limit(make_daemon, subscribe):
    daemon = make_daemon(limits=[CARRIER | {"amplitude": [2, 3]}]).start()
    daemon.status_when(lambda status: status["alarms"])
    daemon.kill()
    daemon.start()
    alarms = subscribe(daemon.publish, "alarm/")
    assert alarms.next()["replayed"]
    daemon.edit(limits=[])
    daemon.ask("reload")
    cleared = alarms.fresh()
    assert (cleared["passed"], cleared["reason"]) == (True, "the limit was removed")


def test_when_every_tone_vanishes_the_state_and_the_log_say_so(make_daemon):
    daemon = make_daemon(instrument={"noise": 0}).start()
    daemon.status_when(lambda status: status["state"] == "running")
    daemon.play()
    status = daemon.status_when(lambda status: status["state"] == "no_tones")
    assert conforms(status, "status") and not daemon.ask("health")["healthy"]
    daemon.play((FREQUENCY, 1))
    seq = daemon.status_when(lambda status: status["state"] == "running")["seq"]
    daemon.status_when(lambda status: status["seq"] > seq)
    assert daemon.log.count("no tone stands out") == daemon.log.count("tones again") == 1


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        ({"state": "running", "history_error": None}, []),
        ({"state": "running", "history_error": "full"}, ["not storing: full"]),
        ({"state": "running", "history_error": "full", "storing": False}, ["not storing: full"]),
        ({"state": "retrying", "last_error": "absent"}, ["not measuring: absent"]),
        ({"state": "no_tones", "limits": ["quiet"]}, []),
    ],
)
def test_health(status, expected):
    assert problems(status) == expected
