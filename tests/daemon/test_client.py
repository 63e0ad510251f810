import json
import shutil
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

from sparsescope.daemon import Client, Source
from tests.daemon.rig import DEADLINE, EXAMPLES, FREQUENCY, conforms, running
from tests.tools import lacking


def up_to(client, last):
    """The readings up to number `last`, after which nothing more may be waiting."""
    readings = []
    for reading in client.results(DEADLINE):
        readings.append(reading)
        if reading.seq == last:
            break
    with pytest.raises(TimeoutError):
        next(client.results(0.1))
    return readings


def test_a_reading_has_its_tones_and_a_model_for_any_times(shared_daemon):
    with Client(shared_daemon.publish) as client:
        reading = next(iter(client))
    assert (reading.instrument, reading.status) == ("bench", "ok")
    assert reading.tones[0].frequency == pytest.approx(FREQUENCY, abs=0.05)
    times = np.linspace(0, 0.25, 1001)
    truth = np.cos(2 * np.pi * FREQUENCY * times + 0.3)
    assert reading.model(times) == pytest.approx(truth, abs=0.02)


def test_a_client_can_start_from_a_result_that_it_had(shared_daemon):
    with Client(Source(shared_daemon.publish, shared_daemon.control, after=1)) as client:
        assert [reading.seq for reading in islice(client.results(DEADLINE), 3)] == [2, 3, 4]


@pytest.mark.slow
def test_a_client_cut_off_for_200_results_and_a_restart_gets_each_once(make_daemon, make_relay):
    daemon = make_daemon(measure={"interval": 0}).start()
    cable = make_relay(int(daemon.publish.rpartition(":")[2]))
    with Client(Source(f"tcp://127.0.0.1:{cable.port}", daemon.control)) as client:
        readings = list(islice(client.results(DEADLINE), 3))
        cable.cut()
        cut_at = daemon.ask("status")["seq"]
        daemon.status_when(lambda status: status["seq"] >= cut_at + 200)
        daemon.kill()
        daemon.start()
        cable.mend()
        readings += islice(client.results(DEADLINE), 210)
        last = daemon.settle()["seq"] + 1
        daemon.ask("measure")
        readings += up_to(client, last)
    assert [reading.seq for reading in readings] == list(range(readings[0].seq, last + 1))
    assert {(reading.history_id, reading.missed) for reading in readings} == {
        (readings[0].history_id, 0)
    }


def test_several_daemons_directly_and_through_the_rack_proxy(shared_daemon, make_daemon, free_port):
    daemons = {"bench": shared_daemon, "bench2": make_daemon("bench2").start()}
    rack = f"tcp://127.0.0.1:{free_port()}"
    direct = [Source(daemon.publish, daemon.control, after=0) for daemon in daemons.values()]
    proxied = [Source(rack, daemon.control, name=name, after=0) for name, daemon in daemons.items()]
    with running(sys.executable, EXAMPLES / "rack.py", rack, *(s.publish for s in direct)):
        for sources in (direct, proxied):
            seqs = {name: [] for name in daemons}
            with Client(*sources) as client:
                while min(map(len, seqs.values())) < 5:
                    reading = next(client.results(DEADLINE))
                    seqs[reading.instrument].append(reading.seq)
            assert all(each == list(range(1, len(each) + 1)) for each in seqs.values())


def first_line(*command):
    with running(*command, stdout=subprocess.PIPE, text=True) as example:
        return example.stdout.readline()


@pytest.mark.parametrize("example", ["subscriber.py", "follow.py"])
def test_the_python_examples(shared_daemon, example):
    endpoints = shared_daemon.publish, shared_daemon.control
    _, frequency, _, amplitude = first_line(sys.executable, EXAMPLES / example, *endpoints).split()
    assert (float(frequency), float(amplitude)) == pytest.approx((FREQUENCY, 1), abs=0.05)


def test_the_c_example(shared_daemon, tmp_path):
    has_headers = shutil.which("cc") and not subprocess.call(
        ["cc", "-fsyntax-only", "-include", "zmq.h", "-xc", "/dev/null"]
    )
    if not has_headers:
        lacking("needs a C compiler and libzmq's headers (Debian: gcc libzmq3-dev)")
    program = tmp_path / "subscriber"
    source = EXAMPLES / "subscriber.c"
    subprocess.run(
        ["cc", "-Wall", "-Wextra", "-Werror", source, "-lzmq", "-o", program], check=True
    )
    result = json.loads(first_line(program, shared_daemon.publish))
    assert conforms(result, "result")
    assert result["tones"][0]["frequency_hz"] == pytest.approx(FREQUENCY, abs=0.05)
