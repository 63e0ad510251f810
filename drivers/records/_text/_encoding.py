"""Which encoding a text file is in."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16's, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp850", "cp1251", "cp1250", "gbk", "cp932", "cp949", "cp950", "mac-roman")
_TELLING = re.compile(r"(?<![^\W\d_])([µμ][sva]|мк?[св]|время|时间|時間)|°[CF]|∞", re.I)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROL = 0.01  # of the characters of a text; a tenth of random bytes are


def find_encoding(head: bytes, channel: str | None = None) -> str:
    """The encoding of a file that begins with `head`.

    Numbers read the same in every code page, so the choice matters only to units and names. The
    page wins in which the wanted channel, or else a known unit, appears.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high.count(0) > len(high) / 2:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return max(_CODE_PAGES, key=lambda page: _evidence(head.decode(page, "replace"), channel))
    return "utf-8"


def is_text(head: bytes) -> bool:
    text = head.decode(find_encoding(head), "replace").rstrip("\0")
    return bool(text) and len(_CONTROL.findall(text)) <= _MOST_CONTROL * len(text)


def _evidence(text: str, channel: str | None) -> tuple[bool, bool]:
    named = channel is not None and channel.casefold() in text.casefold()
    return named, bool(_TELLING.search(text))
