"""Siglent SDS1000X-E, and the SCPI dialect of the SDS2000X Plus and HD."""

import math
import re
from typing import ClassVar

from ..interpreter import CONFLICT, ILLEGAL_VALUE, Rejected, Reply, command, integer, keyword
from ..options import EmulatorOptions
from .lecroy import Wfsu
from .scope import STRIDE_QUIRKS, EmulatedScope, scientific
from .wavedesc import wavedesc

STATES = {"running": "Auto", "armed": "Ready", "stopped": "Stop"}
THREE_DIGITS = {"three-digits": "rounds the numbers in text replies to three digits"}
SIGLENT_QUIRKS = {
    **THREE_DIGITS,
    "state": "=WORD gives this status whenever it is not stopped",
}


def _status(scope: EmulatedScope) -> str:
    if scope.shown_state == "stopped":
        return "Stop"
    return scope.says(
        "roll", "Roll", scope.options.quirks.get("state") or STATES[scope.shown_state]
    )


def _figure(scope: EmulatedScope, value: float) -> str:
    return f"{value:.2E}" if scope.has("three-digits") else scientific(value, 2)


class Sds1000xE(Wfsu):
    identity = "Siglent Technologies,SDS1204X-E,SDS1EC00000000,7.1.6.1.33"
    quirks: ClassVar = {
        **Wfsu.quirks,
        **SIGLENT_QUIRKS,
        "status-silent": "does not answer SAST? until it has been armed on this connection",
        "large-reads-fail": "[=N] does not answer a read of more than N samples (20,000)",
        "drops-read": "[=N] does not answer the Nth request for samples (the second)",
    }
    trailer = b"\n\n"
    _armed_here = False
    _reads = 0

    def connected(self) -> None:
        super().connected()
        self._armed_here = False

    def arm(self) -> None:
        self._armed_here = True
        super().arm()

    @command("SAST?", "SAMPLE_STATUS?")
    def status(self) -> str | None:
        if self.has("status-silent") and self.state == "stopped" and not self._armed_here:
            return None
        return self.reply("SAST", _status(self))

    @command("ACQW?", "ACQUIRE_WAY?")
    def acquisition_way(self) -> str:
        return self.reply("ACQW", self.says("peak-detect", "PEAK_DETECT", "SAMPLING"))

    @command("MSIZ", "MEMORY_SIZE")
    def set_memory(self, _: str) -> None:
        """Ignored when stopped. When armed, it hangs the scope."""
        if self.state == "armed":
            self.go_deaf(math.inf)

    @command("SARA?", "SAMPLE_RATE?")
    def sample_rate(self) -> str:
        interval = self.reported_interval()
        return self.reply("SARA", _figure(self, interval and 1 / interval), "Sa/s")

    @command("SANU?", "SAMPLE_NUM?")
    def sample_count(self, name: str) -> str:
        if self.channel_named(name, "C") % 2 == 0:
            raise Rejected(*ILLEGAL_VALUE)
        return self.reply("SANU", _figure(self, self.reported_points()), "pts")

    @command("TDIV?", "TIME_DIV?")
    def timebase(self) -> str:
        return self.reply("TDIV", _figure(self, self.duration / 14), "S")

    @command("TRDL?", "TRIG_DELAY?")
    def delay(self) -> str:
        return self.reply("TRDL", _figure(self, 0), "S")

    @command("C#:VDIV?", "C#:VOLT_DIV?")
    def scale(self, channel: int) -> str:
        scale = self.misdescription * self.screen(channel).volts_per_division
        return self.reply(f"C{channel}:VDIV", _figure(self, scale), "V")

    @command("C#:OFST?", "C#:OFFSET?")
    def offset(self, channel: int) -> str:
        return self.reply(f"C{channel}:OFST", _figure(self, -self.screen(channel).centre), "V")

    def chosen(self) -> range:
        """Without a count, the stride is echoed but has no effect."""
        return super().chosen() if self.window["NP"] else range(self.window["FP"], self.points)

    @command("C#:WF?", "C#:WAVEFORM?")
    def waveform(self, channel: int, part: str) -> Reply | None:
        self.channel, part = self.valid_channel(channel), keyword(part, "DESC", "DAT2")
        if part == "DESC":
            descriptor = wavedesc(
                "<",
                array_bytes=self.reported_points(),
                count=self.reported_points(),
                gain=self.volts_per_division,
                offset=-self.centre,
                bits=8,
                interval=self.described_interval,
                segments=10 if self.has("sequence-mode") else 1,
                horizontal_offset=self.skew,
                probe=1,
            )
            return self.framed(self.prefix(part), descriptor)
        self._reads += 1
        if self._reads == self.options.quirk_number("drops-read", 2):
            return None
        if 0 < self.options.quirk_number("large-reads-fail", 20_000) < len(self.chosen()):
            return None
        return self.samples(self.chosen(), self.encoder("i1"), prefix=self.prefix(part))


class Sds2000x(EmulatedScope):
    identity = "Siglent Technologies,SDS2504X Plus,SDS2P000000000,5.3.1.3.9R10"
    quirks: ClassVar = {
        **EmulatedScope.quirks,
        **STRIDE_QUIRKS,
        **SIGLENT_QUIRKS,
        "header-counts-samples": "counts samples, not bytes, in the header of a WORD block",
        "width-lags": "[=N] does not act on the first N :WAV:WIDT commands (2)",
        "preamble-one-newline": "follows the preamble with one newline, not two",
        "most-points": "[=N] has a :WAV:MAXP? of N, not 5,000,000 (100,000)",
        "start-must-fit": "ignores a :WAV:STAR from which the last window would overrun the record",
        "probe": "[=N] has a probe of factor N, which the preamble's scale leaves out (10)",
        "code-range": "gives its highest and lowest codes where others give codes a division",
        "msb-first": "starts with the byte order that another program left",
    }
    codes_per_division = 30
    trailer = b"\n\n"

    def __init__(self, options: EmulatorOptions) -> None:
        super().__init__(options)
        self.most = int(options.quirk_number("most-points", 100_000)) or 5_000_000
        self.first, self.interval, self.count = (
            (5, 7, 100) if self.has("left-window") else (0, 1, 0)
        )
        self.word = self.has("width-lags") and self.adc_bits == 8
        self.sweep = "AUTO"
        self.order = self.says("msb-first", "MSB", "LSB")
        self._widths = 0

    def execute(self, line: str) -> list[Reply]:
        if re.search(r"BYT\w* [^;]*;", line, re.IGNORECASE):  # it must end its line
            self.errors.append(Rejected(*CONFLICT))
            return []
        return super().execute(line)

    @command(":TRIGger:MODE")
    def set_mode(self, text: str) -> None:
        sweep = keyword(text, "AUTO", "NORMal", "SINGle")
        if not (sweep == "SING" and self.has("sequence-mode")):
            self.sweep = sweep
            self.start()

    @command(":ACQuire:TYPE?")
    def acquisition_type(self) -> str:
        return self.says("peak-detect", "PEAK", "NORMal")

    @command(":ACQuire:MODE?")
    def acquisition_mode(self) -> str:
        return self.says("roll", "ROLL", "YT")

    @command(":ACQuire:SEQuence?")
    def sequence(self) -> str:
        return self.says("sequence-mode", "ON", "OFF")

    @command(":CHANnel#:SCALe?")
    def scale(self, channel: int) -> str:
        return _figure(self, self.screen(channel).volts_per_division)

    @command(":WAVeform:BYTeorder")
    def set_order(self, text: str) -> None:
        self.order = keyword(text, "LSB", "MSB")

    @command(":WAVeform:BYTeorder?")
    def get_order(self) -> str:
        return self.order

    @command(":TRIGger:MODE?")
    def get_mode(self) -> str:
        return {"NORM": "NORMal", "SING": "SINGle"}.get(self.sweep, self.sweep)

    @command(":TRIGger:RUN")
    def start(self) -> None:
        (self.arm if self.sweep == "SING" else self.run)()

    @command(":TRIGger:STOP")
    def stop(self) -> None:
        super().stop()

    @command(":TRIGger:STATus?")
    def status(self) -> str:
        return _status(self)

    @command(":ACQuire:POINts?")
    def depth(self) -> str:
        return _figure(self, self.reported_points())

    @command(":ACQuire:SRATe?")
    def sample_rate(self) -> str:
        return _figure(self, self.rate)

    @command(":TIMebase:SCALe?")
    def timebase(self) -> str:
        return _figure(self, self.duration / 10)

    @command(":CHANnel#:SWITch?")
    def switched(self, channel: int) -> str:
        return "ON" if self.is_on(channel) else "OFF"

    @command(":WAVeform:SOURce")
    def set_source(self, name: str) -> None:
        self.channel = self.channel_named(name, "C")

    @command(":WAVeform:SOURce?")
    def get_source(self) -> str:
        return f"C{self.channel}"

    @command(":WAVeform:WIDTh")
    def set_width(self, text: str) -> None:
        self._widths += 1
        if self._widths > self.options.quirk_number("width-lags", 2):
            self.word = keyword(text, "BYTE", "WORD") == "WORD"

    @command(":WAVeform:WIDTh?")
    def get_width(self) -> str:
        return "WORD" if self.word else "BYTE"

    @command(":WAVeform:STARt")
    def set_start(self, text: str) -> None:
        first = integer(text, 0, self.points - 1)
        overruns = first + (self.count - 1) * self.interval >= self.points
        if not (first and overruns and self.has("start-must-fit")):
            self.first = first

    @command(":WAVeform:STARt?")
    def get_start(self) -> str:
        return str(self.first)

    @command(":WAVeform:INTerval")
    def set_interval(self, text: str) -> None:
        self.interval = integer(text, 1, self.most)
        self.count = self.most // self.interval

    @command(":WAVeform:INTerval?")
    def get_interval(self) -> str:
        return str(self.interval)

    @command(":WAVeform:POINt", ":WAVeform:POINts")
    def set_count(self, text: str) -> None:
        self.count = integer(text, 0)

    @command(":WAVeform:POINt?", ":WAVeform:POINts?")
    def get_count(self) -> str:
        return str(self.count)

    @command(":WAVeform:MAXPoint?")
    def get_most(self) -> str:
        return str(self.most)

    @command(":WAVeform:PREamble?")
    def preamble(self) -> bytes:
        probe = self.options.quirk_number("probe", 10) or 1
        sixteen = self.word or self.adc_bits > 8  # an HD says so even in BYTE width
        top, bottom = (127, -128) if self.has("code-range") else (self.codes_per_division, 0)
        descriptor = wavedesc(
            "<",
            word=self.word,
            little_endian=self.order == "MSB",  # the reverse of LeCroy's meaning
            segments=self.count,
            sweeps=10 if self.has("sequence-mode") else 1,
            array_bytes=self.reported_points() * (1 + self.word),
            count=self.reported_points(),
            first_point=self.first,
            sparsing=self.interval,
            gain=self.misdescription * self.volts_per_division / probe,
            offset=-self.centre / probe,
            maximum=top * (256 if sixteen else 1),
            minimum=bottom * (256 if sixteen else 1),
            bits=16 if sixteen else 8,
            interval=self.reported_interval(),
            horizontal_offset=self.skew,
            probe=probe,
        )
        trailer = b"\n" if self.has("preamble-one-newline") else self.trailer
        return self.header(len(descriptor)) + descriptor + trailer

    @command(":WAVeform:DATA?")
    def data(self) -> Reply:
        """The count rounds down, and one read spans no more than MAXPoint samples."""
        count = min(self.points - self.first, self.most) // self.interval
        run = range(self.first, self.points, self.interval)[: min(self.count or count, count)]
        encode = self.encoder(f"{'<' if self.order == 'LSB' else '>'}i{1 + self.word}")
        return self.samples(self.strided(run), encode, counted=self.has("header-counts-samples"))


class SdsHd(Sds2000x):
    identity = "Siglent Technologies,SDS2354X HD,SDS2H000000000,2.5.1.2.3.1"
    adc_bits = 12
