"""What `demo --web` shows: a simulated oscillator that warms up, and now and then sags."""

import asyncio
import math
import time
from itertools import count

from ..errors import NoAnswer
from ..private_daemon import PrivateDaemon

STEP_SECONDS = 0.5
_WARM_UP_SECONDS, _WARM_UP_HZ = 60.0, 40.0
_SAG_PERIOD, _SAG_SECONDS, _SAG = 90.0, 8.0, 0.16


def settings(seconds: float, seed: int) -> str:
    """The daemon's configuration at this time. It measures once for each that it is given."""
    frequency = 10e6 + _WARM_UP_HZ * math.exp(-seconds / _WARM_UP_SECONDS) + math.sin(seconds / 5)
    from_sag = (seconds % _SAG_PERIOD - _SAG_PERIOD / 2) / _SAG_SECONDS
    amplitude = 1 - _SAG * math.exp(-(from_sag**2))
    return f"""
name = "demo"

[instrument]
driver = "sim"
tones = [
    {{ frequency = {frequency}, amplitude = {amplitude}, harmonics = [0.02, 0.008] }},
    {{ frequency = 27.12e6, amplitude = 0.05 }},
    {{ frequency = 4.5e6, amplitude = 0.4, decay = 0.004 }},
]
noise = 0.003
tick = 1e-8
seed = {seed}

[measure]
duration = 0.01
band = [0, 50e6]
tones = 8
harmonics = 3
seed = {seed}
interval = 3600

[history]
max_size_mb = 50

[[limits]]
name = "carrier"
frequency = [9.9999e6, 10.0001e6]
amplitude = [0.9, 1.1]
consecutive = 3

[[limits]]
name = "clean"
max_residual = 0.05
"""


async def play(daemon: PrivateDaemon, seed: int) -> None:
    """Give the daemon a new moment of the scene whenever it has measured the last."""
    began = time.monotonic()
    for step in count(1):
        await asyncio.sleep(STEP_SECONDS)
        if daemon.process.poll() is not None:
            raise NoAnswer(f"the daemon has ended; its log ends: {daemon.last_words()}")
        try:
            if not (await asyncio.to_thread(daemon.source.request, "status"))["measuring"]:
                moment = settings(time.monotonic() - began, seed + step)
                await asyncio.to_thread(daemon.change_to, moment)
        except NoAnswer:
            continue
