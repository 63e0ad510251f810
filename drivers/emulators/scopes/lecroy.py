"""Teledyne LeCroy, as plain text: a real one wraps this in VICP or VXI-11."""

import math
import time
from typing import ClassVar

from ..interpreter import (
    WRONG_ARGUMENTS,
    Choice,
    Rejected,
    Reply,
    command,
    integer,
    keyword,
    number,
)
from ..options import EmulatorOptions
from .scope import STRIDE_QUIRKS, EmulatedScope, scientific
from .wavedesc import wavedesc

PEAK_DETECT = 9  # the descriptor's record type
ARMED_BIT = 0x2000
WRONG_INTERFACE = "WARNING : CURRENT REMOTE CONTROL INTERFACE IS TCPIP"


class Wfsu(EmulatedScope):
    """The part of LeCroy's dialect that a Siglent SDS1000X-E shares."""

    quirks: ClassVar = {**EmulatedScope.quirks, **STRIDE_QUIRKS}
    window_keys: tuple[str, ...] = ("SP", "NP", "FP")

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.headers_on = True
        self.sweep = "AUTO"
        self.window = dict.fromkeys(self.window_keys, 0)
        if self.has("left-window"):
            self.window |= {"SP": 7, "NP": 100, "FP": 5}

    def reply(self, header: str, value: object, unit: str = "") -> str:
        return f"{header} {value}{unit}" if self.headers_on else str(value)

    @command("CHDR", "COMM_HEADER")
    def set_headers(self, form: str) -> None:
        self.headers_on = keyword(form, "OFF", "SHORT", "LONG") != "OFF"

    @command("CHDR?", "COMM_HEADER?")
    def get_headers(self) -> str:
        return self.reply("CHDR", "SHORT" if self.headers_on else "OFF")

    @command("TRMD", "TRIG_MODE")
    def set_mode(self, text: str) -> None:
        mode = keyword(text, "AUTO", "NORM", "SINGLE", "STOP")
        if mode in ("AUTO", "NORM"):
            self.sweep = mode
        {"SINGLE": self.arm, "STOP": self.stop}.get(mode, self.run)()

    @command("TRMD?", "TRIG_MODE?")
    def get_mode(self) -> str:
        modes = {"running": self.sweep, "armed": "SINGLE", "stopped": "STOP"}
        return self.reply("TRMD", modes[self.shown_state])

    @command("ARM", "ARM_ACQUISITION")
    def arm(self) -> None:
        super().arm()

    @command("STOP")
    def stop(self) -> None:
        super().stop()

    @command("C#:TRA?", "C#:TRACE?")
    def trace(self, channel: int) -> str:
        return self.reply(f"C{channel}:TRA", "ON" if self.is_on(channel) else "OFF")

    @command("INR?")
    def internal_register(self) -> str:
        captured, self.new_capture = self.new_capture, False
        return self.reply("INR", captured + ARMED_BIT * (self.state == "armed"))

    @command("WFSU", "WAVEFORM_SETUP")
    def set_window(self, *pairs: str) -> None:
        if not pairs or len(pairs) % 2:
            raise Rejected(*WRONG_ARGUMENTS)
        self.window |= {
            keyword(key, *self.window_keys): integer(value, 0)
            for key, value in zip(pairs[::2], pairs[1::2], strict=True)
        }

    @command("WFSU?", "WAVEFORM_SETUP?")
    def get_window(self) -> str:
        return self.reply("WFSU", ",".join(f"{key},{value}" for key, value in self.window.items()))

    def chosen(self) -> range:
        run = range(self.window["FP"], self.points, max(1, self.window["SP"]))
        return self.strided(run[: self.window["NP"] or None])

    def prefix(self, part: str) -> str:
        return f"C{self.channel}:WF {part}," if self.headers_on else f"{part},"

    def framed(self, prefix: str, payload: bytes) -> bytes:
        return prefix.encode() + self.header(len(payload)) + payload + self.trailer


class LeCroy(Wfsu):
    identity = "LECROY,WP760ZI,LCRY0000N00000,5.9.0"
    quirks: ClassVar = {
        **Wfsu.quirks,
        "wrong-interface": "is set to VICP, and answers all but *IDN? with a warning",
        "calibration": "[=S] calibrates for S seconds when first armed, holding up replies (1)",
        "descriptor-follows-window": "describes the window's count and interval, not the record's",
        "no-prefix": "sends nothing before a block when headers are off",
    }
    window_keys = ("SP", "NP", "FP", "SN")
    adc_bits = 12
    word = True
    _calibrated = False

    order = Choice("CORD", "HI", "LO")

    def identify(self) -> str:
        return self.reply("*IDN", self.identity)

    def operation_complete(self) -> str:
        return self.reply("*OPC", 1)

    def dispatch(self, header: str, arguments: list[str]) -> Reply | None:
        if self.has("wrong-interface") and header != "*IDN?":
            return WRONG_INTERFACE if header.endswith("?") else None
        return super().dispatch("CORD" if header.upper() == "COMM_ORDER" else header, arguments)

    def arm(self) -> None:
        if not self._calibrated:
            time.sleep(self.options.quirk_number("calibration", 1))
        self._calibrated = True
        super().arm()

    @command("VBS?")
    def script(self, text: str) -> str:
        if not text.endswith("Acquisition.Horizontal.SampleMode'"):
            raise Rejected(*WRONG_ARGUMENTS)
        mode = self.says("roll", "Roll", self.says("sequence-mode", "Sequence", "RealTime"))
        return self.reply("VBS", mode)

    @command("C#:VDIV?", "C#:VOLT_DIV?")
    def scale(self, channel: int) -> str:
        scale = scientific(self.screen(channel).volts_per_division, 0)
        return self.reply(f"C{channel}:VDIV", scale, " V")

    @command("TDIV?", "TIME_DIV?")
    def timebase(self) -> str:
        return self.reply("TDIV", scientific(self.duration / 10, 0), " S")

    @command("WAIT")
    def wait_for_trigger(self, seconds: str = "0") -> None:
        self.await_trigger(number(seconds, 0) or math.inf)

    @command("CFMT", "COMM_FORMAT")
    def set_format(self, block: str, width: str, encoding: str) -> None:
        keyword(block, "DEF9")
        keyword(encoding, "BIN")
        self.word = keyword(width, "BYTE", "WORD") == "WORD"

    @command("CFMT?", "COMM_FORMAT?")
    def get_format(self) -> str:
        return self.reply("CFMT", f"DEF9,{'WORD' if self.word else 'BYTE'},BIN")

    @command("CMR?")
    def command_error(self) -> str:
        return self.reply("CMR", self._pop_errors(range(-199, -99)))

    @command("EXR?")
    def execution_error(self) -> str:
        return self.reply("EXR", 25 * self._pop_errors(range(-299, -199)))

    def _pop_errors(self, codes: range) -> int:
        found = [error for error in self.errors if error.code in codes]
        for error in found:
            self.errors.remove(error)
        return int(bool(found))

    def prefix(self, part: str) -> str:
        return "" if self.has("no-prefix") and not self.headers_on else super().prefix(part)

    @command("C#:WF?", "C#:WAVEFORM?")
    def waveform(self, channel: int, part: str = "ALL") -> Reply:
        self.channel, part = self.valid_channel(channel), keyword(part, "DESC", "DAT1", "ALL")
        order, size = "<" if self.order == "LO" else ">", 1 + self.word
        if part == "DESC":
            return self.framed(self.prefix(part), self._descriptor(order, size))
        lead = self._descriptor(order, size) if part == "ALL" else b""
        encode = self.encoder(f"{order}i{size}")
        return self.samples(self.chosen(), encode, prefix=self.prefix(part), lead=lead)

    def _descriptor(self, order: str, size: int) -> bytes:
        run, follows = self.chosen(), self.has("descriptor-follows-window")
        return wavedesc(
            order,
            word=self.word,
            array_bytes=len(run) * size,
            count=len(run) if follows else self.reported_points(),
            last_valid=self.points - 1,
            first_point=self.window["FP"],
            sparsing=run.step,
            segments=10 if self.has("sequence-mode") else 1,
            record_type=PEAK_DETECT * self.has("peak-detect"),
            gain=self.misdescription * self.step / 256 ** (size - 1),
            offset=-self.centre,
            bits=self.adc_bits,
            interval=self.reported_interval() * (run.step if follows else 1),
            horizontal_offset=self.skew - self.duration / 2,
        )
