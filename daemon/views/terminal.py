"""Lines that are safe to show, whatever they quote and whatever the terminal can encode."""

import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..text import printable

_ASCII = {"±": "+/-", "µ": "u", "μ": "u", "°": " deg", "×": "x", "·": "|", "Ω": "ohm"}
_GAP = "  "


def span(text: object, style: str = "") -> Text:
    """`text` as it stands, never read as markup, in characters that standard output has."""
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    return Text("".join(_encodable(c, encoding) for c in printable(str(text))), style)


def headings(*names: str) -> list[Text]:
    return [span(name, "bold") for name in names]


def with_doubt(figure: tuple[str, str]) -> list[Text]:
    """The two cells of a value and its uncertainty."""
    value, doubt = figure
    return [span(value), span(doubt, "dim")]


def columns(rows: Sequence[Sequence[Text]], align: str) -> list[Text]:
    """One line for each row, with a column for each "<" or ">" in `align`.

    Unlike a table fitted to the terminal, this never cuts or folds a number.
    """
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        line = Text()
        for cell, width, side in zip(row, widths, align, strict=True):
            if width:
                padding = " " * (width - cell_len(cell.plain))
                line += Text.assemble(*((cell, padding) if side == "<" else (padding, cell)), _GAP)
        line.rstrip()
        lines.append(line)
    return lines


def show(lines: Iterable[Text]) -> None:
    """Print to standard output: styled on a terminal, and plain anywhere else."""
    text = Text("\n").join(lines)
    if sys.stdout.isatty():
        Console().print(text, soft_wrap=True)
    else:
        print(text.plain, flush=True)


def _encodable(character: str, encoding: str) -> str:
    try:
        character.encode(encoding)
    except UnicodeEncodeError:
        return _ASCII.get(character) or ascii(character)[1:-1]
    return character
