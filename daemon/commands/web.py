"""`sparsescope web`: a live page of running daemons, with /metrics and /healthz."""

import argparse
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ...drivers import SettingError
from ..endpoints import DEFAULT_CONTROL, DEFAULT_PUBLISH, reachable
from .arguments import add_key_options, whole

if TYPE_CHECKING:
    from ..source import Source

LOOPBACK, DEFAULT_PORT = "127.0.0.1", 5580
_ANY_PORT = (":*", ":0")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "endpoints",
        metavar="ENDPOINT",
        nargs="*",
        help=f"where a daemon or a proxy publishes (default: {DEFAULT_PUBLISH})",
    )
    add(
        "-c",
        "--config",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="a daemon's configuration, or a folder of them; may be repeated",
    )
    add("--host", metavar="H", default=LOOPBACK, help="where to listen (default: %(default)s)")
    add_port_option(parser)
    add(
        "--allow-host",
        metavar="NAME",
        action="append",
        default=[],
        help="a further name under which browsers ask for the page; may be repeated",
    )
    add_key_options(parser)


def add_port_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        metavar="N",
        type=whole(0, 65535),
        default=DEFAULT_PORT,
        help="the page's port, or 0 for any (default: %(default)s)",
    )


def require_the_extra() -> None:
    for module in ("aiohttp", "plotly", "prometheus_client"):
        if not find_spec(module):
            raise SettingError(
                f"the page needs {module}: install sparsescope with its `web` extra, "
                'as with pip install ".[web]" in a checkout'
            )


def run(args: argparse.Namespace) -> int:
    require_the_extra()
    from ..logs import start_logging
    from ..web.server import serve

    sources = {source.publish: source for source in _sources(args)}
    start_logging(verbose=False)
    serve(list(sources.values()), args.host, args.port, names=args.allow_host)
    return 0


def _sources(args: argparse.Namespace) -> Iterator["Source"]:
    from ..source import Source

    keys = {"server_key": args.server_key, "secret_key": args.secret_key}
    if not args.endpoints and not args.config:
        yield Source(DEFAULT_PUBLISH, DEFAULT_CONTROL, **keys)
    for endpoint in args.endpoints:
        yield Source(endpoint, **keys)
    for path in args.config:
        files = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not files:
            raise SettingError(f"{path} holds no .toml configuration")
        for file in files:
            yield _configured(file, args)


def _configured(file: Path, args: argparse.Namespace) -> "Source":
    """A daemon with keys has its public one beside its secret one."""
    from ..config import load_config
    from ..keys import PUBLIC_SUFFIX
    from ..source import Source

    zmq = load_config(file).zmq
    if zmq.publish.endswith(_ANY_PORT):
        raise SettingError(f"{file} leaves the port open: give the endpoint that the daemon logs")
    control = None if zmq.control.endswith(_ANY_PORT) else reachable(zmq.control)
    endpoints = reachable(zmq.publish), control  # heartbeats name a port that was left open
    if zmq.secret_key is None:
        return Source(*endpoints)
    if args.secret_key is None:
        raise SettingError(f"the daemon of {file} has keys: give an allowed one with --secret-key")
    server_key = args.server_key or zmq.secret_key.with_suffix(PUBLIC_SUFFIX)
    return Source(*endpoints, server_key=server_key, secret_key=args.secret_key)
