"""Writes the 346-byte WAVEDESC of LeCroy and Siglent."""

import struct

_FIELDS = {  # offset and type
    "name": (0, "16s"),
    "template": (16, "16s"),
    "word": (32, "h"),
    "little_endian": (34, "h"),
    "length": (36, "i"),
    "array_bytes": (60, "i"),
    "count": (116, "i"),
    "last_valid": (128, "i"),
    "first_point": (132, "i"),
    "sparsing": (136, "i"),
    "segments": (144, "i"),
    "sweeps": (148, "i"),
    "gain": (156, "f"),
    "offset": (160, "f"),
    "maximum": (164, "f"),
    "minimum": (168, "f"),
    "bits": (172, "h"),
    "interval": (176, "f"),
    "horizontal_offset": (180, "d"),
    "vertical_unit": (196, "48s"),
    "horizontal_unit": (244, "48s"),
    "record_type": (316, "h"),
    "probe": (328, "f"),
}


def wavedesc(order: str, **values: float) -> bytes:
    """`order` is "<" or ">"."""
    block = bytearray(346)
    fixed = {
        "name": b"WAVEDESC",
        "template": b"LECROY_2_3",
        "little_endian": order == "<",
        "length": len(block),
        "segments": 1,
        "sweeps": 1,
        "vertical_unit": b"V",
        "horizontal_unit": b"S",
    }
    for name, value in (fixed | values).items():
        offset, kind = _FIELDS[name]
        struct.pack_into(order + kind, block, offset, value)
    return bytes(block)
