"""Whether the stream driver keeps up with a radio while it measures, and in steady memory.

The source is a process that keeps real time. Like a radio, it drops whatever cannot be sent within
a short buffer's time. A drop breaks its tone, so it would also show as a wrong result.
"""

import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import numpy as np
import zmq

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers.stream import Stream, StreamSettings

from ._report import table

RATE, SECONDS, DURATION = 2_400_000, 30, 0.25
BLOCK = 4096  # samples in a message, as GNU Radio sends them
BUFFER = 0.8  # seconds that rtl_sdr's fifteen buffers hold at this rate
TONE, AMPLITUDE, NOISE = -312_347, 0.5, 0.05  # whole cycles in a second, which then repeats
CASES = (("FIFO", "cu8"), ("FIFO", "cf32_le"), ("ZeroMQ", "cf32_le"))


def main() -> None:
    table(
        f"{RATE / 1e6:g} M IQ samples a second for {SECONDS} s, in windows of {DURATION} s",
        "source | format | dropped by the source | right | analysed | memory, last over first",
        (_run(*case) for case in CASES),
    )


def _run(way: str, form: str) -> list[str]:
    processes = multiprocessing.get_context("spawn")
    dropped, ready = processes.Value("d", 0.0), processes.Event()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "radio")
        if way == "FIFO":
            os.mkfifo(path)
        where = {"path": path} if way == "FIFO" else {"endpoint": f"ipc://{path}"}
        radio = processes.Process(target=_radio, args=(way, form, path, dropped, ready.set))
        radio.start()
        try:
            ready.wait()
            right, memory = _measure(StreamSettings(rate=RATE, format=form, **where))
        finally:
            radio.kill()
    third = len(memory) // 3
    early, late = max(memory[:third]), max(memory[-third:])
    return [
        way,
        f"`{form}`",
        f"{dropped.value / SECONDS:.1%}",
        f"{sum(right)} of {len(right)}",
        f"{len(right) * DURATION / SECONDS:.0%}",
        f"{late / early:.2f} ({late / 1e6:.0f} MB)",
    ]


def _measure(settings: StreamSettings) -> tuple[list[bool], list[int]]:
    right, memory = [], []
    with Stream(settings) as driver:
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            result = measure(driver, MeasureSettings(duration=DURATION, tones=4)).result
            right.append(
                result.status == "ok"
                and result.tones[0].resolved
                and abs(result.tones[0].frequency - TONE) < 0.1 / DURATION
                and abs(result.tones[0].amplitude / AMPLITUDE - 1) < 0.02
            )
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            memory.append(pages * os.sysconf("SC_PAGESIZE"))
    return right, memory


def _radio(
    way: str, form: str, path: Path, dropped: "Synchronized[float]", ready: Callable[[], None]
) -> None:
    angles = 2 * np.pi * TONE * np.arange(RATE) / RATE
    second = AMPLITUDE * np.c_[np.cos(angles), np.sin(angles)]
    second += np.random.default_rng(1).normal(0, NOISE, second.shape)
    second = np.rint(128 + 128 * second).astype("u1") if form == "cu8" else second.astype("<f4")
    samples = np.r_[second, second[:BLOCK]]
    ready()
    if way == "FIFO":
        send = path.open("wb", buffering=0).write
    else:
        socket = zmq.Context().socket(zmq.XPUB)
        socket.xpub_nodrop = True  # so that a full queue is counted here
        socket.bind(f"ipc://{path}")
        socket.recv()
        send = socket.send
    began, sent = time.monotonic(), 0
    while True:
        late = time.monotonic() - began - sent / RATE
        if late > BUFFER:
            dropped.value += late
            sent += round(late * RATE)
        time.sleep(max(0, -late))
        try:
            send(samples[sent % RATE :][:BLOCK].tobytes())
        except BrokenPipeError:
            return
        sent += BLOCK


if __name__ == "__main__":
    main()
