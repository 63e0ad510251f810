"""Commands that several makers spell alike."""

from ..interpreter import command
from .scope import EmulatedScope


class RunStopSingle(EmulatedScope):
    """The commands that Rigol, Keysight and Rohde & Schwarz have in common."""

    divisions = 10

    @command(":RUN")
    def run(self) -> None:
        super().run()

    @command(":STOP")
    def stop(self) -> None:
        super().stop()

    @command(":SINGle")
    def arm(self) -> None:
        super().arm()

    @command(":SYSTem:ERRor[:NEXT]?")
    def error(self, _form: str = "") -> str:
        return self.next_error()

    @command(":CHANnel#:SCALe?")
    def scale(self, channel: int) -> str:
        return f"{self.screen(channel).volts_per_division:.6e}"

    @command(":TIMebase[:MAIN]:SCALe?")
    def timebase(self) -> str:
        return f"{self.duration / self.divisions:.7e}"


class WaveformSource(RunStopSingle):
    """The further commands that Rigol and Keysight have in common."""

    @command(":TIMebase:MODE?")
    def timebase_mode(self) -> str:
        return self.says("roll", "ROLL", "MAIN")

    @command(":ACQuire:TYPE?")
    def acquisition_type(self) -> str:
        return self.says("peak-detect", "PEAK", "NORM")

    @command(":CHANnel#:DISPlay?")
    def displayed(self, channel: int) -> str:
        return str(int(self.is_on(channel)))

    @command(":WAVeform:SOURce")
    def set_source(self, name: str) -> None:
        self.channel = self.channel_named(name, "CHANnel")

    @command(":WAVeform:SOURce?")
    def get_source(self) -> str:
        return f"CHAN{self.channel}"
