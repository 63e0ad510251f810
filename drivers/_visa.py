"""Bytes to and from a VISA resource, with the traps of each kind of link dealt with."""

import select
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import pyvisa
from pyvisa.constants import VI_TRUE, ResourceAttribute, SerialTermination, StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from .errors import InstrumentError, SettingError

SOCKET_READ = 4096  # pyvisa-py takes no more at a time, and buffers nothing if asked for no more
SERIAL_READ = 256  # a quarter of a second at 9600 baud
# Room to spare, since pyvisa-py misses the end of a message that exactly fills its buffer.
MESSAGE_SPARE = 65536
FRAMING = 64  # bytes round a payload, at most
LONGEST_TAIL = 16  # bytes; more are a reply, which must not be cut in two
SLOWEST_NETWORK = 20_000  # bytes a second, below which a transfer counts as stalled
SLOWEST_SERIAL = 100


class _ClosableSocket(socket.socket):
    """pyvicp 1.1.0 would read for ever from a peer that has closed."""

    def recv_into(self, *arguments: Any, **keywords: Any) -> int:
        if not (count := super().recv_into(*arguments, **keywords)):
            raise ConnectionError("the instrument closed the connection")
        return count


class Port:
    """An open resource. Every failure is an `InstrumentError` or a `SettingError`."""

    def __init__(self, name: str, backend: str, timeout: float, baud_rate: int | None) -> None:
        self.name = name
        self._resource = _open(name, backend, timeout)
        self._timeout = timeout
        self.serial = isinstance(self._resource, SerialInstrument)
        self.stream = self.serial or isinstance(self._resource, TCPIPSocket)
        self.slowest = SLOWEST_SERIAL if self.serial else SLOWEST_NETWORK
        self._socket = _backend_socket(self._resource)
        session = _backend_session(self._resource)
        self._vxi11_piece: int | None = getattr(session, "max_recv_size", None)
        self._vicp = type(session).__name__ == "TCPIPInstrVicp"
        try:
            with self._failures():
                self._configure(baud_rate)
        except BaseException:
            self.close()
            raise

    def _configure(self, baud_rate: int | None) -> None:
        resource = self._resource
        resource.read_termination = None  # a payload may hold any byte
        if isinstance(resource, SerialInstrument):
            resource.end_input = SerialTermination.none
            if baud_rate:
                resource.baud_rate = baud_rate
        elif self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif self._vicp:
            client = _backend_session(resource).interface
            client._socket = _ClosableSocket(fileno=client._socket.detach())
        elif self.stream:
            with suppress(Exception):  # backends refuse with errors of their own
                resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, VI_TRUE)

    def send(self, data: bytes) -> None:
        with self._failures():
            self._resource.timeout = 1000 * self._timeout
            self._resource.write_raw(data)

    def receive(self, wanted: int, seconds: float) -> bytes:
        """What arrives next, or nothing after so long. At least `wanted` bytes are to come."""
        with self._failures():
            try:
                if self._socket:
                    return self._receive_from_socket(self._socket, seconds)
                if not self.stream:
                    self._resource.timeout = 1000 * (seconds + wanted / self.slowest / 10)
                    return self._receive_from_message(wanted)
                self._resource.timeout = max(1, 1000 * seconds)
                most = SERIAL_READ if self.serial else SOCKET_READ
                return self._resource.read_bytes(min(wanted, most))
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
            except TimeoutError:  # as VICP has it
                pass
            return b""

    def _receive_from_message(self, wanted: int) -> bytes:
        """pyvisa-py shortens the timeout with each piece of a VXI-11 read, so ask for one piece."""
        piece = self._vxi11_piece
        if not piece:
            return self._resource.read_raw(wanted + MESSAGE_SPARE)
        if wanted + FRAMING > piece:  # leave a byte, so that the trailer is not left unread alone
            piece = min(piece, max(1, wanted - 1))
        return self._resource.read_bytes(piece, chunk_size=piece, break_on_termchar=True)

    def _receive_from_socket(self, peer: socket.socket, seconds: float) -> bytes:
        """Look before reading: pyvisa-py spins on a closed peer, and waits out any trickle."""
        if hasattr(socket, "TCP_QUICKACK"):  # spares us the instrument's own Nagle stall
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        if not select.select([peer], [], [], seconds)[0]:
            return b""
        waiting = len(peer.recv(SOCKET_READ, socket.MSG_PEEK))
        if not waiting:
            raise ConnectionError("the instrument closed the connection")
        return self._resource.read_bytes(waiting)

    def discard_tail(self) -> None:
        """Drop the few bytes that may wait on a socket after a block has been read by length."""
        if self._socket:
            with self._failures():
                waiting = select.select([self._socket], [], [], 0)[0]
                tail = self._socket.recv(FRAMING, socket.MSG_PEEK) if waiting else b""
                if 0 < len(tail) < LONGEST_TAIL:
                    self._socket.recv(len(tail))

    def clear(self) -> None:
        """Abort whatever the instrument is doing, on the links that can."""
        # On a closed socket it would never return, and pyvicp may sleep for 100 s in it.
        if not (self.stream or self._vicp):
            with suppress(Exception):
                self._resource.clear()

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each backend and protocol has errors of its own
            raise InstrumentError(
                f"the link to {self.name} failed ({_reason(error)}): check the address, the "
                "cable and that no other program holds the instrument"
            ) from error


def _open(name: str, backend: str, timeout: float) -> MessageBasedResource:
    try:
        # Managers are shared within a process, so this one is never closed.
        manager = pyvisa.ResourceManager(backend)
    except (OSError, ValueError) as error:
        raise SettingError(
            f'cannot load the VISA backend {backend!r} ({_reason(error)}): install it, or use "@py"'
        ) from None
    bad_name = SettingError(
        f"{name!r} is not a VISA resource: write one such as TCPIP0::HOST::5025::SOCKET"
    )
    if backend == "@py":  # other backends also take aliases
        try:
            port = getattr(pyvisa.rname.parse_resource_name(name), "port", "0")
        except ValueError:
            raise bad_name from None
        if not (port.isdecimal() and int(port) < 65536):
            raise bad_name
    try:
        with warnings.catch_warnings(action="ignore"):
            resource = manager.open_resource(name, open_timeout=round(1000 * timeout))
    except Exception as error:  # pyvisa-py raises plain Exception, among others
        if getattr(error, "error_code", None) == StatusCode.error_invalid_resource_name:
            raise bad_name from None
        kind = SettingError if "install" in str(error).lower() else InstrumentError
        raise kind(f"cannot open {name}: {_reason(error)}") from error
    if not isinstance(resource, MessageBasedResource):
        resource.close()
        raise bad_name
    return resource


def _backend_session(resource: MessageBasedResource) -> Any:
    """pyvisa-py's own object for a resource, or None with another backend."""
    return cast(dict[int, object], getattr(resource.visalib, "sessions", {})).get(resource.session)


def _backend_socket(resource: MessageBasedResource) -> socket.socket | None:
    """The socket behind pyvisa-py's SOCKET resource, which has no public way to stop Nagle."""
    interface = getattr(_backend_session(resource), "interface", None)
    return interface if isinstance(interface, socket.socket) else None


def _reason(error: Exception) -> str:
    return " ".join((getattr(error, "strerror", None) or str(error) or repr(error)).split())
