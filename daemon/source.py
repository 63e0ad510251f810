"""Where a daemon is, how to connect to it, and one request to its control socket."""

import json
import logging
import os
from dataclasses import KW_ONLY, dataclass

import zmq

from ..drivers import SettingError
from .endpoints import DEFAULT_CONTROL, DEFAULT_PUBLISH, checked_endpoint, ipc_path, is_ipv6
from .errors import ControlError, NoAnswer
from .keys import Socket, key_pair, public_key
from .messages import Message, encode

log = logging.getLogger(__name__)

REQUEST_TIMEOUT = 2.0


@dataclass(frozen=True)
class Source:
    """A daemon, as its clients see it. Without `control`, lost results cannot be fetched.

    `name` picks one instrument, where `publish` is a proxy that carries several. `server_key`
    (the daemon's public key, or its .key file) and `secret_key` (the client's .key_secret file)
    turn on CURVE. Results start from the latest, or else follow the `seq` given as `after`;
    give that result's `history_id` too, in case the history has since been replaced.
    """

    publish: str = DEFAULT_PUBLISH
    control: str | None = None
    _: KW_ONLY
    name: str | None = None
    server_key: str | os.PathLike[str] | None = None
    secret_key: str | os.PathLike[str] | None = None
    after: int | None = None
    history_id: str | None = None

    def __post_init__(self) -> None:
        if (self.server_key is None) != (self.secret_key is None):
            raise SettingError("give both the daemon's public key and a secret key, or neither")
        if self.after is not None and self.control is None:
            raise SettingError("after needs a control endpoint, to fetch the history from")

    def request(self, op: str, *, timeout: float = REQUEST_TIMEOUT, **fields: object) -> Message:
        """The daemon's reply to one control request, or a `ControlError`."""
        if self.control is None:
            raise ControlError(f"no control endpoint is known for {self.publish}")
        if denial := why_denied(self.control):
            raise NoAnswer(denial)
        with self.connect(zmq.REQ, self.control) as socket:
            socket.send(encode({"op": op, **fields}))
            if not socket.poll(round(timeout * 1000)):
                raise NoAnswer(
                    f"no answer from a daemon at {self.control} in {timeout:g} s: "
                    "check that it is running, and that the endpoint and any keys are right"
                )
            frame = socket.recv()
        try:
            reply: Message = json.loads(frame)
            if not reply["ok"]:
                raise ControlError(reply["error"])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise ControlError(f"{self.control} is not a sparsescope control socket") from None
        return reply

    def connect(self, kind: int, endpoint: str) -> Socket:
        """A socket of this kind, with the keys set."""
        if denial := why_denied(endpoint):
            log.warning("%s", denial)
        socket: Socket = zmq.Context.instance().socket(kind)
        try:
            socket.linger = 0
            socket.ipv6 = is_ipv6(endpoint)
            if self.server_key is not None and self.secret_key is not None:
                keys = key_pair(self.secret_key)
                socket.curve_publickey, socket.curve_secretkey = keys.public, keys.secret
                socket.curve_serverkey = public_key(self.server_key)
            socket.connect(checked_endpoint(endpoint))
        except (ValueError, zmq.ZMQError) as error:
            socket.close()
            raise SettingError(str(error)) from None
        return socket


def why_denied(endpoint: str) -> str | None:
    """libzmq takes a socket file that it may not open for one that is not there yet."""
    path = ipc_path(endpoint.strip())
    try:
        if path is None or (path.stat() and os.access(path, os.W_OK)):
            return None
    except PermissionError:
        pass
    except (OSError, ValueError):
        return None
    return (
        f"cannot connect to {endpoint}: Permission denied: "
        "run as a user who may enter its folder and write to the socket"
    )


LOCAL = Source(DEFAULT_PUBLISH, DEFAULT_CONTROL)
