"""The columns that a user names or numbers."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..problems import listed, quoted
from .rows import Cells, words

Wanted = str | int  # a heading, or a number from 1


def column_list(columns: object) -> list[Wanted]:
    """The names and numbers in `columns`, a list or "7,8"; empty if it holds anything else."""
    given = str(columns).split(",") if isinstance(columns, str | int) else columns
    items = list(given) if isinstance(given, Sequence) else []
    items = [int(one) if str(one).strip().isdecimal() else one for one in items]
    valid = all(isinstance(one, str) or (type(one) is int and one >= 1) for one in items)
    return items if valid else []


def matching(header: Cells, wanted: Wanted) -> list[int]:
    """The columns of `header`, from 0, that `wanted` stands for. An exact name is preferred."""
    if isinstance(wanted, int):
        return [wanted - 1] if wanted <= len(header) else []
    exact = [index for index, name in enumerate(header) if name.strip() == wanted.strip()]
    return exact or [at for at, name in enumerate(header) if joined(name) == joined(wanted) != ""]


def one_match(header: Cells, wanted: Wanted) -> int:
    """The one column of `header`, from 0, that `wanted` stands for. Raises if there is none."""
    if len(found := matching(header, wanted)) == 1:
        return found[0]
    fault = f"columns {listed(str(at + 1) for at in found)} are each" if found else "no column"
    among = listed(map(quoted, header)) if any(header) else f"{len(header)} without headings"
    raise ValueError(f"{fault} {quoted(wanted)} among {among}: give names or numbers in columns=")


def columns_hint(columns: Iterable[int]) -> str:
    """The option that chooses `columns`, which count from 0."""
    return f'columns="{",".join(str(at + 1) for at in columns)}"'


@lru_cache(1024)
def joined(name: str) -> str:
    """`name` without its case, spacing and punctuation."""
    return "".join(words(name))
