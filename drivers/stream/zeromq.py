"""Samples in ZeroMQ messages, such as GNU Radio's PUB and PUSH sinks send."""

import re
import struct
from fractions import Fraction
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from ..errors import InstrumentError, SettingError
from .backlog import Backlog
from .source import STEP, ByteSource

QUEUE = 1000  # messages; when so many wait, a publisher starts to drop the next without a word
LULLS = 3  # times that a full queue must run empty: at first more may be waiting behind it
LARGEST_MESSAGE = 1 << 26  # bytes

# With "Pass Tags", GNU Radio starts a message with its first item's number and a count of tags.
_HEADER = struct.Struct("<3xQQ")
_IS_HEADER = re.compile(rb"\xf0\x5f\x01.{7}\0.{2}\0{6}", re.DOTALL)


class Socket(ByteSource):
    def __init__(self, endpoint: str, kind: str, directory: Path, frame_bytes: int) -> None:
        self.name, self.frame_bytes, self._lossy = endpoint, frame_bytes, kind == "sub"
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = socket = self._context.socket(zmq.SUB if self._lossy else zmq.PULL)
        socket.rcvhwm, socket.maxmsgsize, socket.ipv6 = QUEUE, LARGEST_MESSAGE, "[" in endpoint
        if self._lossy:
            socket.subscribe(b"")
        self._monitor = socket.get_monitor_socket(zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED)
        self._hung_up = False
        self._behind = self._lulls = 0  # messages since the queue was last caught up with
        self._numbered: tuple[int, int] | None = None  # the last message's first item, and bytes
        self._item_bytes: Fraction | None = None
        if path := re.fullmatch(r"ipc://([^@].*)", endpoint, re.DOTALL):
            endpoint = f"ipc://{directory / path[1]}"
        try:
            socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise SettingError(f"cannot connect to {self.name}: {error.strerror}") from None

    def pour(self, backlog: Backlog) -> None:
        # Unlike a poll, asking does not give up the interpreter, which is slow to get back.
        if not _has_message(self._socket):
            self._lulls += self._behind >= QUEUE
            if self._behind < QUEUE or self._lulls >= LULLS:
                self._behind = self._lulls = 0
            if not self._socket.poll(round(1000 * STEP)):
                if self._hung_up:
                    raise self._closed()
                self._follow_connection()
                return
        *_key, message = self._socket.recv_multipart()
        self._behind += 1
        self._follow_connection()
        samples = memoryview(message)
        if _IS_HEADER.match(message):
            first, tags = _HEADER.unpack_from(message)
            if tags:  # as for an overflow or a new frequency
                self._numbered = None
                backlog.gap("a stream tag")
                return
            samples = samples[_HEADER.size :]
            if not self._follows(first, len(samples)):
                backlog.gap("a loss of messages")
        elif self._lossy and self._behind > QUEUE:
            backlog.gap("a full queue of messages")
        if len(samples) % self.frame_bytes:
            raise self._broken_sample(backlog, f"ended a message of {len(samples)} bytes")
        if samples:
            backlog.add(samples)

    def _follows(self, first: int, size: int) -> bool:
        """An item may be a number, a sample or a frame. A loss can only make it seem smaller."""
        before, self._numbered = self._numbered, (first, size)
        if before is None or not before[1]:
            return before is None or first == before[0]
        item = Fraction(before[1], first - before[0]) if first > before[0] else Fraction(0)
        known = self._item_bytes or item
        self._item_bytes = max(known, item)
        return item == known and item >= 1 and item.denominator == 1

    def _follow_connection(self) -> None:
        """libzmq reconnects by itself, and would join two senders' messages in one queue."""
        while _has_message(self._monitor):
            connected = recv_monitor_message(self._monitor)["event"] == zmq.EVENT_CONNECTED
            if connected and self._hung_up:
                raise self._closed()
            self._hung_up = not connected

    def _closed(self) -> InstrumentError:
        return InstrumentError(
            f"{self.name} ended the connection, with no whole window left{self.silence()}"
        )

    def silence(self) -> str:
        return ': check that it runs, and that `socket` is "sub" for a PUB or "pull" for a PUSH'

    def close(self) -> None:
        self._context.destroy(linger=0)


def _has_message(socket: "zmq.Socket[bytes]") -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & zmq.POLLIN)
