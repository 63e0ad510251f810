"""Tektronix MSO 5 series, MDO3000, DPO2000 and TDS2000."""

from typing import ClassVar

import numpy as np

from ..interpreter import (
    CONFLICT,
    UNDEFINED_HEADER,
    Choice,
    Count,
    Rejected,
    Reply,
    Switch,
    command,
    integer,
    keyword,
    short_form,
    spells,
)
from ..options import EmulatorOptions
from .scope import STRIDE_QUIRKS, EmulatedScope, scientific

COMMAND_ERROR, EXECUTION_ERROR = 32, 16  # bits of *ESR?
DISPLAY_POINTS = 6250
FIELDS = (
    *("BYT_Nr", "BIT_Nr", "ENCdg", "BN_Fmt", "ASC_Fmt", "BYT_Or", "WFId", "NR_Pt", "PT_Fmt"),
    *("PT_ORder", "XUNit", "XINcr", "XZEro", "PT_Off", "YUNit", "YMUlt", "YOFf", "YZEro"),
    *("DOMain", "WFMTYPe", "CENTERFREQuency", "SPAN"),
)


class Mdo(EmulatedScope):
    identity = "TEKTRONIX,MDO3104,C000000,CF:91.1CT FV:v1.30"
    quirks: ClassVar = {
        **EmulatedScope.quirks,
        "left-window": "starts with the window that another program left",
        "dpo7000": "is a DPO70000, with its own commands for depth and width",
    }
    usual_rate = 2.5e9
    header_digits = 1
    uses_code_offset = True
    step_asked = 1
    preamble_node = "WFMOutpre"

    headers_on = Switch(":HEADer", True)
    verbose = Switch(":VERBose", True)
    stop_after = Choice(":ACQuire:STOPAfter", "RUNSTop", "SEQuence")
    encoding = Choice(":DATa:ENCdg", "RIBinary", "SRIbinary", "RPBinary", "SRPbinary", "ASCIi")
    width = Count(":DATa:WIDth", 1, 1, 2)
    first = Count(":DATa:STARt", 1, 1)
    last = Count(":DATa:STOP", 10_000, 1)  # it does not follow the record's length

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        if self.has("left-window"):
            self.first, self.last = 500, 600
        if self.has("dpo7000"):
            self.identity = "TEKTRONIX,DPO72004C,C000000,CF:91.1CT FV:10.9.1 Build 16"

    def dispatch(self, header: str, arguments: list[str]) -> Reply | None:
        node, _, leaf = header.lstrip(":").partition(":")
        older = ":DATa:WIDth", ":HORizontal:RECOrdlength?"
        if self.has("dpo7000") and any(spells(f":{node}:{leaf}", name) for name in older):
            raise Rejected(*UNDEFINED_HEADER)
        if leaf.endswith("?") and spells(node, self.preamble_node):
            field = next((name for name in FIELDS if spells(leaf[:-1], name)), None)
            if (
                field
                and FIELDS.index(field) >= FIELDS.index("WFId")
                and not self.is_on(self.channel)
            ):
                raise Rejected(*CONFLICT)
            reply = self._field(field) if field else super().dispatch(header, arguments)
        else:
            reply = super().dispatch(header, arguments)
        if isinstance(reply, str) and self.headers_on and header[0] != "*":
            return f":{header.strip(':?').upper()} {reply}"
        return reply

    @command(":ACQuire:STATE")
    def set_state(self, text: str) -> None:
        if keyword(text, "ON", "RUN", "1", "OFF", "STOP", "0") in ("OFF", "STOP", "0"):
            self.stop()
        else:
            (self.arm if self.stop_after == "SEQ" else self.run)()

    @command(":ACQuire:STATE?")
    def get_state(self) -> str:
        return "0" if self.shown_state == "stopped" else "1"

    @command(":TRIGger:STATE?")
    def trigger_state(self) -> str:
        state = {"running": "AUTO", "armed": "REAdy", "stopped": "SAVe"}[self.shown_state]
        if self.has("roll") and self.shown_state != "stopped":
            state = "SCAN"
        return state.upper() if self.verbose else short_form(state)

    @command(":ACQuire:MODe?")
    def acquisition_mode(self) -> str:
        return self.says("peak-detect", "PEAK", "SAM")

    @command(":HORizontal:FASTframe:STATE?")
    def fast_frame(self) -> str:
        return self.says("sequence-mode", "1", "0")

    @command(":CH#:SCAle?")
    def scale(self, channel: int) -> str:
        return scientific(self.screen(channel).volts_per_division, 4)

    @command(":HORizontal[:MAIn]:SCAle?")
    def timebase(self) -> str:
        return scientific(self.duration / 10, 4)

    @command(":WFMOutpre:BYT_Nr")
    def set_width(self, text: str) -> None:
        self.width = integer(text, 1, 2)

    @command(":HORizontal:RECOrdlength?", ":HORizontal:ACQLENGTH?")
    def record_length(self) -> str:
        return str(self.points)

    @command("*ESR?")
    def event_status(self) -> str:
        kinds = {COMMAND_ERROR if error.code > -200 else EXECUTION_ERROR for error in self.errors}
        return str(sum(kinds))

    @command(":ALLEv?")
    def events(self) -> str:
        events = [f'{-error.code},"{error.text}"' for error in self.errors]
        self.errors.clear()
        return ",".join(events) or '0,"No events to report - queue empty"'

    @command(":SELect:CH#?")
    def selected(self, channel: int) -> str:
        return str(int(self.is_on(channel)))

    @command(":DATa:SOUrce")
    def set_source(self, name: str) -> None:
        self.channel = self.channel_named(name, "CH")

    @command(":DATa:SOUrce?")
    def get_source(self) -> str:
        return f"CH{self.channel}"

    @command(":WFMOutpre?")
    def description(self) -> str:
        if not self.is_on(self.channel):  # only the fields of the transfer's format
            return ";".join(map(self._field, FIELDS[: FIELDS.index("WFId")]))
        missing = {"WFId"} if self.has("no-wfid") else set()
        return ";".join(self._field(name) for name in FIELDS if name not in missing)

    @command(":CURVe?")
    def curve(self) -> Reply:
        if self.encoding == "ASCI":
            codes = self.levels(self.input()(np.array(self._window())), self.width)
            return ",".join(f"{code:.0f}" for code in codes + self._code_offset)
        kind = f"{'<' if self.encoding[0] == 'S' else '>'}{'u' if self._unsigned else 'i'}"
        encode = self.encoder(f"{kind}{self.width}", self._code_offset)
        return self.samples(self._window(), encode, prefix=":CURVE " * self.headers_on)

    @property
    def _pairs(self) -> bool:
        return self.has("peak-detect")

    @property
    def _unsigned(self) -> bool:
        return "P" in self.encoding

    @property
    def _code_offset(self) -> int:
        return self._unsigned << (8 * self.width - 1)

    def _view(self) -> range:
        return range(self.points)

    def _window(self) -> range:
        """A reversed pair is swapped, and both ends are held within the record."""
        view = self._view()
        first, last = sorted(min(end, len(view)) for end in (self.first, self.last))
        return view[first - 1 : last]

    def _field(self, name: str) -> str:
        if name == "XINcr":
            return scientific(self.reported_interval() * self._view().step * self.step_asked, 4)
        step = self.step / 256 ** (self.width - 1)
        position = -self.centre / step * self.uses_code_offset
        late_points, fraction = divmod(self.skew * self.rate, 1)
        return {
            "BYT_Nr": str(self.width),
            "BIT_Nr": str(8 * self.width),
            "ENCdg": "ASC" if self.encoding == "ASCI" else "BIN",
            "BN_Fmt": "RP" if self._unsigned else "RI",
            "ASC_Fmt": "INT",
            "BYT_Or": "LSB" if self.encoding[0] == "S" else "MSB",
            "WFId": f'"Ch{self.channel}, DC coupling, {self.points} points, Sample mode"',
            "NR_Pt": str(len(self._window())),
            "PT_Fmt": "ENV" if self._pairs else "Y",
            "PT_ORder": "LINEAR",
            "XUNit": '"s"',
            "XZEro": scientific(fraction / self.rate, 4),
            "PT_Off": str(self.points // 2 - self._window().start - int(late_points)),
            "YUNit": '"V"',
            "YMUlt": scientific(step * self.misdescription, 4),
            "YOFf": scientific(position + self._code_offset, 4),
            "YZEro": scientific(0 if self.uses_code_offset else self.centre, 4),
            "DOMain": "TIME",
            "WFMTYPe": "ANALOG",
        }.get(name, "0.0E+0")


BENCH_QUIRKS = {
    name: what for name, what in Mdo.quirks.items() if name not in ("dpo7000", "sequence-mode")
}


class Tbs(Mdo):
    identity = "TEKTRONIX,TDS 2024C,C000000,CF:91.1CT FV:v24.26"
    quirks: ClassVar = BENCH_QUIRKS
    usual_rate = 1e9
    preamble_node = "WFMPre"


class Dpo2000(Mdo):
    identity = "TEKTRONIX,DPO2024B,C000000,CF:91.1CT FV:v1.56"
    quirks: ClassVar = {
        **BENCH_QUIRKS,
        "envelope": "starts with the envelope selected, as another program left it",
    }
    usual_rate = 1e9

    resolution = Choice(":DATa:RESOlution", "REDUced", "FULL")
    composition = Choice(":DATa:COMPosition", "COMPOSITE_YT", "COMPOSITE_ENV", "SINGULAR_YT")

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.composition = self.says("envelope", "COMPOSITE_ENV", "COMPOSITE_YT")

    @property
    def _pairs(self) -> bool:
        return self.composition == "COMPOSITE_ENV" or super()._pairs

    def _view(self) -> range:
        reduced = self.resolution != "FULL"
        return range(0, self.points, max(1, reduced * self.points // DISPLAY_POINTS))


class Mso(Mdo):
    identity = "TEKTRONIX,MSO54,C000000,CF:91.1CT FV:2.6.38.1348"
    quirks: ClassVar = {
        **EmulatedScope.quirks,
        **STRIDE_QUIRKS,
        "no-wfid": "leaves WFID out of WFMOutpre?",
        "no-resample": "does not know DATa:RESample",
        "resample-ignored": "echoes DATa:RESample, but sends the whole window",
        "resample-rounds-down": "leaves out the sample of a last, partial stride",
    }
    usual_rate = 3.125e9
    adc_bits = 12
    uses_code_offset = False

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.step_asked = 7 if self.has("left-window") else 1

    @command(":HORizontal:ROLL?")
    def rolling(self) -> str:
        return self.says("roll", "ON", "OFF")

    @command(":DATa:RESample", ":WFMOutpre:RESample")
    def set_resample(self, text: str) -> None:
        if self.has("no-resample"):
            raise Rejected(*UNDEFINED_HEADER)
        self.step_asked = integer(text, 1)

    @command(":DATa:RESample?", ":WFMOutpre:RESample?")
    def get_resample(self) -> str:
        if self.has("no-resample"):
            raise Rejected(*UNDEFINED_HEADER)
        return str(self.step_asked)

    def _window(self) -> range:
        window = super()._window()
        if self.has("resample-ignored"):
            return window
        whole_strides = len(window) // self.step_asked if self.has("resample-rounds-down") else None
        return self.strided(window[:: self.step_asked][:whole_strides])
