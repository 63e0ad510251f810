"""ZeroMQ endpoints: the defaults, the forms that are taken, and which ones others can reach."""

import ipaddress
import re
import socket
from pathlib import Path

DEFAULT_PUBLISH = "tcp://127.0.0.1:5560"
DEFAULT_CONTROL = "tcp://127.0.0.1:5561"

_TCP = re.compile(r"tcp://(?P<host>\[[\w:.%]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)", re.I | re.A)


def checked_endpoint(endpoint: str) -> str:
    """The endpoint as libzmq wants it. That would take a port of 70000 for 4464."""
    endpoint = endpoint.strip()
    if re.fullmatch(r"ipc://[^\0]+", endpoint):
        return endpoint
    tcp = _TCP.fullmatch(endpoint)
    if not tcp or (tcp["port"] != "*" and int(tcp["port"]) > 65535):
        raise ValueError(
            f"{endpoint!r} is not an endpoint: write tcp://HOST:PORT, such as {DEFAULT_PUBLISH}, "
            "or ipc://PATH"
        )
    host = "127.0.0.1" if tcp["host"].lower() == "localhost" else tcp["host"]
    return f"tcp://{host}:{tcp['port']}"


def ipc_path(endpoint: str) -> Path | None:
    """The socket's file. A name that begins with @, or is *, is left to the system."""
    path = re.fullmatch(r"ipc://(?!@|\*$)(.+)", endpoint, re.DOTALL)
    return path and Path(path[1])


def anchored(endpoint: str, folder: Path) -> str:
    """A checked endpoint, with a relative `ipc://` path made to start from this folder."""
    path = ipc_path(endpoint)
    return f"ipc://{folder / path}" if path else endpoint


def reachable(endpoint: str) -> str:
    """What a client on the same machine connects to, for an endpoint that a daemon listens on."""
    anywhere = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "lo": "127.0.0.1", "[::]": "[::1]"}
    tcp = _TCP.fullmatch(endpoint)
    return f"tcp://{anywhere.get(tcp['host'], tcp['host'])}:{tcp['port']}" if tcp else endpoint


def beside(publish: str, control: str) -> str | None:
    """How a subscriber to `publish` reaches a daemon that says that it listens on `control`.

    A message never sends a client to another host than the one that the client chose.
    """
    if is_local(publish) and is_local(reachable(control)):
        return reachable(control)
    ours, theirs = _TCP.fullmatch(publish), _TCP.fullmatch(control)
    if ours and theirs and not is_local(control):
        return f"tcp://{ours['host']}:{theirs['port']}"
    return None


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach a checked endpoint."""
    tcp = _TCP.fullmatch(endpoint)
    if not tcp or tcp["host"] == "lo":
        return True
    try:
        return ipaddress.ip_address(tcp["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def is_ipv6(endpoint: str) -> bool:
    return endpoint.startswith("tcp://[")


def free_endpoints() -> tuple[str, str]:
    """Two different loopback endpoints, on ports that are unused just now."""
    anywhere = ("127.0.0.1", 0)
    with socket.create_server(anywhere) as first, socket.create_server(anywhere) as second:
        ports = first.getsockname()[1], second.getsockname()[1]
    return f"tcp://127.0.0.1:{ports[0]}", f"tcp://127.0.0.1:{ports[1]}"
