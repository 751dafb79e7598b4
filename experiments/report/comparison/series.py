"""Which rows of the comparisons of a varied setting make up one curve."""

from collections.abc import Sequence
from typing import NamedTuple

from ...results.caveats import INCOMPLETE
from ...results.rows import Row
from ..style import Look, papers_name, short_label
from .looks import look_of
from .standings import Standings

_MOST_CURVES_OF_A_POLICY = 3


class Series(NamedTuple):
    """One curve.

    Attributes:
        policy: Its policy's label.
        cells: The words for its V, such as ", V = 3".
        rows: The row that stands for it at each value, by the value's place.
    """

    policy: str
    cells: str
    look: Look
    rows: dict[int, Row]

    def legend_name(self, standings: Sequence[Standings]) -> str:
        """Its name in a figure of `standings`."""
        has_gaps = any(INCOMPLETE in standings[at].marks(row) for at, row in self.rows.items())
        return short_label(papers_name(self.policy) + self.cells) + " (incomplete)" * has_gaps


def series_of(standings: Sequence[Standings], every_row: bool = False) -> list[Series]:
    """A curve for each of a policy's few V, or if `every_row` for each of any number.

    A policy with many V, or with V that change between values, has one curve at its best.
    """
    series = []
    played = [row for s in standings for row in s.played]
    for name in dict.fromkeys(row.policy for row in played):
        own = [[row for row in s.ranked if row.policy == name] for s in standings]
        s = next(s for s, rows in zip(standings, own, strict=True) if rows)
        label, rows = s.results.labels[name], dict.fromkeys(r for r in played if r.policy == name)
        fixed = {at: [r for r in each if isinstance(r.cells, int)] for at, each in enumerate(own)}
        fixed = {at: each for at, each in fixed.items() if each}
        counts = {frozenset(each) for each in fixed.values()}
        if not every_row and (len(counts) > 1 or any(map(_is_many, counts))):
            best = {at: each[0] for at, each in fixed.items()}
            has_choice = any(len(each) > 1 for each in fixed.values())
            series.append(Series(label, ", best V" * has_choice, look_of(s, best[min(best)]), best))
            rows = dict.fromkeys(row for row in rows if isinstance(row.cells, str))
        for variant, row in enumerate(rows):
            places = {at: row for at, each in enumerate(own) if row in each}
            cells = str(row).removeprefix(name)
            series.append(Series(label, cells, look_of(s, row, variant), places))
    return series


def _is_many(rows: frozenset[Row]) -> bool:
    return len(rows) > _MOST_CURVES_OF_A_POLICY
