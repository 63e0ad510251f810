"""Serves a SCPI `Device` on loopback or a pseudo-terminal, as slowly as a real link."""

import os
import select
import signal
import socket
import threading
import time
import tty
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import Self

from ..errors import SettingError
from . import faults
from .interpreter import Device, Reply

LONGEST_LINE = 65536
PIECE = 16384  # bytes sent at once: 10 ms at a scope's throughput


class Server:
    """Serves from threads of its own, for as long as its `with` block lasts.

    The device's options give the port or link, the latency and throughput, and the link's faults.
    `lines` counts what was received, and `observe`, if set, is called with each line.
    """

    resource: str  # the VISA resource string

    def __init__(self, device: Device) -> None:
        self.device = device
        self.lines = 0
        self.observe: Callable[[str], object] | None = None
        self._options = device.options
        self._options.require_known_quirks({*faults.QUIRKS, *device.quirks})
        self._broken_line, self._break = faults.planned_break(self._options)
        self._blocks_to_stall = int(self._options.quirk_number("stall", 1))
        self.least_gap, self._heard_at = self._options.quirk_number("hasty", 0.02), 0.0
        if identity := self._options.quirks.get("identity"):
            device.identity = identity
        self._lock = threading.Lock()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as self._cleanup:
            # Closing one end of this pair wakes every thread, and they then close what they hold.
            self._stopped, stop = socket.socketpair()
            self._cleanup.callback(self._stopped.close)
            self._cleanup.callback(stop.close)
            if self._options.link is None:
                self._listen(self._options.port)
            else:
                self._open_terminal(self._options.link)
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _listen(self, port: int) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise SettingError(f"cannot listen on port {port} ({reason}): choose another") from None
        self.port: int = listener.getsockname()[1]
        self.resource = f"TCPIP0::127.0.0.1::{self.port}::SOCKET"
        accepting = _start(self._accept, listener, self._stopped.dup())
        self._cleanup.callback(accepting.join)
        self._cleanup.callback(self._stopped.shutdown, socket.SHUT_RDWR)

    def _open_terminal(self, link: Path) -> None:
        ours, theirs = os.openpty()
        self._cleanup.callback(os.close, theirs)  # held open, so that clients can come and go
        tty.setraw(theirs)
        try:
            if link.is_symlink() and not link.exists():
                link.unlink()
            link.symlink_to(os.ttyname(theirs))
        except OSError as error:
            os.close(ours)
            raise SettingError(f"cannot make the link {link}: {error.strerror}") from None
        self._cleanup.callback(link.unlink, missing_ok=True)
        self.resource = f"ASRL{link.absolute()}::INSTR"
        _start(self._converse, ours, self._stopped.dup())

    def _accept(self, listener: socket.socket, stopped: socket.socket) -> None:
        with listener, stopped:
            while _readable(listener.fileno(), stopped):
                client, _ = listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                _start(self._converse, client.detach(), stopped.dup())

    def _converse(self, client: int, stopped: socket.socket) -> None:
        ending = self.device.terminator
        with self._lock:
            self.device.connected()
        left = faults.leftovers(self._options, self.device.identity, ending)
        pending = b""
        with stopped, os.fdopen(client, "rb"), suppress(OSError, faults.HangUp):
            while len(pending) < LONGEST_LINE and _readable(client, stopped):
                if not (received := os.read(client, LONGEST_LINE)):
                    break
                *lines, pending = (pending + received).split(ending)
                for line in lines:
                    for piece in self._exchange(line.decode("latin-1").strip()):
                        _write(client, left + piece)
                        left = b""

    def _exchange(self, line: str) -> Iterator[bytes]:
        began = time.monotonic()
        with self._lock:
            self.lines += 1
            broken = self._break if self.lines == self._broken_line else None
            if self.observe:
                self.observe(line)
            quirks = self._options.quirks
            ignored = (
                broken == "ignore" or "mute" in quirks or (";" in line and "no-joining" in quirks)
            )
            hasty, self._heard_at = began < self._heard_at + self.least_gap, began
            ignored |= hasty and "?" in line and line != "*IDN?"
            replies = [] if ignored else self.device.execute(line)
            if "long-exponents" in quirks and line != "*IDN?":
                replies = [
                    faults.with_long_exponents(r) if isinstance(r, str) else r for r in replies
                ]
            if self._blocks_to_stall and not all(isinstance(reply, str) for reply in replies):
                self._blocks_to_stall -= 1
                broken = broken if self._blocks_to_stall else "stall"
        pieces = _message(replies, self.device.terminator)
        if replies and "stray-bytes" in quirks:
            pieces = iter([b"".join(pieces) + faults.STRAY_BYTES])
        if broken:
            pieces = faults.BREAKS[broken](b"".join(pieces))
        latency = self._options.latency * len(replies)
        return _paced(pieces, began + latency, self._options.throughput)


def serve_until_stopped(device: Device) -> None:
    """Print one line when ready, and return on SIGTERM."""
    stop = threading.Event()
    with Server(device) as server:
        signal.signal(signal.SIGTERM, lambda *_: stop.set())
        print(f"{device.options.model} is ready at {server.resource}", flush=True)
        while not stop.wait(0.1):  # the handler runs only when this thread wakes
            pass


def _start(target: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


def _readable(descriptor: int, stopped: socket.socket) -> bool:
    return select.select([descriptor, stopped.fileno()], [], [])[0] == [descriptor]


def _write(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def _message(replies: list[Reply], terminator: bytes) -> Iterator[bytes]:
    """The replies to one line, joined by semicolons. A block brings its own trailer."""
    parts: list[Iterable[bytes]] = []
    for position, reply in enumerate(replies, 1):
        if isinstance(reply, str):
            reply = reply.encode("latin-1") + (terminator if position == len(replies) else b";")
        parts.append([reply] if isinstance(reply, bytes) else reply)
    return chain.from_iterable(parts)


def _paced(pieces: Iterable[bytes], due: float, throughput: float | None) -> Iterator[bytes]:
    """Keep to a timetable, so that the time taken to compute samples is not added to it."""
    for whole in pieces:
        size = max(1, min(PIECE, int(throughput / 100))) if throughput else max(1, len(whole))
        for start in range(0, len(whole), size):
            piece = whole[start : start + size]
            due += len(piece) / throughput if throughput else 0
            time.sleep(max(0, due - time.monotonic()))
            yield piece
