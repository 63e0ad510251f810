import json
import threading

import pytest
import zmq

from sparsescope.daemon.private_daemon import private_daemon
from sparsescope.daemon.views.demonstration import faults, settings
from tests.views.examples import at, result, tone
from tests.views.terminals import on_a_terminal


@pytest.fixture(scope="module")
def daemon():
    with private_daemon(settings(seed=1)) as daemon:
        daemon.first_result()
        yield daemon.endpoint


@pytest.fixture
def publisher():
    """Start a stand-in daemon that greets its first subscriber with these messages."""
    threads = []

    def greet(socket, messages):
        if socket.poll(120_000):
            for message in messages:
                kind = b"status/" if "state" in message else b"result/"
                socket.send_multipart([kind + b"bench/", json.dumps(message).encode()])

    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:

        def start(*messages):
            port = socket.bind_to_random_port("tcp://127.0.0.1")
            threads.append(threading.Thread(target=greet, args=(socket, messages)))
            threads[-1].start()
            return f"tcp://127.0.0.1:{port}"

        yield start
        for thread in threads:
            thread.join()


def test_json_lines_from_two_daemons(run, daemon, publisher):
    other = result(tone(1e6))
    done = run("watch", daemon, publisher(other), "--json", "--count", 2)
    results = {one["instrument"]: one for one in map(json.loads, done.stdout.splitlines())}
    assert done.returncode == 0
    assert faults(results["demo"]) == []
    assert results["bench"] == other


def test_piped_lines_are_plain_and_a_bad_message_is_passed_over(run, publisher):
    bad = result(tone(1e6), seq=1, model=None)
    good = result(tone(1e6), seq=2, time=at(0), warnings=["a\x1b[2Jb"])
    done = run("watch", publisher(bad, good), "--count", 1)
    assert done.stdout == (
        "2026-12-21T10:00:00.000Z bench #2 ok, residual 1.4%; 1.000000000 MHz 1.0000 V; "
        "warning: a\\x1b[2Jb\n"
    )
    assert "ignored a message" in done.stderr


@pytest.mark.parametrize(("encoding", "doubt"), [("utf-8", "±"), ("ascii", "+/-")])
def test_the_live_view_leaves_the_terminal_as_it_was(sparsescope, daemon, encoding, doubt):
    status, shown = on_a_terminal([sparsescope, "watch", daemon], until="Drift", encoding=encoding)
    assert status == 0
    assert all(word in shown for word in ("demo", "running", "12.34567", doubt, "ago"))
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # the cursor is back


def test_no_daemon_and_no_endpoint(run, free_port):
    done = run("watch", f"tcp://127.0.0.1:{free_port()}", "--timeout", 0.2)
    assert (done.returncode, "no result from" in done.stderr) == (1, True)
    done = run("watch", "bench.toml")
    assert (done.returncode, "is not an endpoint" in done.stderr) == (2, True)
