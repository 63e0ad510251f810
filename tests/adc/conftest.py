from contextlib import ExitStack
from itertools import count

import pytest

from sparsescope.drivers.emulators.dmm import Meter
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.server import Server
from tests.adc.rigs import METER_TONES, Emulator, Firmware, build_simulation, missing_toolchain
from tests.tools import lacking


@pytest.fixture(scope="session")
def simavr(tmp_path_factory):
    """The command that runs a fresh build of the firmware."""
    if reason := missing_toolchain():
        lacking(reason)
    return build_simulation(tmp_path_factory.mktemp("firmware"))


def _starter(rig, command, folder):
    links = (folder / f"{rig.__name__}{number}" for number in count())
    with ExitStack() as running:
        yield lambda **settings: running.enter_context(rig(command, next(links), **settings))


@pytest.fixture
def emulator(sparsescope, tmp_path):
    """Starts `sparsescope emulate serial-adc`."""
    yield from _starter(Emulator, [sparsescope, "emulate", "serial-adc"], tmp_path)


@pytest.fixture
def firmware(simavr, tmp_path):
    """Starts the firmware under simavr."""
    yield from _starter(Firmware, simavr, tmp_path)


@pytest.fixture(params=["emulator", "firmware"])
def board(request):
    """Starts one, and then the other."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def meter():
    """Starts the meter's emulator on loopback."""

    def start(tones=METER_TONES, **options):
        device = Meter(EmulatorOptions("dmm", tones=tones, seed=1, **options))
        return running.enter_context(Server(device))

    with ExitStack() as running:
        yield start
