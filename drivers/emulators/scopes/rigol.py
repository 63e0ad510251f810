"""Rigol DS1000Z, MSO5000 and DHO."""

from collections.abc import Callable
from typing import ClassVar

from ..interpreter import CONFLICT, OUT_OF_RANGE, Choice, Rejected, Reply, command, integer, keyword
from ..options import EmulatorOptions
from .scope import RunStopSingle, scientific

FORMATS, MODES = ("BYTE", "WORD", "ASC"), ("NORM", "MAX", "RAW")


def _scale_query(place: int) -> Callable[["Ds1000z"], str]:
    return lambda scope: scope.scales(1 / scope.rate)[place]


class Ds1000z(RunStopSingle):
    identity = "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000000,00.04.04.SP4"
    quirks: ClassVar = {
        **RunStopSingle.quirks,
        "preamble-1200": "says that a deep record has as many points as the screen",
        "depth-auto": "answers :ACQ:MDEP? with AUTO",
        "window-points": "gives the last window's size as the depth, until put in NORM mode",
        "start-ignored": "[=N] does not act on the Nth :WAV:STAR that is beyond 1 (the first)",
        "origin-follows-start": "moves the preamble's time origin with :WAV:STAR",
        "bad-range-silent": "answers a reversed or oversize range with nothing, not an empty block",
        "usb-packet": "drops a reply that would exactly fill its last 64-byte packet",
    }
    zero_code = 127
    screen_points, divisions = 1200, 12
    most_bytes = 250_000

    format = Choice(":WAVeform:FORMat", "BYTE", "WORD", "ASCii")

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.mode, self.first, self.last = "NORM", 1, min(self.screen_points, self.points)
        self._window_read = False
        self._starts = 0

    @command(":TFORce")
    def force(self) -> None:
        if self.state != "stopped":
            self.trigger()

    @command(":TRIGger:STATus?")
    def status(self) -> str:
        return {"running": "AUTO", "armed": "WAIT", "stopped": "STOP"}[self.shown_state]

    @command(":TRIGger:SWEep?")
    def sweep(self) -> str:
        return "AUTO" if self.state == "running" else "SING"

    @command(":ACQuire:MDEPth?")
    def depth(self) -> str:
        return "AUTO" if self.has("depth-auto") else self._number(self.points)

    @command(":ACQuire:SRATe?")
    def sample_rate(self) -> str:
        return f"{self.rate:.6e}"

    @command(":FUNCtion:WRECord:ENABle?", ":RECord[:WRECord]:ENABle?")
    def recording(self) -> str:
        return self.says("sequence-mode", "1", "0")

    @command(":TIMebase[:MAIN]:OFFSet?", ":TRIGger:EDGe:LEVel?")
    def zero(self) -> str:
        return "0.000000e+00"

    @command(":TRIGger:EDGe:SOURce?")
    def trigger_source(self) -> str:
        return "CHAN1"

    @command(":TRIGger:EDGe:SLOPe?")
    def trigger_slope(self) -> str:
        return "POS"

    @command(":CHANnel#:PROBe?")
    def probe(self, _: int) -> str:
        return "1.000000e+00"

    @command(":CHANnel#:COUPling?")
    def coupling(self, _: int) -> str:
        return "DC"

    @command(":CHANnel#:OFFSet?")
    def offset(self, channel: int) -> str:
        return f"{-self.screen(channel).centre:.6e}"

    @command(":WAVeform:MODE")
    def set_mode(self, mode: str) -> None:
        self.mode = keyword(mode, "NORMal", "MAXimum", "RAW")
        self._window_read &= self.mode != "NORM"

    @command(":WAVeform:MODE?")
    def get_mode(self) -> str:
        return self.mode

    @command(":WAVeform:STARt")
    def set_start(self, text: str) -> None:
        first = integer(text, 1, len(self._view))
        self._starts += first > 1
        if first == 1 or self._starts != self.options.quirk_number("start-ignored", 1):
            self.first = first

    @command(":WAVeform:STARt?")
    def get_start(self) -> str:
        return str(self.first)

    @command(":WAVeform:STOP")
    def set_stop(self, text: str) -> None:
        self.last = integer(text, 1, max(len(self._view), self.screen_points * (not self._deep)))

    @command(":WAVeform:STOP?")
    def get_stop(self) -> str:
        return str(self.last)

    @command(":WAVeform:PREamble?")
    def preamble(self) -> str:
        if not self.reported_points():
            return "0,2,0,1,0.000000,0.000000,0,0.000000,0,0"
        points = len(self._view)
        if self.has("preamble-1200"):
            points = self.screen_points
        elif self.has("window-points") and self._window_read:
            points = self.last - self.first + 1
        scales = self.scales(self.reported_interval())
        return ",".join(
            [f"{FORMATS.index(self.format)},{MODES.index(self.mode)},{points},1", *scales]
        )

    # Each of the preamble's last six fields also has a query of its own.
    x_increment, x_origin, x_reference, y_increment, y_origin, y_reference = (
        command(f":WAVeform:{name}?")(_scale_query(place))
        for place, name in enumerate(
            ("XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence")
        )
    )

    @command(":WAVeform:DATA?")
    def data(self) -> Reply | None:
        run, size = (
            self._view[self.first - 1 : self.last],
            {"BYTE": 1, "WORD": 2}.get(self.format, 16),
        )
        frozen = self.shown_state == "stopped" or not self._deep
        if not (frozen and 0 < len(run) * size <= self.most_bytes):
            self.errors.append(Rejected(*(OUT_OF_RANGE if frozen else CONFLICT)))
            return None if self.has("bad-range-silent") else self.header(0) + self.trailer
        if self.has("usb-packet") and (len(self.header(0)) + len(run) * size + 1) % 64 == 0:
            return None
        self._window_read = self._deep
        if self.format == "ASC":
            text = ",".join(self.as_text(run)).encode()
            return self.header(len(text)) + text + self.trailer
        if self.format == "WORD" and self.adc_bits == 8:  # the byte, padded
            encode = self.encoder("u1", self.zero_code)
            return self.samples(run, lambda volts: _padded(encode(volts)))
        return self.samples(run, self.encoder(f"<u{size}", self.zero_code * self._fine))

    @property
    def _deep(self) -> bool:
        return self.mode == "RAW" or (self.mode == "MAX" and self.state == "stopped")

    @property
    def _view(self) -> range:
        """The samples that the window counts: all of them, or those on the screen."""
        if self._deep:
            return range(self.points)
        return range(0, self.points, max(1, self.points // self.screen_points))[
            : self.screen_points
        ]

    @property
    def _fine(self) -> int:
        return 256 if self.format == "WORD" and self.adc_bits > 8 else 1

    def scales(self, interval: float) -> list[str]:
        interval *= self._view.step
        origin = self.skew - self.duration / 2
        origin += self.has("origin-follows-start") * (self.first - 1) * interval
        step = self.step / self._fine
        y_origin, y_reference = round(-self.centre / step), self.zero_code * self._fine
        return [
            f"{interval:.6e}",
            scientific(origin, 6).lower(),
            "0",
            f"{step * self.misdescription:.6e}",
            str(y_origin),
            str(y_reference),
        ]

    def _number(self, value: int) -> str:
        return str(value)


class Mso5000(Ds1000z):
    identity = "RIGOL TECHNOLOGIES,MSO5074,MS5A000000000,00.01.03.00.01"
    zero_code = 128
    screen_points, divisions = 1000, 10
    most_bytes = 10**9 - 1

    @command(":WAVeform:POINts")
    def set_points(self, text: str) -> None:
        self.last = min(self.first + integer(text, 1, len(self._view)) - 1, len(self._view))

    @command(":WAVeform:POINts?")
    def get_points(self) -> str:
        return str(self.last - self.first + 1)

    def _number(self, value: int) -> str:
        return scientific(value, 4)


class Dho(Mso5000):
    identity = "RIGOL TECHNOLOGIES,DHO804,DHO8A000000000,00.01.02.00.00"
    usual_rate = 1.25e9
    adc_bits = 12
    codes_per_division = 30


def _padded(codes: bytes) -> bytes:
    words = bytearray(2 * len(codes))
    words[::2] = codes
    return bytes(words)
