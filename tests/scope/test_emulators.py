"""The emulators, as clients other than the driver see them."""

import re
import socket
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from sparsescope.drivers import SettingError
from sparsescope.drivers.emulators.options import EmulatorOptions
from sparsescope.drivers.emulators.scopes.source import InputSignal
from tests.scope.rig import emulator


class Client:
    def __init__(self, connection, ending):
        self.connection, self.ending, self.replies = connection, ending, connection.makefile("rb")

    def send(self, line):
        self.connection.sendall(line.encode() + self.ending)

    def ask(self, line):
        self.send(line)
        while not (reply := self.replies.readline().strip()):
            pass
        return reply.decode()

    def block(self, line):
        self.send(line)
        while self.replies.read(1) != b"#":
            pass
        return self.replies.read(int(self.replies.read(int(self.replies.read(1)))))


@contextmanager
def client(model, *quirks, **options):
    with (
        emulator(model, "stopped", *quirks, **options) as server,
        socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection,
    ):
        yield Client(connection, server.device.terminator)


def test_long_and_short_forms_in_any_case_and_joined():
    with client("rigol-ds1000z") as scope:
        scope.send(":waveform:source channel2;MODE raw;:Wav:Form Byte")
        assert scope.ask("WAV:SOUR?;mode?;*OPC?;:TRIGger:STATus?") == "CHAN2;RAW;1;STOP"
        short = scope.block(":WAV:STAR 11;:WAV:STOP 20;:WAV:DATA?")
        assert scope.block(":WAVeform:STARt 1; STOP 20; DATA?")[10:] == short
        assert scope.ask(":SYSTem:ERRor:NEXT?") == '0,"No error"'


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (":WAVE:SOUR CHAN1", -113),
        (":WAV:SOUR CHAN5", -224),
        (":WAV:STAR", -109),
        (":WAV:STAR 0", -222),
        (":WAV:STAR 300001", -222),
        (":WAV:INT 2", -113),
    ],
)
def test_a_rigol_rejects_and_keeps_its_state(line, code):
    with client("rigol-ds1000z") as scope:
        scope.send(":WAV:MODE RAW;STAR 7")
        scope.send(line)
        assert scope.ask(":SYST:ERR?").startswith(f"{code},")
        assert scope.ask(":WAV:STAR?;SOUR?") == "7;CHAN1"


@pytest.mark.parametrize("window", [":WAV:STOP 250001", ":WAV:STAR 9;STOP 8", ":RUN"])
def test_a_rigol_gives_no_samples_for_a_bad_window_or_while_running(window):
    with client("rigol-ds1000z") as scope:
        assert scope.block(f":WAV:MODE RAW;{window};:WAV:DATA?") == b""


def test_an_x_e_needs_a_count_for_its_stride_and_heads_its_replies():
    with client("siglent-sds1000x-e", points=3500) as scope:
        assert scope.ask("sara?") == "SARA 1.00E+09Sa/s"
        whole = scope.block("WFSU SP,4;C1:WF? DAT2")
        assert (len(whole), scope.ask("WFSU?")) == (3500, "WFSU SP,4,NP,0,FP,0")
        assert scope.block("WAVEFORM_SETUP FP,3,NP,10;C1:WAVEFORM? DAT2") == whole[3:43:4]
        scope.send("CHDR OFF;SANU? C2")
        assert scope.ask("SANU? C1") == "3.50E+03"


@pytest.mark.parametrize(("interval", "count"), [(2, 25_000), (7, 7142), (10, 5000)])
def test_a_siglent_rounds_a_strided_count_down(interval, count):
    with client("siglent-sds2000x-hd", points=50_000) as scope:
        assert len(scope.block(f":WAVeform:INTerval {interval};DATA?")) == count
        assert scope.ask(":WAV:POIN?") == str(5_000_000 // interval)


def test_a_tektronix_swaps_a_reversed_window_and_holds_it_within_the_record():
    with client("tektronix-mdo", points=1000) as scope:
        assert scope.ask("HORizontal:RECOrdlength?").endswith("RECORDLENGTH 1000")
        whole = scope.block("HEADer OFF;:DATa:STOP 9999;:CURVe?")
        assert scope.block("DAT:STAR 20;STOP 11;:CURV?") == whole[10:20]
        assert scope.block("DAT:STAR 5000;STOP 6000;:CURV?") == whole[-1:]
        scope.send("DATa:RESample 2")
        assert scope.ask("*ESR?") == "32"


def test_a_lecroy_starts_with_words_high_byte_first():
    with client("lecroy", points=1000) as scope:
        assert scope.ask("*IDN?").startswith("*IDN LECROY")
        big = np.frombuffer(scope.block("C1:WF? DAT1"), ">i2")
        little = np.frombuffer(scope.block("COMM_ORDER LO;C1:WF? ALL")[346:], "<i2")
        assert np.array_equal(big, little)
        assert scope.ask("CHDR OFF;ARM;WAIT 5;*OPC?;INR?;INR?") == "1;1;0"


def test_an_infiniivision_takes_no_range():
    with client("keysight-infiniivision") as scope:
        scope.send(":WAV:DATA? 0,100")
        assert scope.ask(":SYST:ERR?").startswith("-109")


def test_a_red_pitaya_wraps_round_its_ring_and_sends_text_by_default():
    with client("red-pitaya", points=2000) as scope:
        values = scope.ask("ACQ:AXI:SOUR1:DATA:Start:N? 1999,2").strip("{}").split(",")
        assert scope.ask("acq:axi:sour1:data:sta:n? 0,1") == f"{{{values[1]}}}"


def test_a_sample_is_the_same_however_it_is_asked_for_and_each_capture_differs():
    source = InputSignal(EmulatorOptions("any", points=10**9, noise=0.5, tones=((0, 0),)), 1e9)
    first, second = source.shoot(), source.shoot()
    indices = np.arange(999_900_000, 10**9)
    noise = source.volts(first, indices)
    assert np.array_equal(source.volts(first, indices[5::7]), noise[5::7])
    assert first.phases != second.phases
    assert noise.std() == pytest.approx(0.5, rel=0.02)
    spectrum = abs(np.fft.rfft(noise)) ** 2
    assert spectrum.max() < 20 * spectrum.mean()


@pytest.mark.parametrize("peak", [0.004, 0.3, 70.0])
def test_the_scale_fits_the_signal(peak):
    with client("rigol-ds1000z", tones=((1.1e6, peak),), noise=0.0, offset=5.0) as scope:
        codes = np.frombuffer(scope.block(":WAV:MODE RAW;STOP 5000;DATA?"), "u1")
    assert 0 < codes.min() < 127 - 35 < 127 + 35 < codes.max() < 255


@pytest.mark.parametrize(
    "quirk", ["absent", "capped=lots", "trailer=tab", "break=first", "break=1:gently", "stall=-1"]
)
def test_a_bad_quirk_is_refused_at_the_start(quirk):
    with pytest.raises(SettingError, match="quirk"), emulator("rigol-ds1000z", quirk):
        pass


@pytest.mark.needs("sigrok-cli")
def test_sigrok_reads_the_rigol_in_volts():
    signal = {"points": 12_000, "rate": 1e6, "tones": ((1e3, 1.5),), "offset": 0.5, "noise": 0.0}
    with emulator("rigol-ds1000z", **signal) as server:
        # Always with `conn`, or it would look for instruments.
        sigrok = ["sigrok-cli", "-d", f"rigol-ds:conn=tcp-raw/127.0.0.1/{server.port}"]

        def run(*arguments):
            return subprocess.run([*sigrok, *arguments], capture_output=True, text=True, timeout=90)

        assert "DS1054Z" in run("--scan").stdout
        frame = run("--frames", "1", "-O", "analog")
    printed = re.findall(r"CH1: (-?[\d.]+) (m?)V", frame.stdout)
    volts = np.array([float(number) / (1000 if milli else 1) for number, milli in printed])
    assert len(volts) == 1200, frame.stderr
    spectrum = np.fft.rfft(volts) / len(volts)
    assert (spectrum[0].real, 2 * abs(spectrum[12])) == pytest.approx((0.5, 1.5), abs=0.01)
