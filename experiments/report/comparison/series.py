"""The curves of a varied setting: which rows make up each, and where its values lie."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, NullLocator

from ...results.caveats import INCOMPLETE
from ...results.rows import Row
from ...results.variation import value_text
from ...statistics import Estimate
from ..style import Curve, Look, papers_name, plot_curves, short_label
from .looks import look_of
from .standings import Standings

_MOST_CURVES_OF_A_POLICY = 3
_LOGARITHMIC_SPAN = 50
_MOST_TICKS = 9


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

    def gap_at(self, place: int, s: Standings) -> bool:
        """Whether it lacks results in `s`, the standings of the value at `place`."""
        if place in self.rows:
            return INCOMPLETE in s.marks(self.rows[place])
        return not s.results.failures.keys().isdisjoint(self.rows.values())

    def legend_name(self, standings: Sequence[Standings]) -> str:
        """Its name in a figure of `standings`."""
        has_gaps = any(self.gap_at(place, s) for place, s in enumerate(standings))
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
            series.append(Series(label, s.cells_words(row), look_of(s, row, variant), places))
    return series


def plot_against(axes: Axes, values: Sequence[Any], curves: Sequence[Curve]) -> None:
    """Plot `curves`, whose estimates are by the place of a value in `values`.

    Numbers are joined by lines, and categories are points. Among numbers, None is a point apart.
    """
    numbers = sorted(value for value in values if type(value) in (int, float))
    if len(numbers) < 2 or len(numbers) + (None in values) < len(values):
        plot_curves(axes, curves, joined=False)
        names = [short_label(papers_name(value_text(value))) for value in values]
        axes.set_xticks(range(len(names)), names)
        return
    low, high = numbers[0], numbers[-1]
    is_logarithmic = 0 < _LOGARITHMIC_SPAN * low <= high
    apart = high * (high / low) ** 0.25 if is_logarithmic else high + (high - low) / 4
    x = [apart if value is None else value for value in values]
    gap = {(high + apart) / 2: Estimate()} if None in values else {}
    placed = [{x[at]: each for at, each in curve.estimates.items()} | gap for curve in curves]
    pairs = zip(curves, placed, strict=True)
    plot_curves(axes, [curve._replace(estimates=dict(sorted(at.items()))) for curve, at in pairs])
    if is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if len(values) <= _MOST_TICKS or None in values:
        axes.set_xticks(x)
    number_text = EngFormatter(sep="").format_data if high >= 1e4 else "{:g}".format
    axes.xaxis.set_major_formatter(lambda at, _: "none" if gap and at == apart else number_text(at))


def _is_many(rows: frozenset[Row]) -> bool:
    return len(rows) > _MOST_CURVES_OF_A_POLICY
