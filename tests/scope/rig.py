"""An emulated scope on loopback with the real driver on it, and the truth to compare with."""

from contextlib import contextmanager

import numpy as np

from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.scopes import SCOPES
from sparsescope.drivers.emulators.server import Server
from sparsescope.drivers.scope import Scope, ScopeSettings

STRIDED = ["siglent-sds1000x-e", "siglent-sds2000x", "tektronix-mso5", "lecroy"]
POINTS = 300_000


@contextmanager
def emulator(model, *quirks, **options):
    """A server whose `heard` lists the lines received."""
    switches = {name: value or None for name, _, value in (q.partition("=") for q in quirks)}
    options = {"points": POINTS, "noise": 0.01, "offset": 0.1, "seed": 1} | options
    with Server(SCOPES[model](EmulatorOptions(model, quirks=switches, **options))) as server:
        server.heard = []
        server.observe = server.heard.append
        yield server


def driver(server, **settings):
    """It never downloads unless told to, so that a shallow record tries every kind of read."""
    settings = {"download": "never", "timeout": 20.0, "pace": 0.0} | settings
    return Scope(ScopeSettings(resource=server.resource, **settings))


def sampler(points):
    """Both ends, blocks, a comb that reaches the end, and scattered samples out of order."""
    pieces = [
        [0, points - 1],
        np.arange(points // 3, points // 3 + 500),
        np.arange(points - 1, points // 2, -(points // 97))[::-1],
        np.arange(points // 4, points // 4 + 52),  # with its framing, one USB packet
        np.array([0.31, 0.05, 0.41]) * points,
    ]
    return np.concatenate(pieces).astype(int)


def read_truly(scope, server, indices=None, lost=0.0):
    """Make a capture, and require that it gives the emulator's newest record, to within a code."""
    device = server.device
    capture = scope.arm(Window())
    indices = sampler(device.points) if indices is None else np.asarray(indices)
    values = capture.read(indices * capture.tick)
    capture.finish()

    assert device.state == "stopped"
    assert capture.record_samples == device.points
    assert abs(capture.sample_rate / device.rate - 1) < 1e-12
    kept = ~np.isnan(values)
    assert kept.mean() >= 1 - lost
    truth = device.source.volts(device.shot, indices, device.channel)
    np.testing.assert_allclose(values[kept], truth[kept], rtol=0, atol=0.55 * device.step)
    return capture


def strides(server):
    return [run for run in server.device.served if run.step > 1]
