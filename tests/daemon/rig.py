"""The installed daemon in a folder of its own, and bare ZeroMQ peers for it."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import zmq

from sparsescope.daemon import NoAnswer, Source
from tests.ports import unused_endpoints

COMMAND = str(Path(sys.executable).with_name("sparsescope"))
EXAMPLES = Path(__file__).parents[2] / "examples"
DEADLINE = 60  # for anything that should take a moment, on a loaded machine
SCHEMA = json.loads((files("sparsescope.daemon") / "messages.schema.json").read_text())

# A record so short that it is read whole, in a few milliseconds.
FREQUENCY = 123.4
QUICK = {
    "instrument": {
        "driver": "sim",
        "tones": [{"frequency": FREQUENCY, "amplitude": 1.0, "phase": 0.3}],
        "noise": 0.01,
        "tick": 1e-3,
    },
    "measure": {"duration": 0.256, "tones": 2, "interval": 0.02},
}


def conforms(message, kind):
    jsonschema.validate(message, {"$ref": f"#/$defs/{kind}", "$defs": SCHEMA["$defs"]})
    return True


def numbers(messages):
    return [(message["history_id"], message["seq"]) for message in messages]


def until(condition, timeout=DEADLINE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"still false after {timeout} s")
        time.sleep(0.01)
    return value


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write_config(path, tables):
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()))
    return path


@contextmanager
def running(*command, **options):
    """A child process, killed at the end if it is still there."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def in_namespaces(flags, *command):
    """The command, as root of new namespaces in which it may mount or change the network."""
    unshare = ["unshare", "--map-root-user", *flags.split()]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("needs unshare, and leave to make namespaces")
    return [*unshare, *map(str, command)]


class Daemon:
    """Each keyword is a table, laid over the quick configuration unless it names a driver."""

    def __init__(self, folder, name="bench", **tables):
        folder.mkdir(exist_ok=True)
        self.publish, self.control = unused_endpoints()
        self.config, self.history = folder / f"{name}.toml", folder / f"{name}.sqlite3"
        self.source = Source(self.publish, self.control)
        self.tables = QUICK | {"zmq": {"publish": self.publish, "control": self.control}}
        self.process = None
        self._log = folder / f"{name}.log"
        self.edit(**tables)

    def edit(self, **tables):
        for key, table in tables.items():
            is_whole = not isinstance(table, dict) or "driver" in table
            self.tables[key] = table if is_whole else self.tables.get(key, {}) | table
        write_config(self.config, self.tables)

    def launch(self, **environment):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [COMMAND, "serve", self.config], stderr=log, env=os.environ | environment
            )
        return self

    def start(self, **environment):
        self.launch(**environment)
        until(self._answers)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(DEADLINE)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def ask(self, op, **fields):
        return self.source.request(op, timeout=DEADLINE, **fields)

    def status_when(self, condition):
        return until(lambda: condition(status := self.ask("status")) and status)

    def play(self, *tones):
        """Change the simulator's tones, each given as (frequency, amplitude)."""
        self.edit(instrument={"tones": [{"frequency": f, "amplitude": a} for f, a in tones]})
        self.ask("reload")

    def settle(self):
        """Pause, and return the status once the last result is out."""
        self.ask("pause")
        self.status_when(lambda status: not status["measuring"])
        return self.ask("status")

    @property
    def log(self):
        return self._log.read_text()

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return self.source.request("status", timeout=0.25)
        except NoAnswer:
            return None


class Subscriber:
    """A bare SUB socket, as a user's ten lines would have it."""

    def __init__(self, endpoint, topic="result/"):
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.linger, self.socket.rcvhwm, self.socket.reconnect_ivl = 0, 0, 10
        self.socket.connect(endpoint)
        self.socket.subscribe(topic)

    def next(self, condition=lambda _: True):
        deadline = time.monotonic() + DEADLINE
        while time.monotonic() < deadline and self.socket.poll(DEADLINE * 1000):
            self.topic, body = self.socket.recv_multipart()
            message = json.loads(body.decode(), parse_constant=pytest.fail)
            if condition(message):
                return message
        pytest.fail("no such message came")

    def fresh(self):
        return self.next(lambda message: not message["replayed"])

    def drain(self):
        messages = []
        while self.socket.poll(0):
            messages.append(self.next())
        return messages
