"""A SCPI conversation over any VISA resource, in which every exchange ends within a deadline.

Replies are framed here and not by PyVISA: a block is read by its length, and whatever trailer
follows it is skipped before the next reply. After an error the conversation may be out of step,
so close the link and open a new one. Only `optional` and a retry recover by themselves.
"""

import json
import re
import secrets
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from ._numbers import parse_number
from ._visa import Port
from .errors import InstrumentError
from .transcript import OBSERVED_QUERY, PLAYBACK_MARK, Exchange, Transcript

__all__ = ["Link", "NoReply", "parse_number", "send_unheard"]

T = TypeVar("T")

LONGEST_TEXT = 1 << 26  # a meter's whole memory, as text
BLOCK_SLACK = 4096  # bytes beyond those expected that are read, for the caller to judge
GREETINGS = 3  # unanswered *IDN? queries, which share one timeout
LONGEST_BACKLOG = 6  # timeouts spent discarding old replies: 24 MB takes a Rigol 15 s
# A query that may go unanswered is given this many usual latencies, and at least so long.
PATIENCE_LATENCIES, LEAST_PATIENCE = 10, 0.5

_HEADER = b"*IDN "  # before a LeCroy's identity, until headers are switched off
_IDENTITY = re.compile(rb"[*A-Za-z][ -~]*,[ -~]*")
_STRAY = bytes([*range(0x20), *range(0x7F, 0x100)])  # no reply begins with one of these
_BLOCK_PREFIX = re.compile(rb"[A-Za-z0-9_:, ]{0,40}")  # such as "C1:WF DAT2,"


class NoReply(InstrumentError):
    """Nothing at all answered a query."""


class Link:
    """An open connection, whose instrument has given its `identity`.

    Methods take any commands followed by one query. They go as one line once `try_joining` has
    shown that the instrument understands that, so start a command at the root if it has one.
    """

    def __init__(
        self,
        resource: str,
        *,
        backend: str = "@py",
        timeout: float = 5.0,
        baud_rate: int | None = None,
        transcript: Transcript | None = None,
    ) -> None:
        self.resource, self.timeout = resource, timeout
        self.identity = ""
        self.terminator: str | None = None  # LF, or CR LF if the instrument needs it
        self.in_step = False  # whether every query so far has had its reply
        self.joins = False
        self.pace = 0.0  # the least seconds from one line to the next
        # For an instrument that drops queries: ask once more, and keep at least this pace after.
        self.pace_after_loss: float | None = None
        self._transcript = transcript
        self._observe: Callable[[float], float] = float
        self._sent_at = 0.0
        self._patience = timeout  # for the first byte of a reply
        self._latencies: deque[float] = deque(maxlen=15)
        self._buffer = bytearray()
        self._query, self._began, self._received = "", 0.0, 0  # of the exchange under way
        self._port = Port(resource, backend, timeout, baud_rate)
        self.serial = self._port.serial
        try:
            self.synchronise()
            self.seed = self._begin_observing()
        except BaseException:
            self.close()
            raise
        self.terminator = "\n"

    def _begin_observing(self) -> int | None:
        """Record timings or play them back, if either is wanted, and give their seed."""
        greeting = self.latency
        if self.identity.endswith(PLAYBACK_MARK):
            recorded = iter(self.ask_for(json.loads, OBSERVED_QUERY))
            self._observe = lambda value: float(next(recorded, value))
        elif self._transcript:
            self._observe = self._transcript.observe
        else:
            return None
        self._latencies.clear()
        self._latencies.append(self._observe(greeting))
        return int(self._observe(secrets.randbits(32)))

    def now(self) -> float:
        """The clock for any decision about what to send, since a playback must repeat them."""
        return self._observe(time.monotonic())

    @property
    def latency(self) -> float:
        """The usual seconds from a query to its short reply."""
        return statistics.median_low(self._latencies)

    def close(self) -> None:
        """Never raises, and is safe to repeat."""
        self.in_step = False
        self._port.close()

    def try_joining(self, harmless: str, query: str = "*IDN?") -> None:
        """Find out whether a command and a query can share a line.

        Give a query that is sure of an answer. After old replies, a greeting's answer may still be
        on its way, and would pass for the answer to `*IDN?`.
        """
        self.joins = True
        self.joins = self.optional(lambda: self.ask(harmless, query)) is not None

    def write(self, *commands: str) -> None:
        """Send each command on a line of its own, so that one refusal does not lose the rest."""
        for command in commands:
            self._send(command, self.terminator or "\r\n")

    def ask(self, *commands: str) -> str:
        return self._persistently(lambda: self._ask(commands))

    def _ask(self, commands: tuple[str, ...]) -> str:
        with self._exchange(commands):
            reply = self._line()
            while reply.removeprefix(_HEADER) == self.identity.encode() and commands[-1] != "*IDN?":
                self._received = 0  # that answered a greeting, so this reply has yet to begin
                reply = self._line()
            if not (reply.isascii() and reply.decode().isprintable()):
                raise self.bad_reply(commands[-1], reply, "text was expected")
        self._latencies.append(self._observe(time.monotonic() - self._began))
        return reply.decode()

    def ask_for(self, parse: Callable[[str], T], *commands: str) -> T:
        """The parsed reply. A `ValueError` becomes an error that shows the query and the reply."""
        reply = self.ask(*commands)
        try:
            return parse(reply)
        except ValueError as error:
            raise self.bad_reply(commands[-1], reply, str(error)) from None

    def ask_number(self, *commands: str, unit: str | None = None) -> float:
        return self.ask_for(lambda reply: parse_number(reply, unit), *commands)

    def ask_block(
        self,
        *commands: str,
        size: int,
        most: int = 0,
        length: Callable[[int], int] = lambda declared: declared,
    ) -> bytes:
        """The payload of a block that should hold `size` bytes, but may hold fewer or up to `most`.

        `length` corrects the header of an instrument that miscounts.
        """
        return self._persistently(lambda: self._ask_block(commands, size, most, length))

    def _ask_block(
        self, commands: tuple[str, ...], size: int, most: int, length: Callable[[int], int]
    ) -> bytes:
        with self._exchange(commands):
            declared = self._block_header(size)
            if declared is None:
                payload = self._take(size)
                if self._take(1) not in b"\r\n":
                    raise self.bad_reply(commands[-1], payload, f"only {size} bytes were expected")
                return payload
            if declared > max(size, most) + BLOCK_SLACK:
                raise self.bad_reply(commands[-1], f"{declared} bytes", f"{size} were expected")
            return self._take(length(declared))

    def optional(self, exchange: Callable[[], T]) -> T | None:
        """The outcome of an exchange that the instrument may ignore, or None if it does."""
        patience = max(LEAST_PATIENCE, PATIENCE_LATENCIES * self.latency)
        retries, self.pace_after_loss = self.pace_after_loss, None
        try:
            with self.patience(min(patience, self.timeout)):
                return exchange()
        except NoReply:
            only_late = self.synchronise()
        finally:
            self.pace_after_loss = retries
        return exchange() if only_late else None

    def _persistently(self, exchange: Callable[[], T]) -> T:
        try:
            return exchange()
        except NoReply as silence:
            if self.pace_after_loss is None:
                raise
            self.pace = max(self.pace, self.pace_after_loss)
            try:
                self.synchronise()
            except InstrumentError:
                raise silence from None
        return exchange()

    @contextmanager
    def patience(self, seconds: float) -> Iterator[None]:
        """Wait so long, instead of the timeout, for replies to begin."""
        before, self._patience = self._patience, seconds
        try:
            yield
        finally:
            self._patience = before

    def bad_reply(self, query: str, reply: str | bytes, problem: str) -> InstrumentError:
        self.in_step = False
        shown = f"{reply[:60]!r}{'...' if len(reply) > 60 else ''}"
        return InstrumentError(f"{self.resource} answered {query} with {shown}, but {problem}")

    def synchronise(self) -> bool:
        """Discard old replies until `*IDN?` gets the same answer twice. Say if there were any."""
        give_up = time.monotonic() + LONGEST_BACKLOG * self.timeout
        unanswered, last, discarded = 0, None, False
        while unanswered < GREETINGS and time.monotonic() < give_up:
            # CR LF suits every instrument that keeps to IEEE 488.2, and a Red Pitaya needs it.
            ending = self.terminator or ("\n" if unanswered == 1 else "\r\n")
            if last and b"\n" not in self._buffer:  # stray bytes, after the end of an identity
                self._buffer.clear()
            self._send("*IDN?", ending)
            began = time.monotonic()
            identity, clean = self._next_identity(self.timeout / GREETINGS, give_up)
            if identity and clean and identity == last:
                self._latencies.append(self._observe(time.monotonic() - began))
                self.identity, self.in_step = identity.removeprefix(_HEADER).decode(), True
                return discarded
            discarded |= not clean
            if identity or not clean:
                self.terminator = ending
            if identity is None:
                unanswered += 1
                self._port.clear()
            last = identity
        raise InstrumentError(
            f"{self.resource} does not answer *IDN?: check that this is its SCPI port, that remote "
            "control is switched on and that no other program holds it"
        )

    def _next_identity(self, quiet: float, give_up: float) -> tuple[bytes | None, bool]:
        """The next line that could be an identity, and whether nothing else came."""
        clean = True
        while time.monotonic() < give_up:
            *lines, rest = self._buffer.split(b"\n")
            for position, line in enumerate(line.lstrip(_STRAY).strip() for line in lines):
                if _IDENTITY.fullmatch(line):
                    self._buffer = bytearray(b"\n").join([*lines[position + 1 :], rest])
                    return bytes(line), clean
                clean = clean and not line
            received = self._arrivals(1, quiet)
            self._buffer = rest[-BLOCK_SLACK:] + received
            if not received:
                break
        clean = clean and not self._buffer.strip()
        self._buffer.clear()
        return None, clean

    @contextmanager
    def _exchange(self, commands: tuple[str, ...]) -> Iterator[None]:
        self._query, self._received = commands[-1], 0
        was_in_step, self.in_step = self.in_step, False
        self._buffer.clear()  # whatever came after the last reply cannot answer this query
        self._port.discard_tail()
        self.write(*([";".join(commands)] if self.joins else commands))
        self._began = time.monotonic()
        yield
        self.in_step = was_in_step

    def _send(self, line: str, ending: str) -> None:
        if (early := self._sent_at + self.pace - time.monotonic()) > 0:
            time.sleep(early)
        self._sent_at = time.monotonic()
        if self._transcript:
            self._transcript.exchanges.append(Exchange(sent=line))
        self._port.send((line + ending).encode("ascii"))

    def _arrivals(self, wanted: int, seconds: float) -> bytes:
        if not self._transcript:
            return self._port.receive(wanted, seconds)
        exchange = self._transcript.exchanges[-1]
        try:
            data = self._port.receive(wanted, seconds)
        except InstrumentError:
            exchange.closed = True
            raise
        exchange.hear(data)
        return data

    def _receive(self, wanted: int) -> None:
        """Add to the buffer. A reply may pause for a timeout, but may not crawl."""
        begun = self._received > 0
        allowed = self._patience + begun * self.timeout + self._received / self._port.slowest
        left = self._began + allowed - time.monotonic()
        seconds = min(left, self.timeout) if begun else left
        data = self._arrivals(wanted, max(seconds, 0)) if left > -self.timeout else b""
        self._buffer += data
        self._received += len(data if begun else data.lstrip(_STRAY))
        if data:
            return
        if begun:
            raise InstrumentError(
                f"{self.resource} stalled {self._received} bytes into its reply to {self._query}: "
                "check the link, or raise `timeout`"
            )
        raise NoReply(
            f"{self.resource} did not answer {self._query} within {self._patience:g} s: check the "
            "link, or raise `timeout`"
        )

    def _skip_trailers(self, wanted: int) -> None:
        while not (rest := self._buffer.lstrip(_STRAY)):
            self._buffer.clear()
            self._receive(wanted)
        self._buffer = rest
        self._received = max(self._received, len(rest))

    def _take(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._receive(count - len(self._buffer))
        taken = bytes(self._buffer[:count])
        del self._buffer[:count]
        return taken

    def _line(self) -> bytes:
        self._skip_trailers(1)
        searched = 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            if searched > LONGEST_TEXT:
                raise self.bad_reply(self._query, bytes(self._buffer[:99]), "it never ended")
            self._receive(1)
        return self._take(end + 1).strip()

    def _block_header(self, size: int) -> int | None:
        """The length that a block declares, or None for an indefinite one (`#0`)."""
        self._skip_trailers(1 if self._port.stream else size)
        prefix = b""
        while (byte := self._take(1)) != b"#":
            prefix += byte
            if not _BLOCK_PREFIX.fullmatch(prefix):
                raise self.bad_reply(self._query, prefix + self._buffer, "a block was expected")
        width = self._take(1)
        if width == b"0":
            return None
        digits = self._take(int(width, 16)) if re.fullmatch(rb"[1-9A-Fa-f]", width) else b""
        if not digits.isdigit():
            raise self.bad_reply(self._query, b"#" + width + digits, "a length was expected")
        return int(digits)


def send_unheard(
    resource: str, commands: str, *, backend: str, timeout: float, baud_rate: int | None
) -> None:
    """Send terminated commands on a new connection, to an instrument that may not answer."""
    port = Port(resource, backend, timeout, baud_rate)
    try:
        port.clear()
        port.send(commands.encode("ascii"))
    finally:
        port.close()
