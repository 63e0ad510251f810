from contextlib import ExitStack, closing

import pytest

from sparsescope.daemon.cli import main
from tests.daemon.relay import Relay
from tests.daemon.rig import Daemon, Subscriber


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.sqlite3"


@pytest.fixture
def make_daemon(tmp_path, cleanup):
    def make(name="bench", **tables):
        daemon = Daemon(tmp_path, name, **tables)
        cleanup.callback(daemon.kill)
        return daemon

    return make


@pytest.fixture(scope="module")
def shared_daemon(tmp_path_factory):
    """One for the tests of a module that leave it as they found it."""
    daemon = Daemon(tmp_path_factory.mktemp("shared"))
    try:
        daemon.start().status_when(lambda status: status["seq"] >= 3)
        yield daemon
    finally:
        daemon.kill()


@pytest.fixture
def subscribe(cleanup):
    def make(endpoint, topic="result/"):
        subscriber = Subscriber(endpoint, topic)
        cleanup.callback(subscriber.socket.close)
        return subscriber

    return make


@pytest.fixture
def make_relay(cleanup):
    return lambda port: cleanup.enter_context(closing(Relay(port)))


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, for its exit status, output and errors."""
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())
