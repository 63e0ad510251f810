"""The ten comma-separated fields with which Rigol and Keysight describe a record."""

from typing import NamedTuple

from ..scpi import parse_number
from .record import Unready


class Preamble(NamedTuple):
    format: float
    type: float
    points: float
    averages: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float

    @property
    def origin(self) -> float:
        return self.x_origin - self.x_reference * self.x_increment


def parse_preamble(reply: str) -> Preamble:
    """An Infiniium sends more fields after these."""
    if reply == "+0":  # a DSO-X 2022A, now and then
        raise Unready("a preamble of +0")
    wanted = len(Preamble._fields)
    fields = reply.split(",")[:wanted]
    if len(fields) < wanted:
        raise ValueError(f"a preamble has {wanted} fields")
    return Preamble(*(parse_number(field.strip()) for field in fields))
