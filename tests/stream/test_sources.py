"""Right results from each kind of source, and a named error when one fails."""

import os
import struct
import time

import numpy as np
import psutil
import pytest
import zmq

from sparsescope.daemon.validation import validated
from sparsescope.drivers import InstrumentError, SettingError
from sparsescope.drivers.base import Window
from sparsescope.drivers.stream import StreamSettings
from tests.daemon.rig import Daemon, until
from tests.stream.rig import (
    LENGTH,
    RATE,
    WINDOW,
    fifo,
    python,
    ramp,
    result,
    sender,
    stream,
    window,
)

TONE, CENTRE = 1234.5, 433.92e6
CARRIER = 0.5 * np.exp(2j * np.pi * TONE * np.arange(2 * LENGTH) / RATE)
CARRIER += np.random.default_rng(1).normal(0, 0.01, (2 * LENGTH, 2)) @ [1, 1j]
IQ = np.c_[CARRIER.real, -CARRIER.imag]  # below the centre
ENCODED = {
    "ri16_be": np.rint(32768 * CARRIER.real).astype(">i2").tobytes(),
    "rf32_le": CARRIER.real.astype("<f4").tobytes(),
    "cu8": np.rint(128 + 128 * IQ).astype("u1").tobytes(),
    "cf32_le": IQ.astype("<f4").tobytes(),
}


def assert_tone(measurement, frequency):
    tone = measurement.result.tones[0]
    assert (measurement.result.status, measurement.result.method) == ("ok", "whole")
    assert tone.frequency == pytest.approx(frequency, abs=0.02)
    assert tone.amplitude == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("form", ENCODED)
@pytest.mark.parametrize("way", ["fifo", "sub", "pull"])
def test_a_tone(tmp_path, way, form):
    data, is_iq = ENCODED[form], form[0] == "c"
    settings = {"format": form, "centre": CENTRE * is_iq}
    messages = [data[start : start + 800] for start in range(0, len(data), 800)]
    if way == "fifo":
        with fifo(tmp_path, data) as path:
            measurement = result(stream(path=path, **settings))
    else:
        with sender(messages, zmq.PUSH if way == "pull" else zmq.XPUB) as endpoint:
            measurement = result(stream(endpoint=endpoint, socket=way, **settings))
    assert_tone(measurement, -TONE if is_iq else TONE)
    assert measurement.capture.centre == CENTRE * is_iq


@pytest.mark.needs("sox")
@pytest.mark.parametrize(
    ("form", "voices", "frequency"),
    [("ri16_le", f"sine {TONE}", TONE), ("ci16_le", f"sine {TONE} sine {TONE} 0 25", -TONE)],
)
def test_sox(form, voices, frequency):
    words = f"sox -r {RATE} -n -t raw -e signed -b 16 -L -c {voices.count('sine')} - synth 1 "
    assert_tone(result(stream(command=f"{words}{voices} vol 0.5".split(), format=form)), frequency)


def test_interleaved_channels_with_a_scale(tmp_path):
    frames = np.arange(3 * LENGTH, dtype="<i2")
    frames[2] = 32767
    settings = {"format": "ri16_le", "interleaved": 3, "channels": ["CH2", 3], "scale": 32768}
    with (
        fifo(tmp_path, frames.tobytes()) as path,
        stream(path=path, unit="V", **settings) as driver,
    ):
        capture = driver.arm(WINDOW)
    other, times = capture.channels["CH3"], np.array([1, 5]) / RATE
    assert (list(capture.read(times)), list(other.read(times)), other.unit) == (
        [4, 16],
        [5, 17],
        "V",
    )
    assert ([*capture.warnings], [w.code for w in other.warnings]) == ([], ["full_scale"])


def test_gain_and_phase_between_two_channels(tmp_path):
    frames = np.c_[CARRIER.real, 0.1 * CARRIER.imag].astype("<f4")
    with fifo(tmp_path, frames.tobytes()) as path:
        measurement = result(stream(path=path, interleaved=2, channels=["CH1", "CH2"]))
    tone = measurement.result.channels[0].tones[0]
    assert (tone.gain, tone.phase_shift) == pytest.approx((0.1, -np.pi / 2), rel=0.01)


def test_a_terminal_passes_every_byte():
    ours, theirs = os.openpty()
    with stream(path=os.ttyname(theirs)) as driver:
        os.write(ours, ramp(0, 500))
        assert window(driver, 500)[1] == 0
    os.close(ours)
    os.close(theirs)


def test_the_source_is_drained_meanwhile_and_what_was_skipped_is_told(tmp_path):
    count = 2_000_000  # far more than a pipe holds
    program = f"send(0, {LENGTH})\nwhile not os.path.exists('go'): time.sleep(0.01)\n"
    program += f"send({LENGTH}, {count}); open('sent', 'w'); time.sleep(60)"
    with stream(command=python(program), directory=tmp_path) as driver:
        assert window(driver)[1] == 0
        (tmp_path / "go").touch()
        until((tmp_path / "sent").exists)
        capture, first = window(driver)
    assert first > count / 2
    assert capture.start == first / RATE
    assert f"{first - LENGTH:,.0f} samples" in capture.warnings[0]


def test_no_window_spans_an_overrun():
    program = (
        "send(0, 1500); time.sleep(0.05); say('overrun!!! (at least 12.345 ms long)')\n"
        "for first in range(9000, 999000, 500): send(first, 500); time.sleep(0.01)"
    )
    with stream(command=python(program)) as driver:
        capture, first = window(driver)
    assert first >= 9000
    assert "stream_gap" in [warning.code for warning in capture.warnings]


@pytest.mark.parametrize("item_bytes", [4, 2])
@pytest.mark.parametrize(("tags", "resumes"), [(0, 2000), (1, 1500)], ids=["lost", "tagged"])
def test_no_window_spans_what_gnu_radio_s_headers_show(tags, resumes, item_bytes):
    def message(first):
        count = tags * (first == 1000)
        header = struct.pack("<HBQQ", 0x5FF0, 1, first * 4 // item_bytes, count)
        return [b"key", header + b"a tag" * count + ramp(first, 500)]

    messages = map(message, [0, 500, 1000, *range(resumes, resumes + LENGTH, 500)])
    with sender(messages) as endpoint, stream(endpoint=endpoint) as driver:
        capture, first = window(driver)
    assert (first, capture.warnings[0].code) == (resumes, "stream_gap")


def test_no_window_spans_the_messages_that_a_full_queue_may_have_lost(monkeypatch):
    monkeypatch.setattr("sparsescope.drivers.stream.zeromq.QUEUE", 10)
    messages = [ramp(first, 100) for first in (*range(0, 1000, 100), *range(5000, 6000, 100))]
    with sender(messages) as endpoint, stream(endpoint=endpoint, timeout=1.0) as driver:
        time.sleep(0.3)  # nothing is read before the first capture
        with pytest.raises(InstrumentError):
            window(driver)


@pytest.mark.parametrize(
    ("data", "stays", "problem"),
    [
        (b"", True, "sent no samples for"),
        (ramp(0, 1000), True, "stalled"),
        (ramp(0, 1000) + b"\0\0", True, "stalled.* in the middle of one"),
        (ramp(0, 1000), False, "ended, with no whole window left"),
        (ramp(0, 1000) + b"\0\0", False, "ended in the middle of a sample of 4 bytes"),
    ],
    ids=["silent", "stalls", "stalls within a sample", "ends", "ends within a sample"],
)
def test_a_fifo_that_fails(tmp_path, data, stays, problem):
    timeout = 0.5 if stays else 30
    named = pytest.raises(InstrumentError, match=problem)
    with fifo(tmp_path, data, stays) as path, stream(path=path, timeout=timeout) as driver, named:
        window(driver)


def test_a_fifo_that_stalls_within_a_sample_is_still_in_step_when_it_is_opened_again(tmp_path):
    os.mkfifo(path := tmp_path / "samples")
    writer, data = os.open(path, os.O_RDWR), ramp(0, 100 + LENGTH)
    driver = stream(path=path, timeout=0.3)
    os.write(writer, data[:402])
    with driver, pytest.raises(InstrumentError, match="stalled"):
        window(driver)
    with driver:
        os.write(writer, data[402:])
        assert window(driver)[1] == 100
    os.close(writer)


@pytest.mark.parametrize(
    ("messages", "stays", "problem"),
    [
        ([ramp(0, 1000)], True, "stalled"),
        ([ramp(0, 1000)], False, "ended the connection"),
        (
            [ramp(0, 1000), b"\0\0", ramp(1001, LENGTH)],
            True,
            "of 2 bytes in the middle of a sample",
        ),
    ],
    ids=["stalls", "ends", "half a sample"],
)
def test_a_socket_that_fails(messages, stays, problem):
    timeout = 0.5 if problem == "stalled" else 30
    with sender(messages, stays=stays) as endpoint:
        named = pytest.raises(InstrumentError, match=problem)
        with stream(endpoint=endpoint, timeout=timeout) as driver, named:
            window(driver)


@pytest.mark.parametrize(
    ("program", "kind", "problem"),
    [
        ("say('No supported devices found.'); sys.exit(1)", InstrumentError, "status 1.*No supp"),
        ("send(0, 1000); os.kill(os.getpid(), 9)", InstrumentError, "ended by signal 9"),
        ("os.write(1, b'abc'); say('oops')", InstrumentError, "middle of a sample.*oops"),
        ("os.write(1, b'RIFF1234WAVEfmt ')", SettingError, "WAV header"),
    ],
)
def test_a_command_that_fails(program, kind, problem):
    with stream(command=python(program)) as driver, pytest.raises(kind, match=problem):
        window(driver)


def test_a_command_is_run_without_a_shell_and_ends_with_the_driver(tmp_path):
    program = "import signal; signal.signal(15, signal.SIG_IGN); assert sys.argv[1] == '$HOME; *'\n"
    program += f"send(os.getpid(), {LENGTH}); time.sleep(60)"
    with stream(command=[*python(program), "$HOME; *"]) as driver:
        assert psutil.pid_exists(process := int(window(driver)[1]))
    assert not psutil.pid_exists(process)
    with pytest.raises(SettingError, match=r"cannot run .*absent"):
        stream(command=[str(tmp_path / "absent")]).open()


@pytest.mark.needs("sox")
def test_a_daemon_restarts_a_command_that_dies(tmp_path):
    words = f"sox -V2 -r {RATE} -n -t f32 - synth 0.3 sine {TONE} vol 0.5"
    instrument = {"driver": "stream", "command": words.split(), "rate": RATE, "format": "rf32_le"}
    daemon = Daemon(tmp_path, instrument=instrument)
    try:
        status = daemon.start().status_when(lambda status: status["seq"] >= 2)
        tone = daemon.ask("latest")["result"]["tones"][0]
    finally:
        daemon.kill()
    assert status["counters"]["connections"] >= 2
    assert "sox ended with status 0" in daemon.log
    assert tone["frequency_hz"] == pytest.approx(TONE, abs=0.02)


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ({}, "give one of"),
        ({"path": "a", "endpoint": "ipc://b"}, "give one of"),
        ({"command": "arecord -t raw"}, "no shell is used"),
        ({"endpoint": "tcp://*:5555"}, "the sender's address"),
        ({"endpoint": "tcp://127.0.0.1:70000"}, "the sender's address"),
        ({"path": "a", "format": "s16le"}, "not a SigMF datatype"),
        ({"path": "a", "channels": [1, 2]}, "`interleaved` is 1"),
        ({"path": "a", "channels": 2}, "`interleaved` counts them"),
        ({"path": "a", "centre": 1e6}, "is for IQ samples"),
    ],
)
def test_a_bad_setting(table, problem):
    with pytest.raises(SettingError, match=problem):
        validated(StreamSettings, {"rate": RATE, "format": "ri16_le"} | table)


def test_a_file_and_a_window_too_long_to_hold_are_refused(tmp_path):
    with pytest.raises(SettingError, match='use driver = "replay"'):
        stream(path=__file__).open()
    refused = pytest.raises(SettingError, match="must last from")
    with fifo(tmp_path, b"") as path, stream(path=path) as driver, refused:
        driver.arm(Window(1e6))
