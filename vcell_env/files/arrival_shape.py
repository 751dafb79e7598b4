"""Finding a trace's header, columns and units from its first rows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from .arrival_columns import Columns, TraceStart
from .arrival_headings import ROLES, Units, candidates
from .problems import located, quoted
from .tables import (
    Cells,
    Row,
    Table,
    Wanted,
    cell,
    column_list,
    first_data,
    first_rows,
    is_comment,
    matching,
    number_or_date,
    numbers_in,
    one_match,
    trimmed,
)


class TraceShape(NamedTuple):
    """Where the packets are, and in which form."""

    delimiter: str
    header: Cells  # blank if there is none
    first_line: int
    columns: Columns
    units: Units
    doubts: list[str]


def check_trace_columns(columns: Any) -> tuple[Wanted, ...] | None:
    """The `columns` option as the time, any columns of the user, and the size."""
    if columns is None:
        return None
    given = columns.split(",") if isinstance(columns, str) else columns
    if isinstance(given, Mapping) and set(given) <= set(ROLES):
        given = [given.get(role) for role in ROLES]
    if isinstance(given, list | tuple) and len(given) > 1:
        users = [
            one for part in given[1:-1] for one in (part if type(part) in (list, tuple) else [part])
        ]
        users = [one for one in users if str(one).strip().lower() not in ("", "none")]
        if wanted := column_list([given[0], *users, given[-1]]):
            return tuple(wanted)
    raise ValueError(
        "give the column of the time, any of the user, and that of the size, by name or by "
        f"number from 1, not columns={quoted(columns)}"
    )


def has_trace(table: Table, wanted: tuple[Wanted, ...] | None) -> bool:
    """Whether `table` has the `wanted` columns of a trace, or else names all three."""
    with suppress(ValueError):
        _, (_, header), _ = _find_start(table, wanted)
        return _is_header(header, wanted)
    return False


def find_trace(table: Table, wanted: tuple[Wanted, ...] | None, stated: Units) -> TraceShape:
    """Find how to read a trace. Raises with the options to set where the table leaves doubt.

    Args:
        table: The trace.
        wanted: The columns that the user chose.
        stated: The units that the user stated.

    Returns:
        How to read it.
    """
    delimiter, header, rows = _find_start(table, wanted)
    first_line = header.line + 1 if any(header.cells) else header.line
    sample = [row.cells for row in rows if not is_comment(row.cells)]
    start = TraceStart(header.cells, sample, stated)
    with located(place := f"{table.name}, line {header.line}"):
        chosen = tuple(one_match(header.cells, one) for one in wanted or ())
        columns = chosen or start.named_columns()
        if len(set(columns)) < len(columns):
            raise ValueError("name no column twice in columns=")
        doubts = list(start.check_time(columns))
        start.check_size(columns)
    doubts += [] if chosen else start.unknown_words(columns)
    doubts = [f"{place}: {doubt}" for doubt in doubts]
    return TraceShape(delimiter, header.cells, first_line, columns, start.units(columns), doubts)


def _find_start(table: Table, wanted: tuple[Wanted, ...] | None) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header or blanks in its place, and the first rows below."""
    samples = first_rows(table)
    is_numbered = bool(wanted) and all(isinstance(one, int) for one in wanted or ())

    def is_packet(row: Cells) -> bool:
        if wanted and is_numbered:
            time, size = (int(wanted[end]) - 1 for end in (0, -1))
            is_timed = len(row) > size and number_or_date(cell(row, time)) is not None
        else:
            is_timed = sum(number_or_date(text) is not None for text in row) > 1
        return is_timed and not is_comment(row)

    headers = [
        (delimiter, row, rows[at + 1 :])
        for delimiter, rows in samples.items()
        for at, row in enumerate(rows)
        if not is_numbered and _is_header(row.cells, wanted)
    ]
    # A title may name all three too, but no packet follows it.
    for delimiter, header, below in headers:
        row = next((row.cells for row in below if not is_comment(row.cells)), None)
        is_over_data = row is None or numbers_in(row) or len(row) == len(header.cells)
        if is_over_data and not (below and _is_header(below[0].cells, wanted)):
            return delimiter, header, below
    for delimiter, rows in samples.items():
        if found := first_data(rows, is_packet):
            start, width = found
            has_header = start and len(rows[start - 1].cells) >= len(trimmed(rows[start].cells))
            header = rows[start - 1] if has_header else Row(rows[start].line, [""] * width)
            return delimiter, header, rows[start:]
    if headers:
        return headers[0]
    raise ValueError(
        f"{table.name}: no row has a time and a size{' in columns=' if is_numbered else ''}: give "
        "each packet a row, under headings such as time_s,user,bits"
    )


def _is_header(row: Cells, wanted: tuple[Wanted, ...] | None) -> bool:
    found = (
        (matching(row, one) for one in wanted) if wanted else (candidates(row, r) for r in ROLES)
    )
    return len(row) >= len(wanted or ROLES) and all(found)
