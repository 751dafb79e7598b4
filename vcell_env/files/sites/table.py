"""Reading the points of a table, row by row."""

import numpy as np

from ..problems import quoted
from ..tables import (
    NO_VALUE,
    SUMMARY,
    Body,
    Cells,
    NumberParser,
    Table,
    cell,
    column_label,
    is_comment,
    miscount,
    parse_degrees,
    read_rows,
)
from .columns import Columns
from .headings import name_column
from .points import Points
from .table_shape import TableShape, find_shape


def read_table(table: Table, columns: Columns | None, unit: str | None) -> Points:
    """Make a point of every row below the header that has a position.

    Args:
        table: A text file or a sheet.
        columns: The columns that the user chose.
        unit: The unit that the user stated.

    Returns:
        The points, in metres or degrees.
    """
    shape = find_shape(table, columns, unit)
    form, name_index = shape.form, name_column(shape.header)
    east, north = shape.indices
    labels = (column_label(shape.header, east), column_label(shape.header, north))
    points = Points(table.name, form.unit, labels=labels, crs=form.crs)
    metres, last_row, short_line = NumberParser("m"), shape.header, None
    parse = parse_degrees if form.unit == "degrees" else lambda text, _: metres.parse(text)

    def read(line: int, row: Cells) -> bool:
        nonlocal last_row, short_line
        if line < shape.first_line:
            if len(row) == shape.width and shape.indices.has_position(row):
                raise ValueError(f"{points.where(line)}: a site above the header")
            return False
        if _is_remark(row, shape):
            return False
        if fault := _misalignment(row, shape):
            raise ValueError(f"{points.where(line)}: {fault}")
        texts = shape.indices.texts(row)[:: -1 if form.north_first else 1]
        east, north = parse(texts[0], 0), parse(texts[1], 1)
        if east is None or north is None:
            if all(text.strip().upper() in NO_VALUE for text in texts):
                points.skipped.append(line)
                return False
            axis = 0 if east is None else 1
            raise ValueError(f"{points.where(line, axis)}: {_fault(texts[axis], axis, shape)}")
        points.add(east, north, line, "" if name_index is None else cell(row, name_index))
        if len(row) < min(shape.width, len(shape.header) or shape.width):
            short_line = short_line or line
        last_row = row
        return True

    width = len(shape.header) or shape.width
    points.doubts += read_rows(
        table, Body(shape.delimiter, shape.header, width, [east, north]), read
    )
    if short_line:
        points.doubts.append(
            f"{points.where(short_line)}: fewer cells than in most rows; read as if the last ones "
            "were empty"
        )
    if form.doubt:
        points.doubts.append(f"{points.where(shape.first_line, 0)}: {form.doubt}")
    points.doubts += metres.settle(
        points.coordinates, shape.delimiter, lambda at: points.where(points.lines[at // 2], at % 2)
    )
    if SUMMARY.search(" ".join(last_row)) and _last_sums_up(points.east_north):
        raise ValueError(
            f"{points.where(points.lines[-1])}: this row sums up the others: delete it"
        )
    points.east_north[:] *= shape.scales
    return points


def _last_sums_up(east_north: np.ndarray) -> bool:
    """Whether the last point is the sum or the mean of the rest; a site may be named Total."""
    rest, last = east_north[:-1], east_north[-1]
    return len(rest) > 1 and any(
        np.allclose(summary, last, rtol=1e-6) for summary in (rest.sum(axis=0), rest.mean(axis=0))
    )


def _is_remark(row: Cells, shape: TableShape) -> bool:
    """A comment, or the header again where files were joined."""
    if is_comment(row) and len(row) < shape.width:
        return not shape.indices.has_position(row)
    # The first cell may carry the byte-order mark of the file that was joined on.
    unmarked = slice(1 if len(row) > 1 else 0, None)
    return row[unmarked] == shape.header[unmarked] and not shape.indices.has_position(row)


def _misalignment(row: Cells, shape: TableShape) -> str | None:
    """Why the cells of `row` may not be in their columns."""
    joined = shape.delimiter.join(row)
    if "\n" in joined:
        lines = [text.split(shape.delimiter) for text in joined.split("\n")]
        if sum(shape.indices.has_position(cells) for cells in lines) > 1:
            return "a quotation mark opens here and swallows the next rows"
    expected = len(shape.header) or shape.width
    if len(row) == expected:
        return None
    padded = len(row) == shape.width and not "".join(row[expected:]).strip()
    if shape.delimiter == " " or (len(row) > expected and not padded):
        return miscount(len(row), expected, shape.delimiter)
    return None


def _fault(text: str, axis: int, shape: TableShape) -> str:
    if not (text := text.strip()):
        return "no coordinate, though the row has the other: fill it in, or delete both"
    if shape.form.unit is None and parse_degrees(text, axis) is not None:
        return f'{quoted(text)} is not a number of metres: for degrees, set unit="degrees"'
    if shape.indices.east == shape.indices.north:
        return f"{quoted(text)} is not a point or a pair of coordinates"
    return f"{quoted(text)} is not a coordinate in {shape.form.unit or 'm'}"
