"""A real daemon, with its process killed, its cable cut and its disk filled."""

import random
import resource
import subprocess
import time

import pytest

from sparsescope.daemon import read_history
from tests.daemon.rig import COMMAND, numbers, running

TIMES = 20
SCOPE_TONES = {1.2345e6: 1.0, 7.7e6: 0.4}


@pytest.mark.slow
def test_sigkill_at_random_moments_loses_nothing_and_repeats_no_number(make_daemon, subscribe):
    chance = random.Random(1)
    daemon = make_daemon(measure={"interval": 0, "duration": 0.032})
    subscriber, published = subscribe(daemon.publish), []
    for _ in range(TIMES):
        daemon.launch()
        published += [subscriber.fresh(), subscriber.fresh()]
        time.sleep(chance.uniform(0, 0.05))  # the moment is what is being varied
        daemon.kill()
        while subscriber.socket.poll(20):
            published += [message for message in subscriber.drain() if not message["replayed"]]
    stored = list(read_history(daemon.history))
    assert numbers(stored) == [(stored[0]["history_id"], n + 1) for n in range(len(stored))]
    assert len(set(numbers(published))) == len(published) >= 2 * TIMES
    assert all(message == stored[message["seq"] - 1] for message in published)


def emulator(port):
    tones = [f"--tone={frequency}:{amplitude}" for frequency, amplitude in SCOPE_TONES.items()]
    record = "--points=100000", "--rate=1e8", "--noise=0.01", f"--port={port}"
    return running(COMMAND, "emulate", "siglent-sds2000x", *tones, *record, stdout=subprocess.PIPE)


def scope_daemon(make_daemon, port):
    scope = {"driver": "scope", "resource": f"TCPIP::127.0.0.1::{port}::SOCKET", "timeout": 0.3}
    daemon = make_daemon(instrument=scope)
    daemon.tables["measure"] = {"tones": 8, "interval": 0}
    daemon.edit()
    return daemon


def assert_all_right(results):
    for result in results:
        assert result["status"] == "ok"
        found = result["tones"][: len(SCOPE_TONES)]
        assert [tone["frequency_hz"] for tone in found] == pytest.approx(list(SCOPE_TONES), abs=100)
        amplitudes = [tone["amplitude"] for tone in result["tones"]]
        assert amplitudes[:2] == pytest.approx(list(SCOPE_TONES.values()), rel=0.03)
        assert max(amplitudes[2:], default=0) < 0.01


@pytest.mark.slow
def test_a_link_cut_at_random_moments_gives_no_wrong_result(make_daemon, make_relay, free_port):
    chance, port = random.Random(1), free_port()
    with emulator(port) as scope:
        assert str(port).encode() in scope.stdout.readline()
        cable = make_relay(port)
        daemon = scope_daemon(make_daemon, cable.port).start()
        seq = daemon.status_when(lambda status: status["seq"])["seq"]
        for _ in range(TIMES):
            cable.cut(after_bytes=round(10 ** chance.uniform(0, 5.3)))
            seq = daemon.status_when(lambda status: status["state"] == "retrying")["seq"]
            cable.mend()
            status = daemon.status_when(lambda status, seq=seq: status["seq"] > seq)
    assert status["counters"]["failed"] >= TIMES
    assert_all_right(read_history(daemon.history))


def test_an_instrument_absent_at_the_start_and_then_power_cycled(make_daemon, free_port):
    port = free_port()
    daemon = scope_daemon(make_daemon, port).start()
    for _ in range(2):
        absent = daemon.status_when(lambda status: status["state"] == "retrying")
        assert str(port) in absent["last_error"]
        with emulator(port):
            daemon.status_when(lambda status, seq=absent["seq"]: status["seq"] > seq)
    assert_all_right(read_history(daemon.history))


def test_on_a_full_disk_measuring_goes_on_and_says_what_is_not_stored(make_daemon, subscribe):
    daemon = make_daemon().start()
    subscriber, unlimited = subscribe(daemon.publish), resource.RLIM_INFINITY
    first = subscriber.fresh()
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1000, unlimited))
    unstored = subscriber.next(lambda result: not result["stored"])
    status = daemon.ask("status")
    assert "cannot store" in status["history_error"] and status["counters"]["not_stored"]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    later = subscriber.next(lambda result: result["stored"])
    assert first["history_id"] == unstored["history_id"] == later["history_id"]
    assert first["seq"] < unstored["seq"] < later["seq"]
    assert daemon.ask("status")["history_error"] is None
