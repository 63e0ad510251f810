"""The HTTP side: a few GET routes, for requests that name this machine."""

import asyncio
import ipaddress
import json
import math
import signal
import socket
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry
from prometheus_client.aiohttp import make_aiohttp_handler

from ...drivers import SettingError
from ..notify import notify
from ..source import Source
from ..text import printable
from .following import Feed, following
from .instrument import Instrument
from .metrics import Metrics
from .trend import series
from .view import all_problems, instruments_of, overview

_HERE = Path(__file__).parent
_FILES = {
    "/": _HERE / "page.html",
    "/page.css": _HERE / "page.css",
    "/page.js": _HERE / "page.js",
    "/charts.js": _HERE / "charts.js",
    "/plotly.js": Path(str(files("plotly") / "package_data" / "plotly.min.js")),
}
_HEADERS = {
    # Plotly styles its charts inline. No script but these files may run, and nothing else loads.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_SHARED_TRENDS = 16  # pages that show the same chart are given the same text
_GOODBYE_SECONDS = 0.5  # for answers to leave at exit


def serve(
    sources: Sequence[Source],
    host: str,
    port: int,
    *,
    names: Collection[str] = (),
    meanwhile: Callable[[], Awaitable[None]] | None = None,
) -> None:
    """Serve the page until SIGTERM or SIGINT, to requests for this machine or one of `names`."""
    with _listener(host, port) as listener, following(sources) as feeds:
        address, port = listener.getsockname()[:2]
        is_exposed = not ipaddress.ip_address(address).is_loopback
        own = [socket.gethostname()] if is_exposed else []
        application = _application(feeds, {"localhost", host, *own, *names}, is_exposed)
        shown = "localhost" if ipaddress.ip_address(address).is_unspecified else address
        url = f"http://[{shown}]:{port}/" if ":" in shown else f"http://{shown}:{port}/"
        asyncio.run(_run(application, listener, url, meanwhile))


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), port), family=family)
    except (socket.gaierror, UnicodeError, TypeError):
        raise SettingError(f"{host!r} is not an address: change --host") from None
    except OSError as error:  # not a SettingError, since the port or the address may yet come free
        cause = str(error.strerror).partition(" (while")[0]
        raise OSError(f"cannot listen on {host} port {port}: {cause}") from None


async def _run(
    application: web.Application,
    listener: socket.socket,
    url: str,
    meanwhile: Callable[[], Awaitable[None]] | None,
) -> None:
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=_GOODBYE_SECONDS)
    await runner.setup()
    loop = asyncio.get_running_loop()
    work = asyncio.ensure_future(meanwhile() if meanwhile else loop.create_future())
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(work.cancel))
    try:
        await web.SockSite(runner, listener).start()
        print(f"The page is at {url}", flush=True)
        notify(READY=1)
        await asyncio.wait([work])
        if not work.cancelled():
            work.result()
    finally:
        for number in (signal.SIGTERM, signal.SIGINT):  # it is on its way out already
            signal.signal(number, signal.SIG_IGN)
        await runner.cleanup()


def _application(feeds: list[Feed], names: Collection[str], is_exposed: bool) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_ours(request.headers.get("Host", ""), names, is_exposed):
            raise web.HTTPForbidden(text="This is not a name of this server: see --allow-host.\n")
        return await handler(request)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def file(request: web.Request) -> web.StreamResponse:
        return web.FileResponse(_FILES[request.path])

    async def state(_: web.Request) -> web.Response:
        return web.json_response(overview(feeds))

    async def trend(request: web.Request) -> web.Response:
        query = request.query
        try:
            wanted = query["name"], query["endpoint"]
            instrument = next(i for i in instruments_of(feeds) if (i.name, i.endpoint) == wanted)
            frequency, seconds = float(query["frequency"]), float(query["seconds"])
        except (KeyError, ValueError, StopIteration):
            raise web.HTTPNotFound from None
        if not math.isfinite(frequency):
            raise web.HTTPNotFound
        text = _trend(instrument, instrument.version, frequency, seconds, "chosen" in query)
        return web.json_response(text=text)

    async def health(_: web.Request) -> web.Response:
        problems = all_problems(feeds)
        text = "".join(f"{printable(line)}\n" for line in problems or ["ok"])
        return web.Response(text=text, status=503 if problems else 200)

    registry = CollectorRegistry()
    registry.register(Metrics(feeds))
    application = web.Application(middlewares=[guard])
    application.on_response_prepare.append(add_headers)
    routes = {
        **dict.fromkeys(_FILES, file),
        "/state": state,
        "/trend": trend,
        "/healthz": health,
        "/metrics": make_aiohttp_handler(registry),
    }
    application.add_routes(web.get(path, handler) for path, handler in routes.items())
    return application


@lru_cache(_SHARED_TRENDS)
def _trend(
    instrument: Instrument, _version: int, frequency: float, seconds: float, is_chosen: bool
) -> str:
    return json.dumps(series(instrument.points(), frequency, seconds, is_chosen=is_chosen))


def _is_ours(header: str, names: Collection[str], is_exposed: bool) -> bool:
    """Another site's page can reach this server under a name of its own, but not as an address."""
    try:
        parts = urlsplit(f"//{header}")
        name = (parts.hostname or "").removesuffix(".")
        if parts.netloc != header or parts.username is not None:
            return False
        if name in map(str.lower, names):
            return bool(name)
        return ipaddress.ip_address(name).is_loopback or is_exposed
    except ValueError:
        return False
