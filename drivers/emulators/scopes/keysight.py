"""Keysight InfiniiVision and Infiniium."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..faults import with_long_exponents
from ..interpreter import (
    UNDEFINED_HEADER,
    Choice,
    Rejected,
    Reply,
    Switch,
    command,
    integer,
    spells,
)
from ..options import EmulatorOptions
from .scope import Encoder, RunStopSingle

RUN_BIT = 8
SCREEN_POINTS = 62_500
HOLE_BAND = 0.02  # of the peak: samples this near the centre go missing under `holes`


class Keysight(RunStopSingle):
    quirks: ClassVar = {**RunStopSingle.quirks, "holes": "marks some samples as missing"}
    header_digits = 8
    peak_type: int  # in the preamble

    format = Choice(":WAVeform:FORMat", "BYTE", "WORD")
    order = Choice(":WAVeform:BYTeorder", "MSBFirst", "LSBFirst")

    @command(":DIGitize")
    def digitize(self, *_: str) -> None:
        self.arm()
        self.await_trigger()

    @command(":ACQuire:POINts[:ANALog]?")
    def depth(self) -> str:
        if self.has("no-depth-query"):
            raise Rejected(*UNDEFINED_HEADER)
        return f"{self.reported_points():+d}"

    @property
    def size(self) -> int:
        return 1 if self.format == "BYTE" else 2

    def described(self, format_code: int, run: range, reference: int) -> str:
        step = self.misdescription * self.step / 256 ** (self.size - 1)
        return (
            f"{format_code:+d},{self.peak_type * self.has('peak-detect'):+d},"
            f"{len(run) if self.reported_points() else 0:+d},+1,"
            f"{self.reported_interval() * run.step:+.8E},{self.skew - self.duration / 2:+.11E},+0,"
            f"{step:+.8E},{self.centre:+.8E},{reference:+d}"
        )

    def marked(self, kind: str, reference: int, lowest: int, hole: int) -> Encoder:
        """Codes that stay off the one for a hole, unless they are meant for one."""
        dtype = f"{'<' if self.order == 'LSBF' else '>'}{kind}{self.size}"
        plain = self.encoder(dtype, reference)
        middle, peak = self.source.reach(self.channel)
        missing_within = self.has("holes") * HOLE_BAND * peak

        def encode(volts: NDArray[np.float64]) -> bytes:
            codes = np.maximum(np.frombuffer(plain(volts), dtype), lowest)
            codes -= codes == hole
            codes[abs(volts - middle) < missing_within] = hole
            return bytes(codes.astype(dtype))

        return encode


class InfiniiVision(Keysight):
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY00000000,07.20.2017102614"
    quirks: ClassVar = {
        **Keysight.quirks,
        "preamble-zero": "[=N] answers :WAV:PRE? with +0, N times after each trigger (1)",
        "fewer-points": "sends every other point at most",
        "no-depth-query": "does not know :ACQ:POIN?",
        "prompt": "is the text port, which sends a prompt after each line",
    }
    usual_rate = 2.5e9
    zero_code = 128
    peak_type = 1
    wanted: float = 1000

    points_mode = Choice(":WAVeform:POINts:MODE", "NORMal", "MAXimum", "RAW")
    unsigned = Switch(":WAVeform:UNSigned", True)

    def execute(self, line: str) -> list[Reply]:
        replies = super().execute(line)
        return [b">> ", *replies] if self.has("prompt") else replies

    @command(":ACQuire:MODE?")
    def acquisition_mode(self) -> str:
        return self.says("sequence-mode", "SEGM", "RTIM")

    @command(":OPERegister:CONDition?")
    def condition(self) -> str:
        return f"{RUN_BIT * (self.shown_state != 'stopped'):+d}"

    @command(":WAVeform:POINts")
    def set_points(self, text: str) -> None:
        self.wanted = self.points if spells(text, "MAXimum") else integer(text, 1)

    @command(":WAVeform:POINts?")
    def get_points(self) -> str:
        return f"{len(self._thinned()):+d}"

    @command(":WAVeform:PREamble?")
    def preamble(self) -> str:
        if self.still("preamble-zero", 1):
            return "+0"
        return with_long_exponents(self.described(self.size - 1, self._thinned(), self._reference))

    @command(":WAVeform:DATA?")
    def data(self) -> Reply:
        """It takes no arguments. Unsigned, 0 is a hole and 1 is clipped low."""
        lowest = self._reference - 128 * 256 ** (self.size - 1)
        encode = self.marked("u" if self.unsigned else "i", self._reference, lowest + 1, lowest)
        return self.samples(self._thinned(), encode)

    @property
    def _reference(self) -> int:
        return self.unsigned << (8 * self.size - 1)

    def _thinned(self) -> range:
        deep = self.points_mode != "NORM" and self.shown_state == "stopped"
        most = min(self.wanted, self.points if deep else SCREEN_POINTS)
        return range(
            0, self.points, max(int(-(-self.points // most)), 1 + self.has("fewer-points"))
        )


class Infiniium(Keysight):
    identity = "KEYSIGHT TECHNOLOGIES,MSOS254A,MY00000000,06.71.00202"
    quirks: ClassVar = {
        **Keysight.quirks,
        "index-base": "[=N] counts the start in :WAV:DATA? from N, not 0 (1)",
        "streaming": "starts with :WAV:STR ON, as other programs leave it",
        "no-ader": "knows neither :ADER? nor :RSTate?",
    }
    usual_rate = 1e10
    adc_bits = 10
    peak_type = 10

    headers_on = Switch(":SYSTem:HEADer", False)
    streaming = Switch(":WAVeform:STReaming", False)
    interpolation = Switch(":ACQuire:INTerpolate", False)

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.streaming = self.has("streaming")

    @command(":ADER?")
    def acquisition_done(self) -> str:
        if self.has("no-ader"):
            raise Rejected(*UNDEFINED_HEADER)
        done, self.new_capture = self.new_capture, False
        return f"{done:+d}"

    @command(":ACQuire:MODE?")
    def acquisition_mode(self) -> str:
        return self.says("sequence-mode", "SEGM", self.says("peak-detect", "PDET", "RTIM"))

    @command(":TIMebase:ROLL:ENABled?")
    def rolling(self) -> str:
        return self.says("roll", "1", "0")

    @command(":RSTate?")
    def run_state(self) -> str:
        if self.has("no-ader"):
            raise Rejected(*UNDEFINED_HEADER)
        return {"running": "RUN", "armed": "SING", "stopped": "STOP"}[self.shown_state]

    @command(":WAVeform:POINts?")
    def get_points(self) -> str:
        return str(self.reported_points())

    @command(":WAVeform:PREamble?")
    def preamble(self) -> str:
        rest = '1,0,0,0,0,"1 JAN 2000","00:00:00:00","MSOS254A:MY00000000",0,100,2,1,2.5E+09,0'
        return f"{self.described(self.size, range(self.points), 0)},{rest}"

    @command(":WAVeform:DATA?")
    def data(self, start: str = "", size: str = "") -> Reply:
        """An oversize request is cut short."""
        base = int(self.options.quirk_number("index-base", 1))
        first = integer(start, base, self.points - 1 + base) - base if start else 0
        run = range(first, self.points)[: integer(size, 1) if size else None]
        lowest, hole = (-128, 125) if self.size == 1 else (-32768, 31232)
        return self.samples(run, self.marked("i", 0, lowest, hole), stream=self.streaming)
