"""What the readers need of a table, whichever kind of file holds it."""

import re
import unicodedata
from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple, Protocol

from ..problems import quoted

Cells = Sequence[str]
SUMMARY = re.compile(r"\b(totals?|sum|summe|gesamt|average|mean|mittelwert)\b", re.IGNORECASE)
NO_VALUE = {"", "-", "–", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "\\N"}
# "#12" numbers a row, and "#N/A" or "#DIV/0!" is a spreadsheet's failed cell.
_FAILED = re.compile(r"#(N/?[AV]|[A-Z/0]+[!?])$")
_COMMENT = re.compile(r"#(?!\d)")
_SAMPLE_ROWS = 100
# Every cell of the first rows is tried as a heading, and some hold whole documents.
_HEADING_CHARS = 200


class Row(NamedTuple):
    """A row's cells, and the line on which it starts."""

    line: int
    cells: list[str]


class Table(Protocol):
    """Rows of text."""

    @property
    def name(self) -> str:
        """What messages call it."""

    @property
    def delimiters(self) -> str:
        """The characters that may separate its cells, the most telling first."""

    @property
    def doubts(self) -> Sequence[str]:
        """What its rows may not show, for warnings."""

    def rows(self, delimiter: str) -> Generator[Row, None, None]:
        """Each row that is not empty, split at `delimiter`."""


def first_rows(table: Table) -> dict[str, list[Row]]:
    """The start of `table`, as each of its possible delimiters splits it."""
    samples = {}
    for delimiter in table.delimiters:
        with closing(table.rows(delimiter)) as rows:
            samples[delimiter] = list(islice(rows, _SAMPLE_ROWS))
    if not all(samples.values()):
        raise ValueError(f"{table.name}: the file has no rows")
    return samples


def cell(row: Cells, index: int) -> str:
    """The cell at `index` of a `row` whose empty last cells may have been left out."""
    return row[index] if index < len(row) else ""


def column_label(header: Cells, index: int) -> str:
    """What messages call the column at `index`."""
    name = cell(header, index).strip()
    return f"column {index + 1}" + (f" ({quoted(name)})" if name else "")


def trimmed(row: Cells) -> Cells:
    """A `row` without the empty cells at its end."""
    return row[: max((at + 1 for at, text in enumerate(row) if text.strip()), default=0)]


def miscount(found: int, expected: int, delimiter: str) -> str:
    """The fault of a row in which `delimiter` makes `found` cells, and not those `expected`."""
    mend = f": put quotes around any name or number that contains {delimiter!r}"
    return f"{found} cells where {expected} are expected{mend if found > expected else ''}"


def is_comment(row: Cells) -> bool:
    """Whether `row` starts like a comment."""
    return bool(_COMMENT.match(row[0])) and not is_failed(row[0])


def is_failed(text: str) -> bool:
    """Whether a cell's `text` is a spreadsheet's error."""
    return bool(_FAILED.match(text))


def words(name: str) -> list[str]:
    """The lower-case words of `name`, without accents: "siteLat_DD" gives site, lat and dd."""
    name = unicodedata.normalize("NFKD", name[:_HEADING_CHARS])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    bare = "".join(letter for letter in spaced.casefold() if not unicodedata.combining(letter))
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\w)(coord|dd|deg|dec|pos)\b", r" \1", bare))
