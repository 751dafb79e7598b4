"""Finding the delimiter, the header and the first row of a table of gains."""

import re
from contextlib import suppress
from statistics import mode
from typing import NamedTuple

from ..problems import quoted
from ..tables import (
    NO_VALUE,
    Cells,
    Row,
    Table,
    cell,
    first_rows,
    is_comment,
    is_failed,
    tidy,
    trimmed,
    words,
)
from .columns import is_corner, names_no_gains

_UNITS = {"d", "b", "bm", "db", "dbm", "m", "s", "deg"}  # as `words` splits a row of them
_IMAGINARY_UNIT = re.compile(r"(?<=[\d.])[ijJ](?=\)?$)")


class MatrixShape(NamedTuple):
    """Where the rows of gains are.

    Attributes:
        header: As long as the usual row, and blank if there is none.
        rows: The first rows of data.
        width: The columns up to the last that has a value or a heading.
        numbers_end: The columns up to the last that has a value.
    """

    delimiter: str
    header: Cells
    rows: list[Row]
    width: int
    numbers_end: int
    doubts: list[str]


def find_shape(table: Table) -> MatrixShape:
    """Tell a title, a header and notes from the data in the first rows of `table`."""
    delimiter, sample = _split(table)
    sample = _without_notes_beside(sample)
    later = [row.cells for row in sample if _numbers_end(row.cells)]
    later = later[len(later) // 2 :]
    filled, length = mode(len(trimmed(cells)) for cells in later), mode(map(len, later))
    start = next((at for at, row in enumerate(sample) if not _is_heading(row.cells, filled)), 0)
    while start and _is_faulty_data(sample[: start + 1], filled):
        start -= 1
    header, doubts = sample[start - 1].cells if start else [], []
    if start > 1 and set(words(" ".join(header))) <= _UNITS:
        header = sample[start - 2].cells
    if filled > 1 and counts(trimmed(sample[start].cells)) and start + 1 < len(sample):
        doubts.append(f"line {sample[start].line} counts, so it was read as headings")
        header, start = [], start + 1
    rows = [sample[start], *(row for row in sample[start + 1 :] if _has_values(row.cells))]
    ends = [_numbers_end(row.cells) for row in rows if len(row.cells) == length]
    width = end = max(ends, default=filled)
    labels = [row.cells[0] for row in rows]
    if len(header) + 1 == width == length and (counts(labels) or not _has_values(labels)):
        header = ["", *header]  # R leaves out the heading of its labels.
    if len(header) < width or len(trimmed(header)) < min(width, 2):
        header = []
    elif len(trimmed(header)) >= filled and len(header) == length:
        width = len(trimmed(header))  # A column under a heading must not be empty.
    header = [cell(header, at) for at in range(length)]
    return MatrixShape(delimiter, header, rows, width, min(end, width), doubts)


def has_matrix(table: Table) -> bool:
    """Whether `table` has any numbers in its first rows."""
    with suppress(ValueError):
        return bool(_split(table))
    return False


def number(text: str) -> float | complex | None:
    """A number as Python, MATLAB or a spreadsheet writes it."""
    with suppress(ValueError):
        return float(text)
    text = tidy(text).replace(",", ".").replace(" ", "")
    with suppress(ValueError):
        # Python would also take "j" for a complex number, and "(100)", which accountants write.
        return (
            complex(_IMAGINARY_UNIT.sub("j", text)) if _IMAGINARY_UNIT.search(text) else float(text)
        )
    return None


def is_value(text: str) -> bool:
    """Whether a cell is a number, or shows that one is lacking."""
    text = text.strip()
    return bool(text) and (number(text) is not None or is_failed(text) or text.upper() in NO_VALUE)


def counts(cells: Cells) -> bool:
    """Whether `cells` count from 0 or from 1."""
    texts = [text.strip() for text in cells]
    return any(texts == [str(first + at) for at in range(len(texts))] for first in (0, 1))


def _signs(cells: Cells) -> set[bool]:
    return {value.real < 0 for value in map(number, cells) if value is not None}


def _has_numbers(cells: Cells) -> bool:
    return any(number(text) is not None or is_failed(text) for text in cells)


def _has_values(cells: Cells) -> bool:
    return any(map(is_value, cells))


def _numbers_end(cells: Cells) -> int:
    """How many cells there are up to the last value."""
    return next((at + 1 for at in reversed(range(len(cells))) if is_value(cells[at])), 0)


def _split(table: Table) -> tuple[str, list[Row]]:
    """The delimiter that leaves numbers in most rows, with the first rows as it splits them."""

    def fit(sample: list[Row]) -> tuple[int, int, int]:
        tails = [[_is_one_number(text) for text in trimmed(row.cells)[1:]] for row in sample]
        firsts = sum(_is_one_number(row.cells[0]) for row in sample)
        return sum(bool(tail) and all(tail) for tail in tails), sum(map(any, tails)), firsts

    samples = first_rows(table)
    delimiter = max(samples, key=lambda mark: fit(samples[mark]))
    # NumPy writes the header of a table with spaces as a comment.
    sample = [row for row in samples[delimiter] if delimiter == " " or not is_comment(row.cells)]
    if not any(number(text) is not None for row in sample for text in row.cells):
        start = quoted(delimiter.join(samples[delimiter][-1].cells))
        raise ValueError(
            f"{table.name}: this text is not a table of numbers, with rows like {start}"
        )
    return delimiter, sample


def _is_one_number(text: str) -> bool:
    return " " not in text.strip() and number(text) is not None


def _without_notes_beside(sample: list[Row]) -> list[Row]:
    """The rows up to an empty column that has numbers on its left, and words on its right."""
    columns = [
        trimmed([cell(row.cells, at) for row in sample])
        for at in range(max(len(row.cells) for row in sample))
    ]
    for at in range(1, len(columns) - 1):
        is_edge = columns[at + 1] and not columns[at] and not _has_values(columns[at + 1])
        if is_edge and any(map(_has_values, columns[:at])):
            return [Row(line, cells[:at]) for line, cells in sample if trimmed(cells[:at])]
    return sample


def _is_heading(cells: Cells, width: int) -> bool:
    """Whether a row above the data is a title or a header."""
    if not _has_numbers(cells):
        return not all(map(is_value, trimmed(cells)))
    if len(trimmed(cells)) != width or width == 1:
        return not is_value(cells[0])
    return _heads_with_numbers(cells)


def _heads_with_numbers(cells: Cells) -> bool:
    # An empty first cell is a missing gain, unless the rest of its row names columns.
    are_ids = all(text.strip().isdecimal() or not is_value(text) for text in cells[1:])
    return are_ids and (is_corner(cells[0]) or any(map(names_no_gains, cells)))


def _is_faulty_data(rows: list[Row], width: int) -> bool:
    """Whether the last but one of `rows` is data like the last, though with gaps or a note."""
    *above, (line, cells), below = rows
    if line + 1 < below.line or len(cells) < width or _heads_with_numbers(cells):
        return False
    if _signs(cells) and _signs(cells).isdisjoint(_signs(below.cells)):
        return False  # such as "Frequency, 3.5" above gains in dB
    if not cells[0].strip():
        return _has_numbers(cells)
    is_lone = len(trimmed(cells)) == 1 and above and len(trimmed(above[-1].cells)) >= width
    return not is_value(below.cells[0]) and (_has_values(cells[1:]) or bool(is_lone))
