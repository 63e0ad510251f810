"""Finding the block of numbers in the first lines of a file, by its shape alone."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ...errors import SettingError
from ._cells import EITHER, SPACES, Kind, kind_of, quantity, split

_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # least likely first to occur for another reason
_ONE_COLUMN = ";"  # stands in where there is no separator, and leaves commas to be decimal marks
_CLEARLY_BETTER = 1.1  # the score that a later separator needs, so that a header cannot tip it
_TEXT_PENALTY = 0.75  # a wrong separator makes text of numbers; a label and a number still score
_RUN = 4  # so many rows of numbers in a row are samples, and fewer may be a header
_ENOUGH_VOTES = 200  # cells that only one decimal mark makes sense of
_WIDE = 64  # more columns than this, and than rows, are samples laid along the rows
_MOST_NUMERIC_HEADER = 32  # lines of bare numbers; more are samples in another form
_LIKE_SAMPLES = re.compile(r"\W*\d[\d\We]*", re.I)
_ONE_COMMA = re.compile(r"\s*([+-]?\d+)(?:,(\d+)(?:e[+-]?\d+)?)?\s*", re.I)

Shape = tuple[Kind, ...]


class NoTable(SettingError):
    """The text has no block of numbers at all."""


@dataclass(frozen=True)
class Grid:
    """A file's first lines, as a header and the rows of samples below it."""

    separator: str
    decimal: str
    header: list[str]  # every line above the first sample
    rows: list[list[str]]
    numeric: list[int]  # the columns that hold numbers
    width: int  # cells in a usual row
    double_spaced: bool

    def cells(self, column: int) -> list[str]:
        return _cells(self.rows, column)


def find_grid(lines: list[str], declared: str | None) -> Grid:
    """`declared` is the separator, if the file names one."""
    separator = declared or _find_separator(lines)
    grid = _read_grid(lines, separator)
    if separator == "," and not declared and _commas_are_decimal(grid):
        return _read_grid(lines, _ONE_COLUMN)
    return grid


def _read_grid(lines: list[str], separator: str) -> Grid:
    table = [split(line, separator) for line in lines]
    shapes = [tuple(map(kind_of, row)) for row in table]
    usual = _usual_shape(shapes)
    if usual.count(Kind.NUMBER) > max(_WIDE, len(lines)):
        raise SettingError("the samples run along the rows: save each channel as a column")
    start = _first_sample(lines, shapes, usual)
    if sum(bool(_LIKE_SAMPLES.fullmatch(line)) for line in lines[:start]) > _MOST_NUMERIC_HEADER:
        raise SettingError(f"the rows of numbers change their form at line {start + 1}")
    body = [number for number in range(start, len(lines)) if _is_sample(shapes[number], usual)]
    rows = [table[number] for number in body]
    numeric = _numeric_columns(rows)
    return Grid(
        separator=separator,
        decimal=_find_decimal([_cells(rows, column) for column in numeric], separator),
        header=lines[:start],
        rows=rows,
        numeric=numeric,
        width=len(usual),
        double_spaced=all(below - above > 1 for above, below in pairwise(body)),
    )


def _cells(rows: list[list[str]], column: int) -> list[str]:
    return [row[column] if 0 <= column < len(row) else "" for row in rows]


def _score(shape: Shape) -> float:
    return max(shape.count(Kind.NUMBER) - _TEXT_PENALTY * shape.count(Kind.TEXT), 0) + (
        0.01 * (Kind.NUMBER in shape)  # however many labels a row has, a number counts
    )


def _usual_shape(shapes: list[Shape]) -> Shape:
    counts = Counter(shapes)
    return max(counts, key=lambda shape: counts[shape] * _score(shape), default=())


def _find_separator(lines: list[str]) -> str:
    best, best_score, is_settled = _ONE_COLUMN, 0.0, False
    for separator in _SEPARATORS:
        if separator == SPACES and is_settled:
            break  # blanks then only pad numbers or group their digits
        if separator not in (_ONE_COLUMN, SPACES) and separator not in "".join(lines):
            continue
        shapes = [tuple(map(kind_of, split(line, separator))) for line in lines]
        score = sum(map(_score, shapes))
        if score > _CLEARLY_BETTER * best_score:
            best, best_score = separator, score
            is_settled = separator != "," and _usual_shape(shapes).count(Kind.NUMBER) > 1
    return best


def _is_sample(shape: Shape, usual: Shape) -> bool:
    """Whether a row has a number where the usual row has its first, and no text for the others."""
    first = usual.index(Kind.NUMBER)
    if shape[first : first + 1] != (Kind.NUMBER,):
        return False
    is_labelled = shape[:first] == (Kind.BLANK,) * (first - 1) + (Kind.TEXT,) != usual[:first]
    return not is_labelled and (Kind.TEXT, Kind.NUMBER) not in zip(shape, usual, strict=False)


def _first_sample(lines: list[str], shapes: list[Shape], usual: Shape) -> int:
    run: list[int] = []
    for number, shape in enumerate(shapes if Kind.NUMBER in usual else []):
        if _is_sample(shape, usual):
            run.append(number)
        elif set(shape) - {Kind.BLANK} and not lines[number].startswith("#"):
            run = run if [shapes[n] for n in run].count(usual) > 1 else []
        if len(run) == _RUN:
            break
    else:
        raise NoTable("no column of numbers was found, so this is not a table of samples")

    start, first = run[0], usual.index(Kind.NUMBER)
    while start and _is_damaged_sample(lines[start - 1], shapes[start - 1], usual):
        start -= 1
    # A header may end in a few bare numbers, such as the count of rows.
    full = (n for n in range(start, start + 2 * _RUN) if n < len(shapes) and shapes[n][first + 1 :])
    return next(full, start) if usual.count(Kind.NUMBER) > 1 else start


def _is_damaged_sample(line: str, shape: Shape, usual: Shape) -> bool:
    """Whether a row just above the samples is one of them, with some values lost."""
    first = usual.index(Kind.NUMBER)
    if len(shape) != len(usual) or re.fullmatch(r"[-=\W]*|\W0(\W1(\W2.*)?)?", line):
        return False  # a ruled line, or the numbered titles that pandas writes
    if shape[first] is Kind.NUMBER:
        return shape[:first] == usual[:first]
    return Kind.TEXT not in shape


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Those mostly of numbers, and sparse ones unless they are the values of a side header."""
    counts = [Counter(map(kind_of, _cells(rows, c))) for c in range(max(map(len, rows)))]
    numeric = []
    for column, (left, count) in enumerate(pairwise([Counter(), *counts])):
        filled = count[Kind.NUMBER] + count[Kind.LOST]
        if 2 * filled > len(rows) or (filled > 1 and not count[Kind.TEXT] + left[Kind.TEXT]):
            numeric.append(column)
    return numeric


def _find_decimal(columns: list[list[str]], separator: str) -> str:
    votes: Counter[str] = Counter()
    doubtful = None  # a cell such as 1,234, and whether its column also has whole numbers
    for cells in columns:
        for cell in cells:
            if votes.total() >= _ENOUGH_VOTES:
                break
            by_point, by_comma = quantity(cell, "."), quantity(cell, ",")
            if bool(by_point) != bool(by_comma):
                votes["." if by_point else ","] += 1
            elif by_point != by_comma and not doubtful:
                doubtful = cell, any(other.lstrip("+-").isdigit() for other in cells)
    if votes:
        return votes.most_common(1)[0][0]
    if not doubtful:
        return EITHER
    cell, among_whole = doubtful
    if "." in cell and not (among_whole and separator == ";"):
        return "."
    if "," in cell and separator == ";" and not among_whole:
        return ","
    raise SettingError(
        f"{cell!r} may have a decimal mark or a thousands separator: "
        "save the numbers with a decimal point and no grouping"
    )


def _commas_are_decimal(grid: Grid) -> bool:
    """Whether `1,25` on every line is one number rather than two."""
    lines = [",".join(row) for row in grid.rows]
    titles = next((split(line, ",") for line in reversed(grid.header) if line.strip()), [])
    if any("." in line for line in lines) or sum(map(bool, titles)) >= len(grid.numeric) > 1:
        return False
    pairs = [match for line in lines if (match := _ONE_COMMA.fullmatch(line))]
    if len(pairs) < len(lines):
        if any("-0" in row for row in grid.rows) or 2 * len(titles) == len(grid.numeric) > 2:
            raise SettingError(
                "commas seem to mark both decimals and columns: put semicolons between columns"
            )
        return False
    steps = {int(below[1]) - int(above[1]) for above, below in pairwise(pairs)}
    if 0 not in steps and min(steps) > 0:
        return False  # the first is a time or an index
    if any(pair[1] == "-0" or re.match(r"0\d", pair[2] or "") for pair in pairs):
        return True
    raise SettingError(
        f"{lines[0]!r} may be one number with a decimal comma, or two: "
        "use a decimal point, or give each of two columns a title"
    )
