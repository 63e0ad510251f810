"""The look that every picture shares, and saving one."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....drivers import SettingError
from ...text import printable, shortened

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, PINK)  # for things that are told apart by colour alone
INK, GREY = "#222222", "#6b6b6b"

_FORMATS = (".png", ".svg", ".pdf")
_WIDTH = 10.0  # inches
_SUMMARY_DROP = 0.42  # inches from the top
_LONGEST_TITLE = 70
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "figure.dpi": 110,
    "text.parse_math": False,  # a "$" in a name or a unit is only a "$"
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.borderaxespad": 0.0,
    "xtick.color": GREY,
    "ytick.color": GREY,
}


def check_destination(path: Path) -> None:
    """Refuse a picture that could not be saved, before the work that it would show."""
    if path.suffix.lower() not in _FORMATS:
        raise SettingError(f"cannot draw to {path}: end the name in {', '.join(_FORMATS)}")
    if path.is_dir():
        raise SettingError(f"cannot draw to {path}: it is a folder")
    if not path.parent.is_dir():
        raise SettingError(f"cannot draw to {path}: there is no folder {path.parent}")


@contextmanager
def picture(path: Path, title: str, summary: str, height: float) -> Iterator[Figure]:
    """A figure to draw on, saved to `path` if all goes well."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # such a letter is drawn as a box
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        title = shortened(printable(title), _LONGEST_TITLE)
        # The title's blank second line keeps room for the summary.
        heading = figure.suptitle(f"{title}\n", x=0.008, ha="left", fontsize=12, weight="bold")
        heading.set_linespacing(1.4)
        figure.text(0.008, 1 - _SUMMARY_DROP / height, printable(summary), color=GREY)
        yield figure
        figure.align_ylabels()
        drawn = io.BytesIO()
        figure.savefig(drawn, format=path.suffix[1:].lower())
    path.write_bytes(drawn.getvalue())


def legend_above(axes: Axes, columns: int = 1, **style: Any) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **style)


def label(name: str, unit: str) -> str:
    return printable(f"{name} ({unit})" if unit else name)
