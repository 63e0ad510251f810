"""A real daemon that nobody else can reach, and that leaves nothing behind."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import zmq

from .client import Client
from .endpoints import free_endpoints
from .errors import NoAnswer
from .messages import Message
from .source import Source

_SERVE = "from sparsescope.daemon.cli import main; raise SystemExit(main())"
_OF_A_SERVICE = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "STATE_DIRECTORY")  # not for this daemon
_RESULT_SECONDS = 120.0  # it takes about one, but the machine may be busy
_STOP_SECONDS = 5.0


@dataclass(frozen=True)
class PrivateDaemon:
    config: Path
    endpoint: str
    process: "subprocess.Popen[bytes]"
    log: Path
    control: str | None = None

    @property
    def source(self) -> Source:
        return Source(self.endpoint, self.control)

    def change_to(self, settings: str) -> None:
        _write(self.config, settings, self.source)
        self.source.request("reload")

    def last_words(self) -> str:
        return self.log.read_text(errors="replace").strip().rpartition("\n")[2]

    def first_result(self) -> Message:
        deadline = time.monotonic() + _RESULT_SECONDS
        with Client(self.endpoint) as client:
            while self.process.poll() is None and time.monotonic() < deadline:
                message = client.receive(0.1) or {}
                if "tones" in message:
                    return message
                if message.get("last_error"):
                    raise NoAnswer(f"the daemon could not measure: {message['last_error']}")
        raise NoAnswer(f"the daemon published no result; its log ends: {self.last_words()}")


@contextmanager
def private_daemon(settings: str) -> Iterator[PrivateDaemon]:
    """Run `sparsescope serve` on a configuration that lacks [zmq], in a temporary folder."""
    with TemporaryDirectory(prefix="sparsescope-") as name:
        folder = Path(name).absolute()
        config, log = folder / "daemon.toml", folder / "daemon.log"
        source = Source(*_endpoints(folder))
        _write(config, settings, source)
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE, "serve", config],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={key: value for key, value in os.environ.items() if key not in _OF_A_SERVICE},
            )
        try:
            yield PrivateDaemon(config, source.publish, process, log, source.control)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _write(config: Path, settings: str, source: Source) -> None:
    publish, control = json.dumps(source.publish), json.dumps(source.control)
    config.write_text(f"{settings}\n[zmq]\npublish = {publish}\ncontrol = {control}\n")


def _endpoints(folder: Path) -> tuple[str, str]:
    """Sockets in the folder if its name allows them, or else free loopback ports."""
    publish, control = str(folder / "publish"), str(folder / "control")
    if control.isascii() and len(control) < zmq.IPC_PATH_MAX_LEN:
        return f"ipc://{publish}", f"ipc://{control}"
    return free_endpoints()
