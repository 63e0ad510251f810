"""One set of protocol tests, run against the emulator and against the firmware under simavr."""

import signal
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from sparsescope.drivers import InstrumentError
from sparsescope.drivers.base import Window
from sparsescope.drivers.emulators.serial_adc_board import UNO
from sparsescope.drivers.serial_adc import exchange, protocol
from sparsescope.drivers.serial_adc.port import Port
from sparsescope.drivers.serial_adc.protocol import LOST, Frame, Kind, Mode, Refusal
from tests.adc.rigs import EXACT, FAST, PATIENT, TICK, adc, assert_reads_right, expected, relay

RUN = 9
TURN = 65536  # ticks of the board's timer


class Host:
    """Speaks the protocol one frame at a time."""

    def __init__(self, rig):
        self.port = Port(rig.port, protocol.BAUD, PATIENT)
        self.greeting = exchange.greet(self.port, PATIENT)
        self.close = self.port.close
        self.heard = []

    def next(self):
        deadline = time.monotonic() + PATIENT
        while not self.heard:
            assert time.monotonic() < deadline
            self.heard = [frame for frame in self.port.receive() if frame.kind != Kind.GREETING]
        return self.heard.pop(0)

    def ask(self, *frame):
        self.port.send(Frame(*frame))
        return self.next()

    def begin(self, mode, batches, run=RUN):
        assert self.ask(Kind.BEGIN, run, 0, protocol.BEGIN.pack(mode, batches)).kind == Kind.READY

    def times(self, number, ticks, run=RUN):
        return self.ask(Kind.TIMES, run, number, np.array(ticks, protocol.TIME).tobytes())

    def codes(self):
        frame = self.next()
        assert frame.kind == Kind.CODES
        return np.frombuffer(frame.payload, protocol.CODE).tolist()


def refusal(frame):
    assert frame.kind == Kind.REFUSED
    return Refusal(*frame.payload)


def assert_on_the_tone(times, values):
    """A software start has a phase of its own, so that alone is fitted."""
    ((frequency, amplitude),) = FAST
    turns = 2 * np.pi * frequency * times
    basis = np.column_stack([np.cos(turns), np.sin(turns)])
    weights = np.linalg.lstsq(basis, values - 2.5)[0]
    assert np.hypot(*weights) == pytest.approx(amplitude, abs=EXACT)
    assert values == pytest.approx(2.5 + basis @ weights, abs=EXACT)


def test_the_greeting_and_the_refusals(board):
    with closing(Host(board(trigger=False))) as host:
        assert host.greeting == UNO
        assert (UNO.tick, UNO.bits, UNO.volts) == (62.5e-9, 10, (0, 5))
        assert refusal(host.times(0, [1])) == Refusal.UNKNOWN_RUN
        assert refusal(host.times(0, [1], run=0)) == Refusal.UNKNOWN_RUN
        assert refusal(host.ask(ord("?"), RUN)) == Refusal.MALFORMED
        assert refusal(host.ask(Kind.BEGIN, RUN, 0, b"\x01")) == Refusal.MALFORMED
        assert refusal(host.ask(Kind.BEGIN, RUN, 0, b"\x02\x01\x00")) == Refusal.MALFORMED
        assert refusal(host.ask(Kind.BEGIN, 0, 0, b"\x01\x01\x00")) == Refusal.MALFORMED
        host.begin(Mode.TRIGGERED, 2)
        assert refusal(host.times(0, [])) == Refusal.MALFORMED
        assert refusal(host.ask(Kind.TIMES, RUN, 0, b"12345")) == Refusal.MALFORMED
        assert refusal(host.times(2, [1])) == Refusal.NO_ROOM


def test_a_full_board_takes_no_more_until_a_hello_clears_it(board):
    with closing(Host(board(trigger=False))) as host:
        host.begin(Mode.TRIGGERED, 100)
        for number in reversed(range(UNO.slots)):
            assert host.times(number, range(UNO.batch)) == Frame(Kind.QUEUED, RUN, number, b"\0\0")
        assert refusal(host.times(UNO.slots, [1])) == Refusal.NO_ROOM
        exchange.greet(host.port, PATIENT)
        assert refusal(host.times(0, [1])) == Refusal.UNKNOWN_RUN


def test_frames_sent_twice_take_no_second_sample(board):
    with closing(Host(board(noise=0.3))) as host:
        host.begin(Mode.TRIGGERED, 1)
        assert host.times(0, [0xC0DB] * 8).kind == Kind.QUEUED
        first = host.codes()
        host.begin(Mode.TRIGGERED, 1)
        assert host.times(0, [0xC0DB] * 8).payload == protocol.PROGRESS.pack(8)
        assert host.codes() == first
        assert len(set(first)) > 1


def test_samples_too_close_or_backwards_are_lost(board):
    with closing(Host(board())) as host:
        host.begin(Mode.FREE_RUNNING, 1)
        host.times(0, [0, 1000, 20_000, 20_000, 10_000, 50_000, 50_000 + UNO.spacing])
        assert [code == LOST for code in host.codes()] == [0, 1, 0, 1, 1, 0, 0]


def test_a_batch_that_comes_after_its_time_is_lost(board):
    with closing(Host(board())) as host:
        host.begin(Mode.FREE_RUNNING, UNO.slots + 1)
        for number in range(UNO.slots):
            host.times(number, [number * 10_000])
        assert [LOST in host.codes() for _ in range(UNO.slots)] == [False] * UNO.slots
        time.sleep(0.01)  # being late is the point
        host.times(UNO.slots, [(UNO.slots - 1) * 10_000 + UNO.spacing])
        assert host.codes() == [LOST]


def test_triggered_samples_fall_on_the_very_tick(board):
    edges = [0, 1, 2, 0xC0, 0xDB, *(turn * TURN + step for turn in (1, 2) for step in (-1, 0, 1))]
    times = np.array([*edges, *np.random.default_rng(1).integers(0, 3 * TURN, 60)]) * TICK
    with adc(board(tones=FAST, period=4 * TURN + 7).port) as driver:
        capture = driver.arm(Window(3 * TURN * TICK))
        assert capture.read(times) == pytest.approx(expected(capture, times, FAST), abs=EXACT)


def test_free_running_samples_fall_on_the_very_tick_across_overflows(board):
    gaps = np.random.default_rng(1).integers(UNO.spacing, TURN, 200)
    gaps[:6] = 0, TURN - 1, TURN, TURN + 1, 20 * TURN, UNO.spacing
    times = np.cumsum(gaps) * TICK
    with adc(board(tones=FAST, trigger=False).port, "free-running") as driver:
        assert_on_the_tone(times, driver.arm(Window(1.0)).read(times))


def test_corrupted_dropped_and_repeated_bytes_change_no_sample(board):
    random = np.random.default_rng(1)
    hits = []

    def damage(data):
        pieces = [bytes([byte]) for byte in data]
        for place in np.flatnonzero(random.random(len(data)) < 1 / 300):
            hits.append(place)
            pieces[place] = [b"", pieces[place] * 2, bytes([data[place] ^ 4])][len(hits) % 3]
        return b"".join(pieces)

    with relay(board(tones=FAST).port, damage) as url, adc(url) as driver:
        assert_reads_right(driver, 300)
    assert len(hits) >= 3


def test_no_trigger(board):
    port = board(trigger=False).port
    began = time.monotonic()
    with adc(port, timeout=1.5) as driver, pytest.raises(InstrumentError, match=r"no trigger.*D8"):
        assert_reads_right(driver)
    assert time.monotonic() - began < 10


def test_a_board_that_dies_in_mid_run(board):
    rig = board()
    with adc(rig.port, "free-running") as driver:
        capture = driver.arm(Window(60.0))
        threading.Timer(0.2, rig.process.kill).start()
        with pytest.raises(InstrumentError, match="unplugged"):
            capture.read(np.arange(600) * 0.1)


def test_the_firmware_keeps_up_the_spacing_that_it_reports(firmware, monkeypatch):
    """In slow motion, so that a busy test machine is still a prompt host."""
    speed = 0.05
    monkeypatch.setattr(exchange, "RETRY", exchange.RETRY / speed)  # or retries flood the line
    with adc(firmware(tones=FAST, trigger=False, speed=speed).port, "free-running") as driver:
        capture = driver.arm(Window(1.0))
        times = np.arange(800) * capture.costs.spacing
        assert_on_the_tone(times, capture.read(times))


def test_the_firmware_loses_what_it_cannot_take_on_time(firmware):
    """Gaps on either side of the least that works: each sample is exact, or marked."""
    times = np.cumsum(np.random.default_rng(1).integers(1600, UNO.spacing, 3000)) * TICK
    with adc(firmware(tones=FAST, trigger=False).port, "free-running") as driver:
        capture = driver.arm(Window(1.0))
        values = capture.read(times)
    kept = ~np.isnan(values)
    assert 100 < kept.sum() < len(times)
    assert_on_the_tone(times[kept], values[kept])
    capture.finish()
    assert f"could not take {np.sum(~kept)} of 3000 samples on time" in capture.warnings[0]


def test_the_firmware_serves_an_edge_in_time_wherever_it_falls(firmware):
    """The shortest delays, from edges that land all round the timer and amid serial traffic."""
    times = np.random.default_rng(1).integers(0, 13, 6000) * TICK
    with adc(firmware(tones=FAST, period=3001, speed=100).port) as driver:
        capture = driver.arm(Window(0.001))
        assert capture.read(times) == pytest.approx(expected(capture, times, FAST), abs=EXACT)


def test_the_firmware_starts_no_stray_conversion_while_it_waits(firmware):
    """An AVR that goes to sleep with its converter on starts one, as the harness does."""
    with adc(firmware(tones=FAST, speed=100, period=200_003).port) as driver:
        assert_reads_right(driver, count=20)


def test_a_restart_of_the_firmware_abandons_the_capture(firmware):
    rig = firmware()
    with adc(rig.port, "free-running") as driver:
        capture = driver.arm(Window(60.0))
        threading.Timer(1.0, rig.process.send_signal, [signal.SIGUSR1]).start()
        with pytest.raises(InstrumentError, match="restarted"):
            capture.read(np.arange(600) * 0.1)
