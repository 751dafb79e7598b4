"""Finding a table's delimiter, header and coordinate columns from its first rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

from ..problems import listed, located, quoted
from ..tables import Cells, Row, Table, cell, first_data, first_rows, numbers_in
from .columns import Columns, Indices, choose_columns, could_be_header, stated_unit
from .one_column import PairForm, names_pairs, pair_columns, pair_form

_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"}
_OPENCELLID_COLUMNS = (7, 8)
_TOP_ROWS = 5


@dataclass(frozen=True)
class TableShape:
    """Where the data is, and in which form.

    Attributes:
        header: Empty if there is none.
        width: The number of cells in the usual row.
        scales: What to multiply the east and the north coordinate by, such as 1000 for km.
    """

    delimiter: str
    header: Cells
    first_line: int
    width: int
    indices: Indices
    form: PairForm
    scales: tuple[float, ...] = (1.0, 1.0)


class NoColumnsError(ValueError):
    """A table has no columns that look like coordinates."""


def find_shape(table: Table, columns: Columns | None, unit: str | None) -> TableShape:
    """Try each delimiter: first for a header that numbers follow, then for data with none.

    Args:
        table: The list of positions.
        columns: The columns that the user chose.
        unit: The unit that the user stated.

    Returns:
        How to read the table.
    """
    samples = first_rows(table)
    numbered = columns is not None and all(isinstance(column, int) for column in columns)
    headers = [
        (delimiter, sample[position:])
        for delimiter, sample in samples.items()
        for position, row in enumerate(sample)
        if not numbered and could_be_header(row.cells, columns)
    ]
    # A title such as "Sites, lat, lon" is told from the header by what follows it.
    for delimiter, (header, *below) in headers:
        if below and _fits_under(header.cells, below[0].cells, delimiter):
            return _under_header(table, delimiter, [header, *below], columns, unit)
    for delimiter, sample in samples.items():
        if numbered and (shape := _by_number(table, delimiter, sample, columns, unit)):
            return shape
        if columns is None and any(_is_opencellid(row.cells) for row in sample):
            shape = _by_number(table, delimiter, sample, _OPENCELLID_COLUMNS, unit or "degrees")
            if shape:
                return shape
    if not headers and columns is None:
        headers = _headers_over_pairs(samples)
    if headers:
        return _under_header(table, *headers[0], columns, unit)
    top = (row for mark in samples if mark != " " for row in samples[mark][:_TOP_ROWS])
    widest = max(top, key=lambda row: len(row.cells))
    wanted = f"columns {quoted(columns)}" if columns else "columns such as lon and lat, or x and y,"
    raise NoColumnsError(
        f"{table.name}, line {widest.line}: no {wanted} among {listed(map(quoted, widest.cells))}: "
        'give their names or numbers, east then north, as in columns="1,2"'
    )


def _headers_over_pairs(samples: dict[str, list[Row]]) -> list[tuple[str, list[Row]]]:
    """The rows that could head a column of whole positions, the likeliest first."""
    found: dict[tuple[int, bool, int], tuple[str, list[Row]]] = {}
    for delimiter, sample in samples.items():
        for position, (line, cells) in enumerate(sample[:_TOP_ROWS]):
            below = [row.cells for row in sample[position + 1 :]]
            if headed := set(pair_columns(cells, below)) - set(pair_columns(cells, [cells])):
                # A title or a faulty row of data can stand above such a column too.
                unnamed = not any(names_pairs(cells[index]) for index in headed)
                found.setdefault((-len(cells), unnamed, line), (delimiter, sample[position:]))
    return [found[rank] for rank in sorted(found)]


def _is_opencellid(row: Cells) -> bool:
    return len(row) >= 8 and row[0].strip().upper() in _RADIOS and len(numbers_in(row[1:8])) >= 6


def _fits_under(header: Cells, row: Cells, delimiter: str) -> bool:
    return len(numbers_in(row)) >= 2 and (delimiter != " " or len(row) - len(header) in (0, 1))


def _under_header(
    table: Table, delimiter: str, rows: list[Row], columns: Columns | None, unit: str | None
) -> TableShape:
    (line, header), sample = rows[0], [row.cells for row in rows[1:]]
    width = mode(map(len, sample or [header]))
    # R numbers the rows in a first column that the header leaves out.
    labels = [row[0].strip() for row in sample]
    counted = labels in ([str(n + first) for n in range(len(labels))] for first in (0, 1))
    if width == len(header) + 1 and counted and len(sample) > 1 and any(r[-1] for r in sample):
        header = ["", *header]
    with located(f"{table.name}, line {line}"):
        indices = choose_columns(header, sample, columns, unit)
        if indices.east == indices.north:
            form = _form(header, sample, indices, unit)
            return TableShape(delimiter, header, line + 1, width, indices, form)
        unit, scales = stated_unit([header[at] for at in indices], indices.values(sample), unit)
    return TableShape(delimiter, header, line + 1, width, indices, PairForm(unit=unit), scales)


def _form(header: Cells, sample: Sequence[Cells], indices: Indices, unit: str | None) -> PairForm:
    if indices.east != indices.north:
        return PairForm(unit=unit)
    return pair_form(cell(header, indices.east), [cell(row, indices.east) for row in sample], unit)


def _by_number(
    table: Table, delimiter: str, rows: list[Row], columns: Columns | None, unit: str | None
) -> TableShape | None:
    indices = Indices(*(int(column) - 1 for column in columns or ()))
    if not (found := first_data(rows, indices.has_position)):
        return None
    start, width = found
    if start and len(rows[start - 1].cells) > max(indices):
        return _under_header(table, delimiter, rows[start - 1 :], columns, unit)
    form = _form((), [row.cells for row in rows[start:]], indices, unit)
    return TableShape(delimiter, (), rows[start].line, width, indices, form)
