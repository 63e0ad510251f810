"""Rohde & Schwarz RTB2000."""

from typing import ClassVar

from ..interpreter import Choice, Reply, command, integer, keyword
from .scope import FrontPanel

SCREEN_POINTS = 131_072  # that the scope thins its record to by default
STATES = {"running": "RUN", "armed": "RUN", "stopped": "COMP"}


class Rtb(FrontPanel):
    identity = "Rohde&Schwarz,RTB2004,1333.1005k04/000000,02.300"
    quirks: ClassVar = {name: what for name, what in FrontPanel.quirks.items() if name != "roll"}
    usual_rate = 1.25e9
    adc_bits = 10
    zero_code = 128
    divisions = 12
    header_digits = 1
    size = 0  # bytes in a code; none for text
    extent = "DEF"

    order = Choice(":FORMat:BORDer", "MSBFirst", "LSBFirst")

    @command(":ACQuire:STATe?")
    def status(self) -> str:
        return STATES[self.shown_state]

    @command(":ACQuire:TYPE?")
    def acquisition_type(self) -> str:
        return "REFR"

    @command(":ACQuire:SEGMented:STATe?")
    def segmented(self) -> str:
        return self.says("sequence-mode", "1", "0")

    @command(":CHANnel#:TYPE?")
    def decimation(self, _: int) -> str:
        return self.says("peak-detect", "PDET", "SAMP")

    @command(":CHANnel#:STATe?")
    def switched(self, channel: int) -> str:
        return str(int(self.is_on(channel)))

    @command(":FORMat[:DATA]")
    def set_format(self, kind: str, bits: str = "8") -> None:
        self.size = 0 if keyword(kind, "ASCii", "UINTeger") == "ASC" else integer(bits, 8, 16) // 8

    @command(":FORMat[:DATA]?")
    def get_format(self) -> str:
        return f"UINT,{8 * self.size}" if self.size else "ASC,0"

    @command(":CHANnel#:DATA:POINts")
    def set_extent(self, _: int, text: str) -> None:
        self.extent = keyword(text, "DEFault", "MAXimum", "DMAXimum")

    @command(":CHANnel#:DATA:HEADer?")
    def data_header(self, channel: int) -> str:
        count = len(self._view(channel))
        values = 1 + self.has("peak-detect")
        return f"{-self.duration / 2:.4E},{self.duration / 2:.4E},{count},{values}"

    @command(":CHANnel#:DATA:XINCrement?")
    def x_increment(self, channel: int) -> str:
        return f"{self.reported_interval() * self._view(channel).step:.9E}"

    @command(":CHANnel#:DATA:XORigin?")
    def x_origin(self, channel: int) -> str:
        self.channel = self.valid_channel(channel)
        return f"{self.skew - self.duration / 2:.11E}"

    @command(":CHANnel#:DATA:YINCrement?")
    def y_increment(self, channel: int) -> str:
        self.channel = self.valid_channel(channel)
        return f"{self.misdescription * self.step / (256 if self.size == 2 else 1):.9E}"

    @command(":CHANnel#:DATA:YORigin?")
    def y_origin(self, channel: int) -> str:
        self.channel = self.valid_channel(channel)
        return f"{self.centre - self.zero_code * self.step:.9E}"

    @command(":CHANnel#:DATA?")
    def data(self, channel: int) -> Reply:
        run = self._view(channel)
        if not self.size:
            return ",".join(self.as_text(run))
        dtype = f"{'<' if self.order == 'LSBF' else '>'}u{self.size}"
        return self.samples(run, self.encoder(dtype, self.zero_code * 256 ** (self.size - 1)))

    def _view(self, channel: int) -> range:
        """Every point comes only on request, and only from a stopped scope."""
        self.channel = self.valid_channel(channel)
        whole = self.extent != "DEF" and self.shown_state == "stopped"
        return range(0, self.reported_points(), 1 if whole else -(-self.points // SCREEN_POINTS))
