"""Senders of known samples, of each kind that the stream driver takes."""

import os
import sys
import threading
from contextlib import contextmanager, suppress

import numpy as np
import zmq

from sparsescope.daemon.config import MeasureSettings
from sparsescope.daemon.measure import measure
from sparsescope.drivers.base import Window
from sparsescope.drivers.stream import Stream, StreamSettings

RATE = 8000
LENGTH = 2000  # of a window
WINDOW = Window(LENGTH / RATE)
PATIENT = 30.0


def stream(**settings):
    return Stream(
        StreamSettings(**{"rate": RATE, "format": "rf32_le", "timeout": PATIENT} | settings)
    )


def ramp(first, count):
    """Samples that are their own numbers, so that any gap shows."""
    return np.arange(first, first + count, dtype="<f4").tobytes()


def window(driver, length=LENGTH):
    """The next capture of a ramp, which must be unbroken, and its first number."""
    capture = driver.arm(Window(length / RATE))
    values = capture.read(np.arange(length) * capture.tick)
    assert np.array_equal(values, values[0] + np.arange(length))
    return capture, values[0]


def result(driver, **settings):
    with driver:
        return measure(driver, MeasureSettings(duration=WINDOW.duration, seed=1, **settings))


def python(program):
    """A command that has `send(first, count)` and `say(text)`."""
    tools = (
        "import array, os, sys, time\n"
        "def send(first, count): os.write(1, array.array('f', range(first, first + count)))\n"
        "def say(text): print(text, file=sys.stderr, flush=True)\n"
    )
    return [sys.executable, "-S", "-c", tools + program]


@contextmanager
def fifo(folder, data, stays=False):
    """A FIFO into which a thread writes the data, and which it then closes unless it `stays`."""
    path, done = folder / "samples", threading.Event()
    if not path.exists():
        os.mkfifo(path)

    def write():
        with suppress(BrokenPipeError), path.open("wb") as pipe:
            pipe.write(data)
            pipe.flush()
            done.wait(PATIENT * stays)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield path
    finally:
        done.set()


@contextmanager
def sender(messages, kind=zmq.XPUB, stays=True):
    """An endpoint on loopback, which sends the messages when someone listens."""
    done = threading.Event()

    def send():
        with socket:
            if kind == zmq.PUSH or socket.poll(1000 * PATIENT):
                for message in messages:
                    socket.send_multipart(message if isinstance(message, list) else [message])
            done.wait(PATIENT * stays)

    with zmq.Context() as context:
        socket = context.socket(kind)
        socket.sndhwm, socket.linger, socket.sndtimeo = 0, 1000, round(1000 * PATIENT)
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        (thread := threading.Thread(target=send, daemon=True)).start()
        try:
            yield f"tcp://127.0.0.1:{port}"
        finally:
            done.set()
            thread.join()
