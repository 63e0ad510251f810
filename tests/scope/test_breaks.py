"""Break the Nth exchange, for every N: the outcome is right samples or a named error."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from sparsescope.drivers import InstrumentError
from sparsescope.drivers.emulators.faults import BREAKS
from tests.scope.rig import driver, emulator, read_truly

DIALECTS = [
    *("rigol-ds1000z", "siglent-sds1000x-e", "siglent-sds2000x-hd", "tektronix-mso5"),
    *("tektronix-mdo", "lecroy", "keysight-infiniium", "keysight-infiniivision", "red-pitaya"),
]
POINTS = 3000
INDICES = [2999, *range(1000, 2900, 190), *range(700, 710)]
DEADLINE = 60  # seconds: far beyond the timeouts, for a busy machine


def ways(number, heard):
    """The ways that could mislead in silence, and one other in turn; or, on request, all.

    A line that has been sent twice already gets just one of those, in turn.
    """
    line, everything = heard[number - 1], "ALL_BREAKS" in os.environ
    chosen = ["ignore", "cut", "repeat"]
    others = [how for how in BREAKS if how not in chosen]
    chosen += others if everything else [others[number % len(others)]]
    if "?" not in line:  # with no reply, it can only be lost or end the connection
        chosen = ["ignore", "close"]
    return (
        chosen if everything or heard[:number].count(line) < 3 else [chosen[number % len(chosen)]]
    )


def session(scope, server):
    with scope:
        old = server.device.shot
        read_truly(scope, server, INDICES)
        assert server.device.shot != old


def broken_session(model, line, how):
    began = time.monotonic()
    with emulator(model, "stopped", f"break={line}:{how}", points=POINTS) as server:
        # A late reply is the one that could be taken for the next, so it is waited for.
        timeout = 5.0 if how == "late" else 0.3
        try:
            session(driver(server, timeout=timeout, trigger_timeout=timeout), server)
            outcome = "right"
        except InstrumentError as error:
            assert server.resource in str(error)
            outcome = "error"
        except Exception as error:
            error.add_note(f"broken at line {line} by {how}, of {server.heard}")
            raise
    assert time.monotonic() - began < DEADLINE
    return outcome


@pytest.mark.parametrize("model", DIALECTS)
@pytest.mark.slow
def test_every_exchange_broken(model):
    with emulator(model, "stopped", points=POINTS) as server:
        session(driver(server), server)
    numbers = range(1, len(server.heard) + 1)
    breaks = [(number, how) for number in numbers for how in ways(number, server.heard)]
    with ThreadPoolExecutor(96) as pool:  # most of the time goes in waiting
        outcomes = list(pool.map(lambda case: broken_session(model, *case), breaks))
    assert set(outcomes) == {"right", "error"}


@pytest.mark.parametrize("model", ["rigol-ds1000z", "siglent-sds2000x", "tektronix-mso5", "lecroy"])
@pytest.mark.slow
def test_after_a_dropped_connection_the_record_is_new_and_the_scope_runs_again(model):
    with emulator(model, points=POINTS) as server:
        session(driver(server), server)
        lines = server.lines

    def drop_and_reconnect(line):
        with emulator(model, f"break={line}:close", points=POINTS) as server:
            scope = driver(server)
            for _ in range(3):  # the break may come in the second session, if polls were fewer
                with suppress(InstrumentError):
                    session(scope, server)
                    if server.lines > line:
                        break
            else:
                pytest.fail(f"no recovery from line {line} of {server.heard}")
            deadline = time.monotonic() + DEADLINE
            while server.device.state != "running":  # the last resort is sent without a reply
                assert time.monotonic() < deadline
                time.sleep(0.01)

    with ThreadPoolExecutor(16) as pool:
        list(pool.map(drop_and_reconnect, range(1, lines + 1)))
