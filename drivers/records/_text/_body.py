"""The rows of samples, read a piece at a time so that only the chosen channel is kept.

NumPy parses each piece that is perfectly regular. Any other is read cell by cell, and there every
oddity is a lost sample, a row to pass over, or an error that names its line.
"""

import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ...errors import SettingError
from ...notice import Notice
from .._record import OVERLOAD
from ._calendar import Calendar
from ._cells import PADDING, SPACES, Kind, kind_of, quantity, split
from ._columns import Channel, Column
from ._grid import Grid
from ._regular import parse_regular

Rows = NDArray[np.float64]

_PIECE = 1 << 16  # characters; with more, the parser's buffers go back to the system each time
_LONGEST_LINE = 1 << 20  # characters
_FEW_LINES = 128  # an irregular piece is tried again in runs of this many
_LONGEST_FOOTER = 100  # lines; more text than this is samples in a form that was not understood


class Body:
    """Iterates over arrays with a column for each part of the channel, then one for its axis."""

    def __init__(self, file: TextIO, grid: Grid, channel: Channel) -> None:
        self.warnings: list[str] = []
        self.ends_in_newline = True
        self.passed_line: int | None = None  # the first line of text amid the samples
        self.first_line = len(grid.header) + 1
        self._calendar = Calendar()
        self._file, self._grid, self._axis = file, grid, channel.axis
        self._parts = channel.parts
        self._positions = [column.position for column in (*channel.parts, channel.axis) if column]
        self._skips_blanks = channel.axis is not None or grid.double_spaced
        # Rows that are not samples: harmless at the end, but perhaps not if samples follow.
        self._text_lines: list[int] = []
        self._objection: str | None = None
        self._blank_line: int | None = None

    def __iter__(self) -> Iterator[Rows]:
        number = self.first_line
        before = ""
        while text := self._file.read(_PIECE):
            text += (rest := self._file.readline(_LONGEST_LINE))
            if len(rest) == _LONGEST_LINE:
                raise SettingError(f"a line is longer than {_LONGEST_LINE:,} characters")
            if not text.endswith("\n"):
                self._check_last_line((before + text).split("\n")[-_FEW_LINES:])
                text += "\n"
            if (rows := self._parse_regular(text)) is not None:
                number += len(rows)
                yield rows
            else:
                lines = text.split("\n")[:-1]
                yield np.concatenate(list(self._parse_runs(lines, number)))
                number += len(lines)
            before = text
        if self._text_lines:
            warning = f"the text from line {self._text_lines[0]} on was left out"
            self.warnings.append(Notice("lines_left_out", warning))

    def _parse_runs(self, lines: list[str], number: int) -> Iterator[Rows]:
        for start in range(0, len(lines), _FEW_LINES):
            run = lines[start : start + _FEW_LINES]
            kept = filter(None, run) if self._skips_blanks else run
            rows = self._parse_regular("\n".join(kept) + "\n")
            if rows is None:
                parsed = (self._parse_line(line, n) for n, line in enumerate(run, number + start))
                rows = np.array(list(filter(None, parsed))).reshape(-1, len(self._positions))
            yield rows

    def _parse_regular(self, text: str) -> Rows | None:
        rows = parse_regular(text, self._grid, self._positions)
        if rows is None or (self._axis and not np.all(np.abs(rows[:, -1]) < OVERLOAD)):
            return None
        self._samples_follow()
        return rows

    def _parse_line(self, line: str, number: int) -> list[float] | None:
        cells = split(line, self._grid.separator)
        padded = cells + [""] * (max(*self._positions, *self._grid.numeric) + 2)
        if not any(cells) and not (self._grid.width == 1 and '"' in line):
            self._pass_blank(line, number)
        elif self._axis and not any(padded[position] for position in self._positions):
            pass  # a shorter channel beside a longer one, or the rest of a side header
        elif self._is_text(padded):
            self._pass_text(padded, line, number)
        else:
            self._samples_follow()
            if self._is_shifted(cells, number):
                raise SettingError(
                    f"line {number} has {len(cells)} cells where the others have "
                    f"{self._grid.width}: {_excerpt(line)}"
                )
            row = [
                self._value(padded[c.position], c, number) for c in (*self._parts, self._axis) if c
            ]
            if self._axis and ":" in padded[self._axis.position]:
                row[-1] += self._calendar.seconds_to_add(padded, self._axis, row[-1], number)
            return row
        return None

    def _is_text(self, cells: list[str]) -> bool:
        if self._axis:
            time = cells[self._axis.position]
            found = quantity(time, self._grid.decimal)
            return abs(found[0]) >= OVERLOAD if found else kind_of(time) is not Kind.NUMBER
        return any(kind_of(cells[position]) is Kind.TEXT for position in self._grid.numeric)

    def _is_shifted(self, cells: list[str], number: int) -> bool:
        """Whether a cell too few or too many leaves in doubt which column each number is in."""
        grid, end = self._grid, self._grid.numeric[-1] + 1
        if len(cells) < end:
            return grid.separator == SPACES
        is_first = number == self.first_line  # where a start and an increment may stand
        is_long = len(cells) > max(grid.width, end) and not is_first
        return is_long and kind_of(cells[end]) is Kind.NUMBER

    def _value(self, cell: str, column: Column, number: int) -> float:
        if found := quantity(cell, self._grid.decimal):
            value, unit = found
            if unit is None:
                return value
            if column.unit and unit.base == column.unit.base:
                return value * unit.scale / column.unit.scale
        elif kind_of(cell) is Kind.LOST or not re.search(r"\d", cell):
            return np.nan
        raise SettingError(f"line {number}: {_excerpt(cell)} is not a number like those around it")

    def _pass_blank(self, line: str, number: int) -> None:
        if self._skips_blanks:
            return
        if self._grid.width > 1 and self._grid.separator not in line:
            self._blank_line = self._blank_line or number
        else:
            self._objection = self._objection or (
                f"line {number} is empty, and with no time column it may be a lost sample or a "
                "mere blank row: write NaN there, or delete it"
            )

    def _pass_text(self, cells: list[str], line: str, number: int) -> None:
        self._text_lines.append(number)
        if len(self._text_lines) > _LONGEST_FOOTER:
            raise SettingError(
                f"from line {self._text_lines[0]} on, the rows are not like the samples above"
            )
        if self._objection:
            return
        if self._axis is None:
            self._objection = (
                f"text interrupts the samples at line {number} ({_excerpt(line)}), as it does "
                "between segments: save one segment, or write NaN for a lost sample"
            )
            return
        time, value = (kind_of(cells[column.position]) for column in (self._axis, self._parts[0]))
        if value is Kind.NUMBER and time is not Kind.TEXT:
            self._objection = f"line {number} has a sample but no time: {_excerpt(line)}"

    def _samples_follow(self) -> None:
        """Any text passed over was amid the samples, where only an even axis can excuse it."""
        if self._objection:
            raise SettingError(self._objection)
        if self._blank_line and not self.warnings:
            warning = (
                f"blank line {self._blank_line} was passed over, and no time column shows "
                "whether the samples run on across it"
            )
            self.warnings.append(Notice("blank_line", warning))
        self.passed_line = self.passed_line or next(iter(self._text_lines), None)
        self._text_lines.clear()

    def _check_last_line(self, lines: list[str]) -> None:
        """Refuse one that stops short of the form in which all before it are printed."""
        *others, last = lines
        self.ends_in_newline = not last.strip(PADDING)
        cells = split(last, self._grid.separator)
        if len(cells) >= self._grid.width and (last.endswith('""') or cells[-2:] == ["", ""]):
            return  # shorter columns have ended, as in phyphox's tables: no cut leaves this
        forms = {self._form(line) for line in others if line}
        form = self._form(last)
        is_cut = len(forms) == 1 and form not in forms and forms.pop().startswith(form)
        is_short = len(cells) <= self._grid.numeric[-1]
        if (is_cut or is_short) and re.match(r"\W*\d", last):
            raise SettingError(f"the file is truncated: its last line is {_excerpt(last)}")

    def _form(self, line: str) -> str:
        """The line without its signs and whole parts, and with every other digit a 0."""
        cells = split(line, self._grid.separator)
        tails = (re.sub(r"^[+-]?\d*|[+-]", "", cell) for cell in cells)
        return re.sub(r"\d", "0", "|".join(tails).rstrip("|"))


def _excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
