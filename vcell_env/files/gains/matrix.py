"""A matrix of gains in a table, with or without the labels of its rows and columns."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...network import MAX_GAINS
from ..problems import located, quoted
from ..tables import (
    SUMMARY,
    Body,
    Cells,
    Table,
    Wanted,
    cell,
    column_label,
    is_comment,
    miscount,
    read_rows,
    trimmed,
)
from .columns import Column, chosen_columns, find_columns, is_corner, names_no_gains, ranges_hint
from .missing import Missing
from .table_shape import MatrixShape, counts, find_shape, is_value, number

# How a word, a date, a time or an address starts.
_TEXT = re.compile(r"[^\W\d]|\d+([-/.])\w+\1\d|\w\w?:\w\w")


class Matrix(NamedTuple):
    """The gains of a table, and where they stand in it."""

    values: np.ndarray  # [rows, columns] real or complex; NaN for a missing link that is no number
    lines: list[int]
    labels: list[str]
    doubts: list[str]


def read_matrix(
    table: Table, wanted: Sequence[Wanted] | None, unit: str | None, missing: Missing
) -> Matrix:
    """Read the numbers of a table.

    Args:
        table: A title, headings, labels, places, dates and notes may surround them.
        wanted: The columns that the user chose.
        unit: That of the gains, which tells what cannot be one; None if any value can.
        missing: What stands for a missing link.

    Returns:
        The matrix, and what had to be assumed.
    """
    shape = find_shape(table)
    header = shape.header
    with located(table.name):
        columns, doubts = (
            (chosen_columns(header, wanted), []) if wanted else _find(shape, unit, missing)
        )
    last = max(columns)
    # A number beyond these shows that a stray delimiter has shifted its row.
    width = max(last + 1, shape.numbers_end)
    values: list[np.ndarray] = []
    lines: list[int] = []

    def read(line: int, cells: Cells) -> bool:
        if line < shape.rows[0].line or is_comment(cells):
            return False
        place = f"{table.name}, line {line}"
        if 0 not in columns and SUMMARY.fullmatch(cells[0].strip()):
            raise ValueError(f"{place}: this row sums up the others: delete it")
        beyond = next((text for text in cells[width:] if text.strip()), "")
        if len(cells) <= last or (is_value(beyond) and (not wanted or len(cells) > len(header))):
            fault = miscount(len(trimmed(cells)), max(width, shape.width), shape.delimiter)
            raise ValueError(f"{place}: {fault}")
        numbers = [number(cells[at]) for at in columns]
        for index in [index for index, value in enumerate(numbers) if value is None]:
            if not missing.covers(text := cells[at := columns[index]].strip()):
                fault = _fault(text, at, columns, missing)
                raise ValueError(f"{place}, {column_label(header, at)}: {fault}")
            numbers[index] = np.nan
        values.append(np.array(numbers))
        lines.append(line)
        if len(values) * len(columns) > MAX_GAINS:
            raise ValueError(f"{table.name}: more than the limit of {MAX_GAINS:,} gains")
        return True

    notes = read_rows(table, Body(shape.delimiter, header, len(header), columns), read)
    gap = next((line + 1 for line, below in pairwise(lines) if below > line + 1), None)
    if gap and missing.covers("") and len(columns) == shape.width:
        doubts.append(f"line {gap} was left out: if it is a row without links, write nan in it")
    doubts = [f"{table.name}: {doubt}" for doubt in shape.doubts + doubts] + notes
    return Matrix(np.array(values), lines, [column_label(header, at) for at in columns], doubts)


def _find(shape: MatrixShape, unit: str | None, missing: Missing) -> tuple[list[int], list[str]]:
    """The columns of gains where the user chose none, and what had to be assumed."""
    texts = [[cell(row.cells, at).strip() for row in shape.rows] for at in range(shape.width)]
    columns = [_column(*pair, missing) for pair in zip(shape.header, texts, strict=False)]
    names = [text for text in texts[0] if text and not (is_value(text) or missing.covers(text))]
    has_names = names and sum(number(text) is None for text in texts[0]) > len(shape.rows) / 2
    is_labelled = has_names or (any(shape.header) and is_corner(shape.header[0]))
    is_counted = len(shape.rows) > 1 and counts(texts[0]) and not names_no_gains(shape.header[0])
    first = int(shape.width > 1 and bool(is_labelled or is_counted))
    found, doubts = find_columns(columns, first, unit)
    if first and not is_labelled:
        mend = ranges_hint(found)
        doubts.append(f"its first column counts, so it was read as labels: to say so, set {mend}")
    return found, doubts


def _column(heading: str, texts: Cells, missing: Missing) -> Column:
    values = np.array([value for value in map(number, texts) if value is not None])
    words = [text for text in texts if _TEXT.match(text) and not is_value(text)]
    is_margin = not (heading.strip() or any(texts) or missing.covers(""))
    is_text = is_margin or not all(map(missing.covers, words))
    return Column(heading, values[np.isfinite(values) & ~missing.among(values)], is_text)


def _fault(text: str, at: int, columns: list[int], missing: Missing) -> str:
    fault = f"{quoted(text)} is no number" if text else "the cell is empty"
    others = [other for other in columns if other != at]
    without = f"; if the column holds no gains, set {ranges_hint(others)}" if others else ""
    return f"{fault}: {missing.advice(text or 'nan')}{without}"
