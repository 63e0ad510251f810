"""`sparsescope web` as a script or Prometheus meets it."""

import signal
import socket

import psutil
import pytest

from sparsescope.daemon.commands import web
from sparsescope.daemon.keys import make_keys
from tests.daemon.histories import EPOCH, spoil, write_format_1
from tests.daemon.rig import COMMAND, DEADLINE, FREQUENCY, QUICK, until, write_config
from tests.views.examples import full_result, result, tone
from tests.web.rig import MARKUP, heartbeat, publishing, site

CARRIER = {"name": "carrier", "frequency": [120, 130], "consecutive": 2}
FULL = full_result(instrument=MARKUP, unit=f"{MARKUP}\n# ", warning_codes=[MARKUP])


@pytest.fixture(scope="module")
def stand_in():
    """A sound instrument, among messages that are not."""
    unsound = result(tone("12"), instrument="unsound")
    messages = (
        unsound,
        heartbeat(unsound, alarms="none"),
        FULL,
        heartbeat(FULL, limits=[MARKUP], counters={"measurements": 17}),
    )
    with publishing(*messages) as endpoint, site(endpoint, "--allow-host", "Bench-PC") as served:
        until(lambda: served.metric("tones"))
        yield served


def test_health_and_metrics_follow_an_alarm_and_the_daemon_s_end(make_daemon):
    daemon = make_daemon(limits=[CARRIER], measure={"interval": 0.1})
    with site("--config", daemon.config.parent) as served:
        status, text = served.ask("/healthz")
        assert status == 503 and "nothing heard" in text and served.metric("up")[0][0] == 0

        daemon.start()
        until(lambda: served.ask("/healthz") == (200, "ok\n"))
        (frequency, labels), *_ = until(lambda: served.metric("tone_frequency_hertz"))
        assert frequency == pytest.approx(FREQUENCY, abs=0.05)
        assert labels == {"instrument": "bench", "endpoint": daemon.publish, "rank": "1"}

        daemon.play((140, 1))
        until(lambda: served.ask("/healthz")[0] == 503)
        assert served.ask("/healthz")[1].startswith("bench: alarm carrier: no tone lies from 120")
        assert (served.metric("alarm")[0][0], served.metric("healthy")[0][0]) == (1, 0)

        daemon.play((FREQUENCY, 1))
        until(lambda: served.ask("/healthz")[0] == 200)
        ((raised, cleared),) = served.trend(served.instruments()[0], FREQUENCY)["alarms"]
        assert raised < cleared and served.metric("alarm")[0][0] == 0

        daemon.stop()
        until(lambda: served.metric("up")[0][0] == 0)
        assert served.ask("/healthz") == (503, "bench: not measuring: the state is stopped\n")
        assert served.metric("tone_frequency_hertz") == []
        served.process.terminate()
        assert served.process.wait(DEADLINE) == 0


def test_the_charts_fill_from_an_old_history_of_a_daemon_with_keys(make_daemon, tmp_path):
    make_keys(tmp_path / "bench")
    _, secret = make_keys(tmp_path / "web")
    keys = {"secret_key": "bench.key_secret", "allowed_keys": ["web.key"]}
    daemon = make_daemon(zmq=keys | {"control": "tcp://127.0.0.1:*"}, measure={"interval": 3600})
    spoil(write_format_1(daemon.history, range(20)), 8)
    daemon.launch()
    with site("--config", daemon.config, "--secret-key", secret) as served:
        (instrument,) = until(served.instruments)
        stored = [EPOCH + second for second in range(20) if second != 7]
        until(lambda: served.trend(instrument, FREQUENCY)["time"][:19] == stored)
        assert "1 damaged result" in served.instruments()[0]["warnings"][-1]


def test_metrics_keep_markup_and_quotes_as_text(stand_in):
    ((floor, labels),) = stand_in.metric("floor")
    assert (floor, labels["instrument"], labels["unit"]) == (2e-4, MARKUP, f"{MARKUP}\\n# ")
    assert stand_in.metric("warning")[0][1]["code"] == MARKUP
    assert stand_in.metric("alarm")[0][1]["limit"] == MARKUP
    assert [value for value, _ in stand_in.metric("tone_decay_seconds")] == [1.2031e-3]
    assert stand_in.metric("measurements_total")[0][0] == 17


def test_an_unsound_message_is_left_out(stand_in):
    assert [instrument["name"] for instrument in stand_in.instruments()] == [MARKUP]


def test_it_listens_on_loopback_and_answers_only_to_its_own_names(stand_in):
    sockets = psutil.Process(stand_in.process.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]
    ours = ["localhost:5580", "LOCALHOST.", "127.0.0.1", "[::1]:80", "bench-pc:1"]
    others = ["example.com", "localhost.example.com", "192.0.2.1", "a@localhost", "[", ""]
    for path in ("/", "/state", "/metrics"):
        assert {stand_in.ask(path, Host=name)[0] for name in ours} == {200}
        assert {stand_in.ask(path, Host=name)[0] for name in others} == {403}


def test_it_is_read_only_and_serves_nothing_else(stand_in):
    assert {stand_in.ask("/state", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    paths = "/server.py", "/../cli.py", "/trend", "/trend?name=a&endpoint=b&frequency=1&seconds=1"
    assert {stand_in.ask(path)[0] for path in paths} == {404}


def test_a_page_that_never_reads_holds_up_no_other(stand_in):
    with socket.create_connection(("127.0.0.1", stand_in.port)) as deaf:
        deaf.sendall(b"GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 20)
        deaf.recv(1, socket.MSG_PEEK)
        assert stand_in.ask("/healthz")[0] == stand_in.ask("/plotly.js")[0] == 200


def test_what_cannot_work_is_said_at_the_start(cli, stand_in, tmp_path, monkeypatch):
    monkeypatch.setattr("sparsescope.daemon.logs.start_logging", lambda **_: None)

    def refusal(*words):
        status, _, errors = cli("web", *words)
        return f"{status} {errors}"

    def configured(**zmq):
        return refusal("-c", write_config(tmp_path / "a.toml", QUICK | {"zmq": zmq}))

    assert "holds no .toml" in refusal("-c", tmp_path)
    assert "leaves the port open" in configured(publish="tcp://127.0.0.1:*")
    assert "--secret-key" in configured(secret_key="a.key_secret", allowed_keys=["b.key"])
    assert refusal("5560", "--port", 0).startswith("2 sparsescope: '5560' is not an endpoint")
    taken = refusal(stand_in.instruments()[0]["endpoint"], "--port", stand_in.port)
    assert taken.startswith("1 ") and "already in use" in taken
    monkeypatch.setattr(web, "find_spec", lambda _: None)
    assert "`web` extra" in refusal() and "`web` extra" in cli("demo", "--web")[2]


@pytest.mark.slow
def test_the_demo_changes_its_signal_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with site("--web", command=(COMMAND, "demo")) as served:
        (daemon,) = psutil.Process(served.process.pid).children()
        try:
            (instrument,) = until(served.instruments)
            until(lambda: len(served.trend(instrument, 10e6)["time"]) > 1)
            trend = served.trend(instrument, 10e6)
            first, second, *_ = (trend["reference_hz"] + hz for hz in trend["frequency_hz"])
            assert 10e6 < second < first < 10e6 + 41
            assert served.ask("/healthz")[0] == 200
        finally:
            served.process.send_signal(signal.SIGTERM)
            status = served.process.wait(DEADLINE)
    assert status == 0 and not daemon.is_running() and list(tmp_path.iterdir()) == []
