"""Following daemons from Python: each result once and in order, across reconnects and restarts.

with Client() as client:
    for reading in client:
        print(reading.seq, reading.tones[0].frequency, reading.model([0.0, 1e-3]))
"""

import json
import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Self

import zmq

from ..algo import Channel, Distortion, LockIn, Model, Status, Tone
from .figures import from_json
from .keys import Socket
from .messages import SCHEMA, Message, model_of, topic, warning_codes
from .source import LOCAL, Source
from .stream import MAX_WAITING, Stream

log = logging.getLogger(__name__)

# Heartbeats come each second. A host that lost power never closes its connections, so after
# this many seconds of silence the client makes a new one.
SILENCE = 5.0
_IDENTITY = {"instrument": str, "history_id": str, "seq": int}


@dataclass(frozen=True)
class Reading:
    """A result, with its `message` for the fields not repeated here.

    `missed` counts results just before it that could not be fetched: pruned, or never stored.
    """

    instrument: str
    history_id: str
    seq: int
    time: datetime
    status: Status
    residual: float
    tones: tuple[Tone, ...]
    missed: int
    model: Model = field(repr=False)
    message: Message = field(repr=False)
    floor: float | None = None
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    at: tuple[LockIn, ...] = ()
    distortion: Distortion | None = None
    channels: tuple[Channel, ...] = ()

    @classmethod
    def from_message(cls, message: Message) -> Self:
        distortion = message.get("distortion")
        return cls(
            instrument=message["instrument"],
            history_id=message["history_id"],
            seq=message["seq"],
            time=datetime.fromisoformat(message["time"]),
            status=message["status"],
            residual=_real(message["residual"]),
            tones=tuple(from_json(Tone, tone) for tone in message["tones"]),
            missed=message.get("missed", 0),
            model=model_of(message),
            message=message,
            floor=message.get("floor"),
            warnings=tuple(message.get("warnings", ())),
            warning_codes=warning_codes(message),
            at=tuple(from_json(LockIn, entry) for entry in message.get("at", ())),
            distortion=distortion and from_json(Distortion, distortion),
            channels=tuple(from_json(Channel, entry) for entry in message.get("channels", ())),
        )


class Client:
    """A subscriber to one or more daemons; by default, the one on this machine's usual ports.

    A source may be just a publish endpoint. Use a client from one thread at a time.
    """

    def __init__(self, *sources: Source | str) -> None:
        self._links: deque[_Link] = deque()
        try:
            for source in sources or [LOCAL]:
                self._links.append(_Link(Source(source) if isinstance(source, str) else source))
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[Reading]:
        return self.results()

    def results(self, timeout: float | None = None) -> Iterator[Reading]:
        """Results for ever, or until none has come for `timeout` seconds: a `TimeoutError`."""
        while True:
            deadline = _deadline(timeout)
            while (message := self._receive_by(deadline)) and "tones" not in message:
                pass
            if message is None:
                raise TimeoutError(f"no result came in {timeout:g} s")
            yield Reading.from_message(message)

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next result message or heartbeat (which has a `state`); None after `timeout`."""
        return self._receive_by(_deadline(timeout))

    def close(self) -> None:
        for link in self._links:
            link.socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receive_by(self, deadline: float) -> Message | None:
        while True:
            for _ in range(len(self._links)):
                self._links.rotate()  # so that a busy daemon cannot starve the others
                if message := self._links[0].take():
                    return message
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                return None
            zmq.select([link.socket for link in self._links], [], [], min(remaining, SILENCE / 2))


class _Link:
    """The subscription to one source, which may carry several instruments."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._streams: dict[str, Stream] = {}
        self._heartbeats: dict[str, Message] = {}
        self.socket = self._subscribe()

    def take(self) -> Message | None:
        if message := self._ready():
            return message
        for _ in range(MAX_WAITING // 2):
            if not self.socket.poll(0):
                break
            self._heard = time.monotonic()
            self._sort(self.socket.recv_multipart())
        if time.monotonic() - self._heard > SILENCE:
            self.socket.close()
            self.socket = self._subscribe()
        return self._ready()

    def _ready(self) -> Message | None:
        for stream in self._streams.values():
            if message := stream.take():
                return message
        return self._heartbeats.popitem()[1] if self._heartbeats else None

    def _subscribe(self) -> Socket:
        source = self._source
        socket = source.connect(zmq.SUB, source.publish)
        for kind in ("result", "status"):
            socket.subscribe(topic(kind, source.name) if source.name else f"{kind}/")
        self._heard = time.monotonic()
        return socket

    def _sort(self, frames: list[bytes]) -> None:
        source, message = self._source, _decoded(frames)
        if message is None:
            log.warning(
                "ignored a message from %s that is not of schema %d", source.publish, SCHEMA
            )
            return
        name = message["instrument"]
        if name not in self._streams:
            fetch = partial(self._fetch, name) if source.control else None
            self._streams[name] = Stream(fetch, source.history_id, source.after)
        if frames[0].startswith(b"result/"):
            self._streams[name].add_result(message)
        else:
            self._streams[name].add_heartbeat(message)
            self._heartbeats[name] = message

    def _fetch(self, name: str, history_id: str | None, after: int) -> list[Message]:
        reply = self._source.request("history", after=after, history_id=history_id)
        # A proxy carries other instruments than the one whose control endpoint is known.
        return reply["results"] if reply["instrument"] == name else []


def _decoded(frames: list[bytes]) -> Message | None:
    try:
        _, body = frames
        message: Message = json.loads(body)
        identified = all(isinstance(message[key], kind) for key, kind in _IDENTITY.items())
        return message if identified and message["schema"] == SCHEMA else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def _real(number: float | None) -> float:
    return math.nan if number is None else number
