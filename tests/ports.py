"""Loopback ports that stay free until a test's daemon has started, or while it restarts.

One that the system picks could meanwhile go to any other connection. These lie under the range that
it picks from, and each of pytest's workers has its own.
"""

import os
import socket
from contextlib import suppress
from itertools import count

_FIRST, _EACH, _WORKERS = 12_000, 1000, 20
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % _WORKERS
_TURNS = count(os.getpid() * 97)  # so that two runs at once start far apart


def unused_port():
    for _ in range(_EACH):
        port = _FIRST + _WORKER * _EACH + next(_TURNS) % _EACH
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("every port of this worker is in use")


def unused_endpoints():
    return [f"tcp://127.0.0.1:{unused_port()}" for _ in ("publish", "control")]
