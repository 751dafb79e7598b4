"""The rows of a table's data, without the notes that people write beside and below them."""

import re
from collections.abc import Callable, Sequence
from contextlib import closing
from statistics import mode
from typing import NamedTuple

from .numerals import numbers_in
from .rows import NO_VALUE, Cells, Row, Table, cell, trimmed

# It has a word, and starts neither like a number nor like a spreadsheet's failed cell.
_PROSE = re.compile(r"(?![-+−.,(\s]*(\d|inf\b)|#).*[^\W\d_]{2}", re.IGNORECASE | re.DOTALL)
# Rows that a quotation mark swallowed, or that have another delimiter.
_UNSPLIT = re.compile(r"\n|[,;|\t][-+]?\d")
_AS_A_NOTE = "it was left out as a note, which an empty row above it would confirm"


class Body(NamedTuple):
    """How a table's rows are laid out."""

    delimiter: str
    header: Cells  # empty if there is none
    width: int  # the cells in a row
    numeric: Sequence[int]  # the columns that are read as numbers, from 0


def is_prose(text: str) -> bool:
    """Whether a cell holds words, rather than a value, a faulty one or the mark of none."""
    return bool(_PROSE.match(text.strip())) and text.strip().upper() not in NO_VALUE


def first_data(rows: Sequence[Row], is_data: Callable[[Cells], bool]) -> tuple[int, int] | None:
    """The index of the first of `rows` that is neither title nor header, and the usual width."""
    data = [at for at, row in enumerate(rows) if is_data(row.cells)]
    if not data:
        return None
    start, width = data[0], mode(len(rows[at].cells) for at in data)
    while start and _is_faulty_data(rows[start - 1].cells, width):
        start -= 1
    return start, width


def read_rows(table: Table, body: Body, read: Callable[[int, Cells], bool]) -> list[str]:
    """Hand each row to `read`, and overlook the faults of those that are notes.

    Args:
        table: The table.
        body: Its layout.
        read: Takes a row's line and cells, and says whether it was data. Raises if it is faulty.

    Returns:
        What had to be assumed, for warnings.
    """
    last, header = max(body.numeric), trimmed(body.header)
    blank = (at for at in range(last + 1, len(header) + 1) if not cell(header, at).strip())
    own_width = next(blank, body.width)
    # Where the last cell is a number, a stray delimiter cannot leave an empty one after it.
    has_clear_edge = last + 1 == body.width
    doubts, last_line = list(table.doubts), 0
    fault: ValueError | None = None
    with closing(table.rows(body.delimiter)) as rows:
        for line, cells in rows:
            if has_clear_edge and len(cells) > body.width and not cells[body.width].strip():
                cells = cells[: body.width]
            if not (cells[0].strip() or "".join(cells[:own_width]).strip()):
                continue
            try:
                is_data = read(line, cells)
            except ValueError as error:
                texts = [text for at in body.numeric if (text := cell(cells, at).strip())]
                is_apart = line > last_line + 1 or fault is not None
                could_be_label = texts[:1] != [cells[0].strip()]
                has_shape = len(texts) < len(body.numeric) or (is_apart and not could_be_label)
                are_words = all(map(is_prose, texts)) and not any(map(_UNSPLIT.search, cells))
                if not (last_line and has_shape and are_words):
                    raise fault or error from None
                if could_be_label and not is_apart:
                    doubts.append(f"{table.name}: line {line} has no values: {_AS_A_NOTE}")
                fault = fault or error
                continue
            if is_data and fault:
                raise fault  # The table goes on, so that was no note below it.
            last_line = line if is_data or last_line else 0
    return doubts


def _is_faulty_data(row: Cells, width: int) -> bool:
    """A full row with any number, or a short one of mostly numbers, is neither title nor header."""
    return len(numbers_in(row)) >= (1 if len(row) == width else len(row) / 2)
