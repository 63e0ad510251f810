"""A daemon's pace and memory, with fifty live pages open and with none.

Each page is an HTTP client that asks for what the page's script does, since fifty browsers would
measure the machine. One asks as the others do, but never reads an answer. The long run
takes half an hour.
"""

import asyncio
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import aiohttp
import psutil

from benchmarks._report import table
from sparsescope.daemon import Client, Source
from sparsescope.daemon.private_daemon import private_daemon

PAGES = 50
INTERVAL = 0.2
SETTLING = 3  # seconds, for the server to hear a result
PHASE_SECONDS = 40
PHASES = (0, PAGES) * 4  # in turn, so that other work on the machine falls on both alike
MINUTES = (1, 2, 4, 8, 16, 32)  # doubling, so that a leak would add twice as much to each row
SPANS = ("60", "600", "3600", "86400", "Infinity")
# A short record, read whole, so that a search's own varying time hides no delay.
SETTINGS = f"""
[instrument]
driver = "sim"
tones = [{{ frequency = 51.3 }}, {{ frequency = 123.4 }}, {{ frequency = 377.7 }}]
noise = 0.01
tick = 1e-3

[measure]
duration = 0.512
method = "whole"
interval = {INTERVAL}
"""


async def reading_page(url: str, number: int) -> None:
    await asyncio.sleep(number / PAGES)
    async with aiohttp.ClientSession(url, raise_for_status=True) as session:
        await (await session.get("/plotly.js")).read()
        while True:
            (shown,) = (await (await session.get("/state")).json())["instruments"]
            query = {key: shown[key] for key in ("name", "endpoint")} | {
                "frequency": shown["tones"][number % len(shown["tones"])]["frequency_hz"],
                "seconds": SPANS[number % len(SPANS)],
            }
            await (await session.get("/trend", params=query)).read()
            await asyncio.sleep(1)


async def deaf_page(url: str) -> None:
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as link:
        link.setblocking(False)
        for second in count():
            path = "/state" if second else "/plotly.js"
            with suppress(BlockingIOError):
                link.send(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            await asyncio.sleep(1)


async def keep_open(url: str, pages: int, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds), asyncio.TaskGroup() as group:
            for number in range(pages):
                group.create_task(reading_page(url, number) if number else deaf_page(url))
            await asyncio.Event().wait()


class Served(NamedTuple):
    url: str
    source: Source
    daemon: psutil.Process
    server: psutil.Process


@contextmanager
def served() -> Iterator[Served]:
    with private_daemon(SETTINGS) as daemon:
        daemon.first_result()
        source = daemon.source
        command = [Path(sys.executable).with_name("sparsescope"), "web", source.publish, "--port=0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as web:
            try:
                url = web.stdout.readline().split()[-1]
                yield Served(url, source, *map(psutil.Process, (daemon.process.pid, web.pid)))
            finally:
                web.kill()


def phase(rig: Served, pages: int) -> list[object]:
    source = rig.source
    status, used = source.request("status"), sum(rig.server.cpu_times()[:2])
    asyncio.run(keep_open(rig.url, pages, PHASE_SECONDS))
    load = (sum(rig.server.cpu_times()[:2]) - used) / PHASE_SECONDS
    last, readings = source.request("status")["seq"], []
    with Client(Source(source.publish, source.control, after=status["seq"])) as client:
        for reading in client.results(PHASE_SECONDS):
            readings.append(reading)
            if reading.seq >= last:
                break
    gaps = [(new.time - old.time).total_seconds() for old, new in pairwise(readings)]
    took = statistics.median(reading.message["elapsed_s"] for reading in readings)
    times = (f"{1e3 * seconds:.1f}" for seconds in (statistics.mean(gaps), max(gaps), took))
    return [pages, *times, f"{load:.0%}"]


def long_run(rig: Served) -> Iterator[list[object]]:
    """The same connections stay open throughout."""
    time.sleep(SETTLING)
    began = time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        pages = pool.submit(asyncio.run, keep_open(rig.url, PAGES, 60 * MINUTES[-1] + SETTLING))
        for minutes in MINUTES:
            with suppress(TimeoutError):  # a page that fails ends the run at once
                pages.result(began + 60 * minutes - time.monotonic())
            sizes = (f"{each.memory_info().rss / 1e6:.1f}" for each in (rig.daemon, rig.server))
            yield [minutes, rig.source.request("status")["seq"], *sizes, rig.server.num_fds()]


def pace() -> None:
    with served() as rig:
        table(
            f"Three tones every {INTERVAL} s. Each row is {PHASE_SECONDS} s.",
            "Pages | Mean interval (ms) | Longest (ms) | A measurement (ms) "
            "| Server's share of a core",
            (phase(rig, pages) for pages in PHASES),
        )


def memory() -> None:
    with served() as rig:
        table(
            f"A long run with {PAGES} pages.",
            "Minutes | Results | Daemon (MB) | Server (MB) | Server's descriptors",
            long_run(rig),
        )


def main() -> None:
    pace()
    memory()
