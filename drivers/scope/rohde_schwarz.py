"""Rohde & Schwarz RTB2000, RTM3000 and RTA4000, which send a channel's record whole."""

from typing import ClassVar

from ..notice import Notice
from ..scpi import parse_number
from .dialect import Dialect, Mode, Screen
from .record import (
    ENVELOPE,
    PEAK_DETECT,
    SEQUENCE,
    Codes,
    FrozenRecord,
    Unsuitable,
    rails,
    true_interval,
)


def parse_header(reply: str) -> int:
    """The length, from `start,stop,length,values in each sample`."""
    fields = [parse_number(field) for field in reply.split(",")]
    if len(fields) != 4:
        raise ValueError("a header has 4 fields")
    if fields[3] > 1:
        raise Unsuitable(PEAK_DETECT)
    return round(fields[2])


class Rtb(Dialect):
    name, family = "rohde-schwarz-rtb", "Rohde & Schwarz RTB/RTM"
    identity = r"ROHDE ?& ?SCHWARZ,RT(B2|M[23]|A4)\d"
    code_types: ClassVar = {16: "<u2", 8: "u1"}
    run, stop, single = (":RUN",), (":STOP",), (":SING",)
    switched_on = ":CHAN{}:STAT?"
    ranged = False
    modes = (Mode(":ACQ:SEGM:STAT?", {"ON": SEQUENCE}),)
    unseen_modes = (
        Mode(":CHAN{}:TYPE?", {"PDET": PEAK_DETECT}),
        Mode(":ACQ:TYPE?", {"ENV": ENVELOPE}),
    )
    screen = Screen(":CHAN{}:SCAL?", ":TIM:SCAL?", overhangs=True)  # 12 divisions, or 10 on some

    def connect(self) -> None:
        self.link.try_joining(":FORM:BORD LSBF", ":ACQ:STAT?")
        form = f"UINT,{8 * self.dtype.itemsize}"
        self.transfer = (f":FORM {form}", ":FORM:BORD LSBF")
        self.readbacks = {":FORM?": "UINT", ":FORM:BORD?": "LSBF"}
        sentence = f"a {self.family} cannot read a range, so its record was downloaded whole"
        self.warnings.append(Notice("downloaded_whole", sentence))

    def running(self) -> bool | None:
        # STOP is short for STOPping: the last acquisition is still under way.
        return self._state(":ACQ:STAT?", ("RUN", "STOP"), ("COMP", "BRE"))

    def record(self, depth: int | None = None) -> FrozenRecord:
        data = f":CHAN{self.channel}:DATA"
        every_point = f"{data}:POIN DMAX"  # of those on the screen; by default they are thinned
        points = self.link.ask_for(parse_header, *self.transfer, every_point, f"{data}:HEAD?")
        interval, origin, gain, zero = (
            self.link.ask_number(f"{data}:{name}?") for name in ("XINC", "XOR", "YINC", "YOR")
        )
        limits = rails(self.dtype)
        return FrozenRecord(points, true_interval(interval), gain, zero, limits, origin=origin)

    def fetch(self, run: range) -> Codes:
        return self._codes(run, f":CHAN{self.channel}:DATA?")
