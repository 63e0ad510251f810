"""A daemon's pace and memory, with fifty live pages open and with none.

Each page is an HTTP client that asks for what the page's script does, since fifty browsers would
measure the machine. One asks as the others do, but never reads an answer.
"""

import asyncio
import socket
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import psutil

from benchmarks._report import table
from sparsescope.daemon import Client, Source
from sparsescope.daemon.private_daemon import private_daemon

PAGES = 50
INTERVAL = 0.2
PHASE_SECONDS = 40
PHASES = (0, PAGES) * 4  # in turn, so that other work on the machine falls on both alike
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


async def keep_open(url: str, pages: int) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(PHASE_SECONDS), asyncio.TaskGroup() as group:
            for number in range(pages):
                group.create_task(reading_page(url, number) if number else deaf_page(url))
            await asyncio.Event().wait()


def phase(url: str, pages: int, source: Source, *pids: int) -> list[object]:
    processes = [psutil.Process(pid) for pid in pids]
    status, used = source.request("status"), sum(processes[-1].cpu_times()[:2])
    began = time.monotonic()
    asyncio.run(keep_open(url, pages))
    load = (sum(processes[-1].cpu_times()[:2]) - used) / (time.monotonic() - began)
    last, readings = source.request("status")["seq"], []
    with Client(Source(source.publish, source.control, after=status["seq"])) as client:
        for reading in client.results(PHASE_SECONDS):
            readings.append(reading)
            if reading.seq >= last:
                break
    gaps = [(new.time - old.time).total_seconds() for old, new in pairwise(readings)]
    took = statistics.median(reading.message["elapsed_s"] for reading in readings)
    return [
        pages,
        *(f"{1e3 * seconds:.1f}" for seconds in (statistics.mean(gaps), max(gaps), took)),
        *(f"{process.memory_info().rss / 1e6:.1f}" for process in processes),
        f"{load:.0%}",
    ]


def main() -> None:
    with private_daemon(SETTINGS) as daemon:
        daemon.first_result()
        source = daemon.source
        command = [Path(sys.executable).with_name("sparsescope"), "web", source.publish, "--port=0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as web:
            try:
                url = web.stdout.readline().split()[-1]
                table(
                    f"Three tones every {INTERVAL} s. Each row is {PHASE_SECONDS} s.",
                    "Pages | Mean interval (ms) | Longest (ms) | A measurement (ms) | Daemon (MB) "
                    "| Server (MB) | Server's share of a core",
                    (phase(url, pages, source, daemon.process.pid, web.pid) for pages in PHASES),
                )
            finally:
                web.kill()
