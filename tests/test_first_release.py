"""What a program written against the first release may use, wherever it lives now."""

import inspect
from pkgutil import resolve_name

import numpy as np
import pytest

from sparsescope.algo import Request
from sparsescope.daemon import cli, history_file
from sparsescope.daemon.views.samples import SampleLog
from sparsescope.daemon.views.sources import stored_results
from sparsescope.daemon.views.table import tone_rows
from tests.daemon.histories import opened
from tests.views.examples import result, tone

NAMES = {
    "daemon.commands.install": "UNIT",
    "daemon.history": "BUSY_TIMEOUT JOURNAL_PAGES PRUNE_AT_ONCE",
    "daemon.history_file": "PAGE_BYTES PAGE_RESULTS",
    "daemon.scheduler": "Counters FIRST_RETRY LONGEST_RETRY State",
    "daemon.views.arguments": "add_key_options add_plot_option add_seed_option "
    "add_source_arguments count non_negative number positive whole",
    "daemon.views.private_daemon": "private_daemon",
    "daemon.views.reading": "advice harmonics",
    "daemon.views.shape": "fault_in",
    "daemon.views.sources": "is_history",
    "drivers.emulators.scopes": "RedPitaya.delay RedPitaya.enabled RedPitaya.full_scale "
    "RedPitaya.length",
    "drivers.emulators.scopes.scope": "RunStopSingle.set_source",
    "drivers.emulators.scopes.siglent": "THREE_DIGITS",
    "drivers.emulators.scopes.source": "Source.peak",
    "drivers.scope.redpitaya": "FULL_SCALES USUAL_RATE",
    "drivers.scope.rigol": "Ds1000z.divisions",
}
CALLS = {
    "daemon.views.private_daemon:PrivateDaemon": "config endpoint process log",
    "drivers.scope.capture:ScopeCapture": "reader window download before",
    "drivers.scope.plan:plan": "wanted held tariff",
    "drivers.scope.plan:remainder": "held tariff",
    "drivers.scope.record:Record": "points interval gain zero rails hole unit",
    "drivers.scope.wavedesc:Descriptor": "code_bytes little_endian points segments gain offset "
    "codes_per_division interval unit probe",
}


@pytest.mark.parametrize("module", NAMES)
def test_names(module):
    for name in NAMES[module].split():
        resolve_name(f"sparsescope.{module}:{name}")


@pytest.mark.parametrize("name", CALLS)
def test_arguments_keep_their_names_and_places_and_no_more_are_needed(name):
    names = CALLS[name].split()
    bound = inspect.signature(resolve_name(f"sparsescope.{name}")).bind(*names)
    assert list(bound.arguments) == names


def test_a_history_is_read_by_the_first_calls(tmp_path):
    path, configuration = tmp_path / "h.sqlite", tmp_path / "a.toml"
    configuration.write_text('[instrument]\ndriver = "sim"\n[history]\npath = "h.sqlite"\n')
    with opened(path) as history:
        stored = [history.append(result(tone(1e3))) for _ in range(3)]
    for source in (path, configuration):
        assert list(stored_results(source, last=2)) == stored[1:]
    with history_file.reading(path) as database:
        assert history_file.page(database, 1) == stored[1:]
        assert history_file.last_result(database) == stored[-1]


def test_a_sample_log_keeps_every_sample_in_the_order_of_asking():
    log, times = SampleLog(), np.random.default_rng(0).random(100_000)
    log(Request(times[:10], "locate"), -times[:10])
    log(Request(times[10:], "fit"), -times[10:])
    assert np.array_equal(log.times, times) and np.array_equal(log.values, -times)
    assert list(log.stages[9:11]) == ["locate", "fit"]


@pytest.mark.parametrize(("keys", "note"), [({}, "harmonic 3 of #1"), ({"harmonic": None}, "")])
def test_the_table_marks_harmonics_only_for_a_result_that_does_not(keys, note):
    rows = tone_rows(result(tone(1e6, **keys), tone(3e6, 0.1, **keys)))
    assert rows[2][-1].plain == note


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("analyze f --c 1 --d=2 --p a.png", "analyze f --channel 1 --duration=2 --plot a.png"),
        ("analyze f --chan 1 --dy 60", "analyze f --channel 1 --dynamic-range 60"),
        ("analyze -- --c", "analyze ./--c"),
        ("demo --p a.png", "demo --plot a.png"),
        ("emulate lecroy --li port", "emulate lecroy --link port"),
        ("export h --s 2026-01-01", "export h --since 2026-01-01"),
        ("plot h -o a.png --s 2026-01-01", "plot h -o a.png --since 2026-01-01"),
    ],
)
def test_abbreviated_flags_keep_their_meaning(short, full):
    assert cli._parse(short.split()) == cli._parse(full.split())
