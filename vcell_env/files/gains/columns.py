"""Which columns of a table hold gains, and not labels, places, dates or notes."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..problems import hint, listed, quoted
from ..tables import Cells, Wanted, column_label, matching, one_match, words
from .units import far_too_strong

_USERS = {"user", "users", "ue", "rx", "receiver", "device"}
_STATIONS = {"bs", "ap", "cell", "site", "tx", "transmitter", "station"}
_LABELS = {"id", "index", "idx", "name", "no", "number"}
_DEGREES = {"lat", "lon", "lng", "latitude", "longitude"}
_NO_GAINS = {
    *_DEGREES,
    *("x", "y", "z", "easting", "northing", "height", "altitude", "band", "total", "mean"),
    *("time", "timestamp", "date", "datetime", "description"),
    *("note", "notes", "comment", "comments", "remark", "remarks"),
}
_FILLERS = {*_LABELS, *_USERS, "m", "km", "s", "ms", "deg", "pos", "position", "coord", "utc"}
# A BS may be named so too.
_PLACES = {"room", "floor", "building", "zone", "spot", "point", "location", "label", "class"}
_RANGE = re.compile(r"\s*([1-9]\d*)-([1-9]\d*)\s*")


class Column(NamedTuple):
    """The start of a column."""

    heading: str
    values: np.ndarray  # its numbers, without the marks of missing links
    is_text: bool  # whether it has words or dates, or neither a heading nor anything else

    @property
    def could_be_labels(self) -> bool:
        """Whether its values are whole numbers from 0."""
        return len(self.values) > 0 and bool((self.values == np.abs(self.values).round()).all())


def is_corner(text: str) -> bool:
    """Whether a cell is what stands above a column of labels."""
    return set(words(text)) <= _USERS | _STATIONS | _LABELS


def names_no_gains(text: str) -> bool:
    """Whether a cell heads a column of something else, such as `x` or `date`."""
    return _says(text, _NO_GAINS)


def chosen_columns(header: Cells, wanted: Sequence[Wanted]) -> list[int]:
    """The columns, from 0, of the names, numbers and ranges such as "3-7" that are `wanted`."""
    columns: list[int] = []
    for one in wanted:
        span = None if matching(header, one) else _RANGE.fullmatch(str(one))
        ends = [one_match(header, end) for end in (map(int, span.groups()) if span else [one])]
        columns += range(min(ends), max(ends) + 1)
    if len(set(columns)) < len(columns):
        raise ValueError("name no column twice in columns=")
    return columns


def ranges_hint(columns: Sequence[int]) -> str:
    """The option that chooses `columns`, with each run as a range."""
    runs = groupby(enumerate(columns), key=lambda pair: pair[1] - pair[0])
    ends = (sorted({run[0][1] + 1, run[-1][1] + 1}) for run in (list(run) for _, run in runs))
    return hint("columns", ",".join("-".join(map(str, pair)) for pair in ends))


def find_columns(
    columns: Sequence[Column], first: int, unit: str | None
) -> tuple[list[int], list[str]]:
    """Find the columns of gains. Raises where the table leaves doubt.

    Args:
        columns: All of the table's.
        first: 1 if the first is known to hold labels, else 0.
        unit: That of the gains.

    Returns:
        The columns from 0, and what had to be assumed.
    """
    header = [column.heading for column in columns]
    if all(any(_says(text, kind, _LABELS) for text in header) for kind in (_USERS, _STATIONS)):
        raise ValueError(
            f"the columns {listed(map(quoted, header), most=6)} are no matrix of gains: give each "
            "user a row, and each BS a column"
        )
    named = [at for at in range(first, len(columns)) if names_no_gains(header[at])]
    kept = _without_text(columns, [at for at in range(first, len(columns)) if at not in named])
    strong = far_too_strong({at: columns[at].values for at in kept}, unit)
    places = {at for at in kept if _says(header[at], _PLACES) and columns[at].could_be_labels}
    gains = [at for at in kept if at not in places | strong]
    if not gains:
        raise ValueError(f"no gains under {listed(map(quoted, header))}: give them in columns=")

    values = np.concatenate([columns[at].values.real for at in gains])
    for at in named:
        own = columns[at].values.real
        is_among = len(own) and len(values) and values.min() <= np.median(own) <= values.max()
        if _says(header[at], {"band"}) or (is_among and not _says(header[at], _DEGREES)):
            raise ValueError(
                f"{column_label(header, at)} may hold no gains: if each row is a user, set "
                f"{ranges_hint(gains)} without it, or {ranges_hint(sorted([*gains, at]))}"
            )
    if not (odd := sorted(strong ^ places)):
        return gains, []
    return gains, [
        f"{listed(column_label(header, at) for at in odd)} seemed to hold labels or places, and "
        f"gave no BS: set {ranges_hint(gains)} to say so, or else {ranges_hint(kept)}"
    ]


def _without_text(columns: Sequence[Column], kept: list[int]) -> list[int]:
    """Among the gains, or headed like them, a word may mark missing links, so it stays."""
    numeric = [at for at in kept if len(columns[at].values)] or [-1]
    stems = [re.sub(r"\d+", "0", column.heading.strip()) for column in columns]
    like_gains = {stems[at] for at in numeric} - {""}
    return [
        at
        for at in kept
        if numeric[0] <= at <= numeric[-1] or not columns[at].is_text or stems[at] in like_gains
    ]


def _says(text: str, names: set[str], fillers: set[str] = _FILLERS) -> bool:
    said = set(words(text)) - fillers
    return bool(said) and said <= names
