"""`sparsescope emulate serial-adc`: the board on a pseudo-terminal, with a real line's faults."""

import math
import os
import select
import signal
import socket
import sys
import termios
import time
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..serial_adc.protocol import VERSION, Decoder, Frame, Mode
from .options import EmulatorOptions
from .serial_adc_board import UNO, Board, Signal
from .signals import TRIGGER_QUIRKS, Trigger, as_tones, cosines, require_one_channel_of_tones

DEFAULT_TONES = ((1234.5, 1.0), (11_111.0, 0.5), (27_182.8, 0.25))
DEFAULT_OFFSET = 2.5  # the middle of the range
DAMAGE_BYTES = 2000  # one byte in so many: a batch in fifteen
SHORT_READ_BYTES, SHORT_READ_GAP = 7, 0.0002  # still faster than the codes come
OPEN_POLL = 0.01  # seconds between looks at a pseudo-terminal that nobody has open

RUBBISH = b"\x00\xf8\xc0\xff\xdb\x80boot\r\n\xc0G\x01\xfe"
OTHER_SKETCH = b"temperature: 21.4\r\n"

QUIRKS = {
    **TRIGGER_QUIRKS,
    "no-trigger": "no trigger ever comes",
    "trigger-rate": "[=HZ] triggers come at this rate (200), not at once",
    "reset": "[=S] opening the port resets the board, which is deaf for so long (2)",
    "rubbish": "stray bytes come before the greeting",
    "corrupt": "[=N] changes one byte in N (2000), each way",
    "drop": "[=N] drops one byte in N (2000), each way",
    "repeat": "[=N] repeats one byte in N (2000), each way",
    "short-read": "frames arrive a few bytes at a time",
    "unplug": "[=N] the device vanishes, in mid-frame, after N samples (40)",
    "wrong-firmware": "another sketch answers",
    "version": "[=N] the greeting gives this protocol version (the next)",
    "baud": "[=N] the board runs at this rate (115200), and garbles any other",
}


class _Unplugged(Exception):
    pass


def quirks(_model: str) -> dict[str, str]:
    return QUIRKS


def serve(options: EmulatorOptions) -> None:
    """Print one line when ready, and serve one host after another until SIGTERM."""
    line = _Line(options)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    opening = _terminal(options.link) if options.link else _listener(options.port)
    with opening as (port, hosts), suppress(_Unplugged):
        print(f"{options.model} is ready at {port}", flush=True)
        for host in hosts:
            with suppress(OSError):  # the host has gone
                line.converse(host)


def _tones(options: EmulatorOptions, random: np.random.Generator) -> Signal:
    """Cosines of phase 0 at each trigger or start."""
    tones, trigger = as_tones(options.tones or DEFAULT_TONES), Trigger(options, random)
    offset = DEFAULT_OFFSET if options.offset is None else options.offset

    def volts(seconds: NDArray[np.float64], mode: Mode) -> NDArray[np.float64]:
        if mode is Mode.TRIGGERED:
            seconds = seconds + [trigger.next(late + UNO.spacing * UNO.tick) for late in seconds]
        return offset + cosines(tones, seconds) + random.normal(0, options.noise, len(seconds))

    return volts


class _Line:
    """The board, and all that lies between it and the host."""

    def __init__(self, options: EmulatorOptions) -> None:
        options.require_known_quirks(QUIRKS)
        require_one_channel_of_tones(options)
        number = options.quirk_number
        self._options = options
        self._random = np.random.default_rng(options.seed)
        self._deaf_for = number("reset", 2.0)
        self._last_sample = number("unplug", 40) or math.inf
        self._one_in = {name: number(name, DAMAGE_BYTES) for name in ("corrupt", "drop", "repeat")}
        self._baud = int(number("baud", 115_200))
        if self._baud and not (options.link and hasattr(termios, f"B{self._baud}")):
            raise SettingError("quirk baud needs --link, and a standard rate such as 115200")
        rate = number("trigger-rate", 200.0)
        self._board = Board(
            _tones(options, self._random),
            replace(UNO, version=int(number("version", VERSION + 1) or VERSION) & 0xFF),
            math.inf if "no-trigger" in options.quirks else rate and 1 / rate,
        )
        self._outgoing: deque[tuple[float, bytes]] = deque()  # with the time when each is due

    def converse(self, host: int) -> None:
        """Serve until the host closes its end."""
        os.set_blocking(host, False)
        self._outgoing.clear()
        decoder = Decoder()
        awake = time.monotonic() + self._deaf_for
        # Held back until the host speaks: pyserial discards what comes while it opens a port.
        stray = RUBBISH if "rubbish" in self._options.quirks else b""
        if self._deaf_for:
            self._post(self._board.restart().encode(), awake)

        while (received := self._wait(host)) is not None:
            now = time.monotonic()
            self._post_frames(list(self._board.advance(now)), now)
            if received and now >= awake:
                self._post(stray, now)
                stray = b""
                self._hear(host, decoder, received, now)
            self._flush(host, now)

    def _wait(self, host: int) -> bytes | None:
        """What the host sends before anything else is due, or None if it has gone."""
        due = min(self._board.due(), self._outgoing[0][0] if self._outgoing else math.inf)
        timeout = None if due == math.inf else max(0.0, due - time.monotonic())
        if not select.select([host], [], [], timeout)[0]:
            return b""
        with suppress(BlockingIOError):  # one host left and the next came
            return os.read(host, 4096) or None
        return None

    def _hear(self, host: int, decoder: Decoder, received: bytes, now: float) -> None:
        if "wrong-firmware" in self._options.quirks:
            self._post(OTHER_SKETCH, now)
        elif self._baud and termios.tcgetattr(host)[5] != getattr(termios, f"B{self._baud}"):
            self._post(self._random.bytes(2), now)
        else:
            for frame in decoder.feed(self._damage(received)):
                self._post_frames(self._board.answer(frame, now), now)

    def _post_frames(self, frames: list[Frame], now: float) -> None:
        data = self._damage(b"".join(frame.encode() for frame in frames))
        self._post(data[: len(data) // 2] if self._unplugged else data, now)

    def _post(self, data: bytes, now: float) -> None:
        short = "short-read" in self._options.quirks
        due = max(now + self._options.latency, self._outgoing[-1][0] if self._outgoing else 0)
        while data:
            size = int(self._random.integers(1, SHORT_READ_BYTES + 1)) if short else len(data)
            piece, data = data[:size], data[size:]
            due += short * SHORT_READ_GAP + len(piece) / (self._options.throughput or math.inf)
            self._outgoing.append((due, piece))

    def _flush(self, host: int, now: float) -> None:
        while self._outgoing and self._outgoing[0][0] <= now:
            with suppress(BlockingIOError):  # a wire does not wait for a host that is not reading
                os.write(host, self._outgoing.popleft()[1])
        if self._unplugged:
            raise _Unplugged

    @property
    def _unplugged(self) -> bool:
        return self._board.samples >= self._last_sample

    def _damage(self, data: bytes) -> bytes:
        def hit(fault: str) -> NDArray[np.bool_]:
            one_in = self._one_in[fault]
            return self._random.random(len(data)) < (one_in and 1 / one_in)

        if not any(self._one_in.values()):
            return data
        flips = self._random.integers(1, 256, len(data), np.uint8) * hit("corrupt")
        copies = 1 + hit("repeat") - hit("drop")
        return np.repeat(np.frombuffer(data, np.uint8) ^ flips, copies).tobytes()


@contextmanager
def _terminal(link: Path) -> Iterator[tuple[str, Iterator[int]]]:
    """A pseudo-terminal behind a link, and our end of it each time that a host opens it."""
    ours, theirs = os.openpty()
    device = Path(os.ttyname(theirs))
    tty.setraw(theirs)
    os.close(theirs)  # so that a hang-up shows while no host has it open

    def hosts() -> Iterator[int]:
        watch = select.poll()
        watch.register(ours, select.POLLHUP)
        while True:
            while watch.poll(0):
                time.sleep(OPEN_POLL)
            yield ours

    with os.fdopen(ours, "rb"):
        try:
            if link.is_symlink() and (not link.exists() or link.readlink().parent == device.parent):
                link.unlink()  # left by an emulator that was killed
            link.symlink_to(device)
        except OSError as error:
            raise SettingError(f"cannot make the link {link}: {error.strerror}") from None
        try:
            yield str(link), hosts()
        finally:
            with suppress(OSError):
                if link.readlink() == device:
                    link.unlink()


@contextmanager
def _listener(port: int) -> Iterator[tuple[str, Iterator[int]]]:
    """A pyserial URL on loopback, and each connection to it."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise SettingError(f"port {port} is not free ({error.strerror}): choose another") from None

    def hosts() -> Iterator[int]:
        while True:
            with listener.accept()[0] as host:
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                yield host.fileno()

    with listener:
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}", hosts()
