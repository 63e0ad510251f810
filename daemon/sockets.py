"""The daemon's sockets, and who may connect to them.

Neither ever waits for a peer. A subscriber that stops reading loses messages once its queue is
full, sees the gap in `seq`, and can fetch what it lost from the history.
"""

import errno
import logging
import os
import socket
from contextlib import suppress
from pathlib import Path

import zmq
from zmq.utils import z85

from ..drivers import SettingError
from . import places
from .config import Config
from .endpoints import ipc_path, is_ipv6
from .keys import KeyPair, Socket, key_pair, public_key

log = logging.getLogger(__name__)

SUBSCRIBER_QUEUE = 256  # messages, of which all subscribers share one copy
CONTROL_QUEUE = 8  # requests, and replies, for each peer
MAX_SUBSCRIPTION_BYTES = 1024  # and CURVE's handshake; libzmq hangs up on anything larger
MAX_CONTROL_FRAME_BYTES = 1 << 20
LINGER_MS = 200  # for the last messages to leave at exit
KEEPALIVE_SECONDS = 60  # of quiet before a peer that lost power is looked for
_NOT_YET = (errno.EADDRNOTAVAIL, errno.ENODEV)  # as before the network is up


class Sockets:
    def __init__(self, config: Config) -> None:
        self.allowed = allowed_keys(config)
        self._keys = own_keys(config)
        self._refused: bytes | None = None
        self._unbound: dict[str, Socket] = {}
        self._context: zmq.Context[Socket] = zmq.Context()
        # libzmq asks this socket about each CURVE client, and admits everyone if it is not there.
        self.gate = self._context.socket(zmq.REP)
        self.gate.bind("inproc://zeromq.zap.01")
        self.publish = self._context.socket(zmq.XPUB)
        self.publish.xpub_verbose = True
        self.publish.sndhwm = SUBSCRIBER_QUEUE
        self.publish.maxmsgsize = MAX_SUBSCRIPTION_BYTES
        self.control = self._context.socket(zmq.REP)
        self.control.sndhwm = self.control.rcvhwm = CONTROL_QUEUE
        self.control.maxmsgsize = MAX_CONTROL_FRAME_BYTES
        try:
            self._bind(self.publish, "publish", config.zmq.publish)
            self._bind(self.control, "control", config.zmq.control)
        except SettingError:
            self.close()
            raise

    @property
    def not_listening(self) -> list[str]:
        """The endpoints whose address this machine does not have yet."""
        return list(self._unbound)

    def bind_again(self) -> None:
        for endpoint, listener in list(self._unbound.items()):
            with suppress(zmq.ZMQError):
                listener.bind(endpoint)
                del self._unbound[endpoint]
                log.info("now listening on %s", endpoint)

    def endpoint_of(self, listener: Socket) -> str:
        """With the port that was chosen, where the choice was left open."""
        waiting = (endpoint for endpoint, socket in self._unbound.items() if socket is listener)
        bound = listener.last_endpoint
        return next(waiting, os.fsdecode(bound) if isinstance(bound, bytes) else str(bound))

    def answer_gate(self) -> None:
        """Admit or refuse one client, by ZeroMQ's authentication protocol (RFC 27)."""
        version, request, _, address, _, mechanism, *credentials = self.gate.recv_multipart()
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        if key not in self.allowed and key != self._refused:
            log.warning("refused %s, whose key is not allowed: %s", address.decode(), key.decode())
            self._refused = key
        verdict = b"200" if key in self.allowed else b"400"
        self.gate.send_multipart([version, request, verdict, b"", b"", b""])

    def close(self) -> None:
        self.control.close(LINGER_MS)
        self.publish.close(LINGER_MS)
        self.gate.close(0)
        self._context.term()

    def _bind(self, listener: Socket, key: str, endpoint: str) -> None:
        listener.ipv6 = is_ipv6(endpoint)
        listener.tcp_keepalive, listener.tcp_keepalive_idle = 1, KEEPALIVE_SECONDS
        if self._keys:
            listener.curve_secretkey = self._keys.secret
            listener.curve_server = True
            listener.zap_domain = b"sparsescope"
        try:
            if _is_taken(endpoint):
                raise zmq.ZMQError(errno.EADDRINUSE)
            listener.bind(endpoint)
            _open_to_its_folder(endpoint)
        except zmq.ZMQError as error:
            if error.errno in _NOT_YET:
                log.warning(
                    "cannot listen on %s until this machine has that address or interface: "
                    "measuring goes on, and it is tried again each second",
                    endpoint,
                )
                self._unbound[endpoint] = listener
                return
            remedy = "stop what is using it, or " if error.errno == errno.EADDRINUSE else ""
            raise SettingError(
                f"cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}: "
                f"{remedy}change zmq.{key}"
            ) from None


def allowed_keys(config: Config) -> frozenset[bytes]:
    return frozenset(public_key(key, config.path.parent) for key in config.zmq.allowed_keys)


def own_keys(config: Config) -> KeyPair | None:
    """Under systemd the file is root's alone, and a copy of it comes as a credential."""
    path = config.zmq.secret_key
    if path is None:
        return None
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    if credentials and not os.access(path, os.R_OK) and Path(credentials, path.name).exists():
        path = Path(credentials, path.name)
    return key_pair(path)


def _open_to_its_folder(endpoint: str) -> None:
    """The unit's umask would admit root alone, so its runtime folder's mode decides instead."""
    path, runtime = ipc_path(endpoint), places.given_by_systemd("RUNTIME_DIRECTORY")
    if path and runtime and path.is_relative_to(runtime):
        path.chmod(0o666)


def _is_taken(endpoint: str) -> bool:
    """libzmq would unlink whatever is at an ipc path, be it a live socket or someone's file."""
    path = ipc_path(endpoint)
    if not (path and os.path.exists(path)):  # noqa: PTH110 (Path's own raises on a long name)
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return not path.is_socket() or probe.connect_ex(str(path)) != errno.ECONNREFUSED
