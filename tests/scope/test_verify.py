"""`check --verify`, and `--record` with its playback."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from sparsescope.daemon.cli import main
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.dmm import Meter
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.playback import Playback
from sparsescope.drivers.emulators.scopes import SCOPES
from sparsescope.drivers.emulators.server import Server
from sparsescope.drivers.replay import Replay, ReplaySettings
from sparsescope.drivers.transcript import read_transcript
from sparsescope.drivers.verification import verify
from tests.scope.rig import STRIDED, driver, emulator

SERIAL = "SN7QX41993"


@pytest.fixture
def run(tmp_path, capsys):
    """The status of a command on a server, and all that it printed."""

    def call(server, command, *flags, driver="scope", more="pace = 0"):
        config = tmp_path / "bench.toml"
        config.write_text(
            f'[instrument]\ndriver = "{driver}"\nresource = "{server.resource}"\n{more}\n'
        )
        status = main([command, str(config), *map(str, flags)])
        return status, "".join(capsys.readouterr())

    return call


@contextmanager
def playing(path):
    with Server(Playback(EmulatorOptions("transcript"), read_transcript(path))) as server:
        yield server


def meter():
    return Server(Meter(EmulatorOptions("dmm", tones=((1500, 1.0),), noise=0.01)))


@pytest.mark.parametrize("model", SCOPES)
def test_every_emulator_is_verified(run, model):
    with emulator(model, points=40_000) as server:
        status, printed = run(server, "check", "--verify")
        assert not server.device.errors
    assert status == 0, printed
    assert "verdict:        verified" in printed
    assert "download:       passed: 40,000 points" in printed
    assert ("strides:        passed" in printed) == (model in (*STRIDED, "siglent-sds2000x-hd"))


@pytest.mark.parametrize(
    ("model", "quirk", "cause"),
    [
        *((model, "stride-ignored", "the scope ignores the stride") for model in STRIDED),
        ("lecroy", "stride-from-zero", "counts the stride from the start of the record"),
        ("tektronix-mso5", "no-resample", "strides:        FAILED"),
        *(
            (model, "index-shift", "index base is wrong")
            for model in ("rigol-ds1000z", "siglent-sds2000x", "tektronix-mdo", "red-pitaya")
        ),
        ("keysight-infiniium", "index-base=2", "either index base"),
        ("siglent-sds2000x", "wrong-scale=0.236", "4.24 times too low"),
        ("rohde-schwarz-rtb", "wrong-scale", "times too high"),
        ("tektronix-mso5", "wrong-scale=1.2", "1.2 times too high"),
        ("lecroy", "wrong-interval", "frequencies would be 2 times too low"),
    ],
)
def test_a_scope_that_the_driver_misreads_fails_with_the_cause(run, model, quirk, cause):
    with emulator(model, quirk, points=40_000) as server:
        status, printed = run(server, "check", "--verify")
    assert status == 1
    assert cause in printed
    assert "verdict:        FAILED" in printed


def test_each_channel_is_verified():
    with emulator("lecroy", points=4000) as server, driver(server, channels=[1, 3]) as scope:
        passed = {finding.subject: finding.passed for finding in verify(scope, Window())}
    assert all(passed.values())
    assert {"CH1 ranges", "CH3 ranges", "CH3 8 bits"} <= passed.keys()


def test_a_flat_record_proves_nothing(run):
    with emulator("rigol-dho", points=4000, tones=((0.0, 0.0),), noise=0.0) as server:
        status, printed = run(server, "check", "--verify")
    assert (status, "connect a signal" in printed) == (1, True)


def test_an_instrument_with_one_way_to_read_is_only_read(run):
    with meter() as server:
        status, printed = run(server, "check", "--verify", driver="dmm", more="")
    assert (status, "32 of 32 samples came in range" in printed) == (0, True)


def test_a_recording_with_uneven_times_is_read_at_its_own():
    file = Path(__file__).parents[1] / "records" / "samples" / "ltspice_uneven.txt"
    with Replay(ReplaySettings(file=file)) as replay:
        assert [finding.passed for finding in verify(replay, Window())] == [True]


@pytest.mark.parametrize("model", ["rigol-ds1000z", "siglent-sds2000x", "red-pitaya", "dmm"])
def test_a_recorded_measurement_plays_back_to_the_same_result(run, tmp_path, model):
    path, sparse = tmp_path / "report.json", 'download = "never"\nchannels = [1, 2]'
    keys = {"driver": "dmm", "more": ""} if model == "dmm" else {"more": sparse}
    with meter() if model == "dmm" else emulator(model) as server:
        recorded = json.loads(run(server, "once", "--json", "--record", path, **keys)[1])
    with playing(path) as server:
        played = json.loads(run(server, "once", "--json", **keys)[1])
    assert recorded["tones"]
    for key in ("time", "elapsed_s", "history_id"):
        played[key] = recorded[key]
    assert played == recorded


def test_a_failure_is_recorded_without_the_serial_number_and_fails_again(run, tmp_path):
    path = tmp_path / "report.json"
    identity = f"identity=KEYSIGHT TECHNOLOGIES,MSOS254A,{SERIAL},06.71"
    with emulator("keysight-infiniium", identity, "index-base=2", points=4000) as server:
        preamble = server.device.described
        server.device.described = lambda *fields: f"{preamble(*fields)},MSOS254A:{SERIAL}"
        assert SERIAL in run(server, "check", "--verify", "--record", path)[1]
    assert SERIAL not in path.read_text()
    assert server.resource not in path.read_text()
    with playing(path) as server:
        status, printed = run(server, "check", "--verify")
    assert (status, "either index base" in printed) == (1, True)


def test_a_request_that_was_not_recorded_gets_no_other_request_s_answer(run, tmp_path):
    path = tmp_path / "report.json"
    with emulator("lecroy", points=4000) as server:
        run(server, "check", "--record", path)
    with playing(path) as server:
        status, printed = run(server, "check", more="channel = 2")
    assert (status, "not in the transcript" in printed) == (1, True)


def test_a_file_that_is_no_transcript_is_neither_overwritten_nor_played(run, tmp_path, capsys):
    path = tmp_path / "thesis.json"
    path.write_text('{"chapter": 1}')
    with emulator("lecroy") as server:
        status, printed = run(server, "once", "--record", path)
    assert (status, "is not a transcript" in printed) == (2, True)
    assert path.read_text() == '{"chapter": 1}'
    assert main(["emulate", "--transcript", str(path)]) == 2
    assert "is not a transcript" in capsys.readouterr().err
