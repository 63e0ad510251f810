"""WAVEDESC, the binary description of a record that LeCroy defined and Siglent borrowed."""

import struct
from dataclasses import dataclass

from ..scpi import Link
from .record import Unready

SIZE = 346


@dataclass(frozen=True)
class Descriptor:
    code_bytes: int
    little_endian: bool
    points: int
    segments: int  # on a later Siglent, the count of points last asked for
    gain: float  # volts a code on a LeCroy, and volts a division on a Siglent
    offset: float
    codes_per_division: float  # on some Siglents
    interval: float
    unit: str
    probe: float  # Siglent only
    sweeps: int = 1  # on a later Siglent, the segments
    record_type: int = 0
    order_field: int = 0  # makers disagree on what it means
    bottom_code: float = 0.0
    origin: float = 0.0

    @property
    def top_code(self) -> float:
        """What the other scopes put in the place of `codes_per_division`."""
        return self.codes_per_division


def parse_descriptor(block: bytes) -> Descriptor:
    if len(block) < SIZE or not block.startswith(b"WAVEDESC"):
        raise ValueError(f"a WAVEDESC of {SIZE} bytes was expected")
    # The descriptor gives its own length, which shows its byte order on any maker's scope.
    little_endian = block[36:40] != SIZE.to_bytes(4, "big")

    def field(kind: str, offset: int) -> float:
        value: float = struct.unpack_from(("<" if little_endian else ">") + kind, block, offset)[0]
        return value

    unit = block[196:244].partition(b"\0")[0].strip()
    return Descriptor(
        code_bytes=2 if field("h", 32) else 1,
        little_endian=little_endian,
        points=int(field("i", 116)),
        segments=int(field("i", 144)),
        sweeps=int(field("i", 148)),
        record_type=int(field("h", 316)),
        order_field=int(field("h", 34)),
        gain=field("f", 156),
        offset=field("f", 160),
        codes_per_division=field("f", 164),
        bottom_code=field("f", 168),
        interval=field("f", 176),
        origin=field("d", 180),
        unit=unit.decode() if unit.isalpha() else "V",
        probe=field("f", 328),
    )


def ask_descriptor(link: Link, *commands: str) -> Descriptor:
    block = link.ask_block(*commands, size=SIZE)
    if not block:
        raise Unready("an empty descriptor")
    try:
        return parse_descriptor(block)
    except ValueError as error:
        raise link.bad_reply(commands[-1], block, str(error)) from None
