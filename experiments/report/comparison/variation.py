"""The report of a varied setting: each policy against it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from vcell_env.network import Shape

from ...results.rows import Row
from ...results.variation import Variation, value_text
from ...statistics import Estimate
from ..page import Page, deployment_note
from ..style import RATE_LABEL, Curve, Look, legend, new_figure, plot_curves, short_label
from ..table import MISSING, Table, format_interval, format_spread, write_lines, write_text
from .figures import look_of
from .standings import Standings
from .tables import result_lines

_MOST_CURVES_OF_A_POLICY = 3
_LINE_STYLES = ("-", "--", ":")
_LOGARITHMIC_SPAN = 50
_MOST_TICKS = 9

Measure = Callable[[Standings, Row], Estimate]
Text = Callable[[Standings, Row], str]


class Series(NamedTuple):
    """One curve: the row that stands for it at each value, by the value's place."""

    label: str
    look: Look
    rows: dict[int, Row]


class _Shown(NamedTuple):
    """A column of results.csv, as the report shows it."""

    name: str
    title: str
    scale: float
    style: str


class _Varied:
    """A variation as curves over its values."""

    def __init__(self, variation: Variation, standings: Sequence[Standings]) -> None:
        self.setting = variation.setting
        self.values: list[Any] = list(variation.comparisons)
        self.standings = standings
        self.series = _series(standings)
        self.is_numeric = all(type(value) in (int, float) for value in self.values)

    def figure(self, measure: Measure, label: str) -> Figure | None:
        """Each curve's `measure` against the setting."""
        if not self.series:
            return None
        x = self.values if self.is_numeric else range(len(self.values))
        figure, axes = new_figure()
        curves = []
        for name, look, rows in self.series:
            points = {x[place]: measure(self.standings[place], row) for place, row in rows.items()}
            curves.append(Curve(name, look, dict(sorted(points.items()))))
        plot_curves(axes, curves)
        axes.set(xlabel=self.setting, ylabel=label)
        self._ticks(axes)
        legend(axes)
        return figure

    def table(self, text: Text) -> Table:
        """A line for each curve and a column for each value, with a V that changes in brackets."""
        lines = []
        for name, _, rows in self.series:
            cells = [MISSING] * len(self.values)
            has_one_v = len({row.cells for row in rows.values()}) == 1
            for place, row in rows.items():
                s = self.standings[place]
                cells[place] = text(s, row) + ("*" if s.scores[row].errors else "")
                cells[place] += (
                    "" if has_one_v or self.setting == "num_cells" else f" ({row.cells})"
                )
            last = max(rows)
            lines.append([name, self.standings[last].results.level(rows[last]), *cells])
        return Table([self.setting, "Knows", *map(value_text, self.values)], lines, text_columns=2)

    def _ticks(self, axes: Axes) -> None:
        if not self.is_numeric:
            names = [short_label(value_text(value)) for value in self.values]
            axes.set_xticks(range(len(names)), names)
            return
        if 0 < _LOGARITHMIC_SPAN * min(self.values) <= max(self.values):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        if len(self.values) <= _MOST_TICKS:
            axes.set_xticks(self.values)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if max(self.values) >= 1e4 else "{x:g}")


def write_variation_report(
    variation: Variation,
    standings: Sequence[Standings],
    shapes: Sequence[Shape],
    printing: bool,
) -> None:
    """Write the page, figures and tables, from each value's `standings` and network's shape."""
    varied, folder, first = _Varied(variation, standings), variation.report.parent, standings[0]
    write_lines(
        folder / "results.csv",
        (
            {variation.setting: _field(value)} | line
            for value, results in variation.comparisons.items()
            for line in result_lines(results)
        ),
    )
    has_one_reward = len({s.reward_label for s in standings}) == 1
    label = first.reward_label if has_one_reward else "Mean reward per step"
    measure = first.measure if len({s.measure for s in standings}) == 1 else "Against"
    own = (metric for s in standings for metric in s.reward.metrics)
    metrics = {each.name: _Shown(each.name, each.title, each.scale, each.style) for each in own}
    if not all(s.reward.is_sum_rate for s in standings):
        metrics["sum_rate_bps"] = _Shown("sum_rate_bps", RATE_LABEL, 1e-6, ".2f")
    metrics["fairness"] = _Shown("fairness", "Jain's fairness index", 1, ".3f")
    sections: dict[str, tuple[str, Measure, Text]] = {
        "reward": (label, _reward, lambda s, row: format_spread(_reward(s, row), s.style)),
        "advantage": (f"{measure} its rival", _advantage, _advantage_text),
        **{
            name: (metric.title, partial(_metric, metric), partial(_metric_text, metric))
            for name, metric in metrics.items()
        },
    }
    tables = {name: varied.table(text) for name, (_, _, text) in sections.items()}
    write_text(folder / "table.tex", "\n".join(table.latex() for table in tables.values()))
    page = Page(folder, variation.manifest)
    page.add_figures(
        {
            f"varied_{name}": partial(varied.figure, of, title)
            for name, (title, of, _) in sections.items()
        }
    )
    page.write(
        "variation.html",
        setting=variation.setting,
        standings=first,
        sizes=[sorted(set(counts)) for counts in zip(*shapes, strict=True)],
        titles={name: title for name, (title, _, _) in sections.items()},
        tables=tables,
        links=list(zip(map(value_text, varied.values), variation.manifest.parts, strict=True)),
        failures=variation.failure_lines(),
    )
    if printing:
        tables["reward"].print(
            f"{label}, with 95% intervals.", *deployment_note(variation.manifest)
        )


def _series(standings: Sequence[Standings]) -> list[Series]:
    """A curve for each of a policy's few V. With many, or with V that change, one at its best."""
    series = []
    for name in dict.fromkeys(row.policy for s in standings for row in s.played):
        own = {
            place: rows
            for place, s in enumerate(standings)
            if (rows := [row for row in s.ranked if row.policy == name])
        }
        s = standings[min(own)]
        fixed = {
            place: [r for r in rows if isinstance(r.cells, int)] for place, rows in own.items()
        }
        fixed = {place: rows for place, rows in fixed.items() if rows}
        counts = {frozenset(rows) for rows in fixed.values()}
        if len(counts) == 1 and len(same := sorted(counts.pop())) <= _MOST_CURVES_OF_A_POLICY:
            for row, line in zip(same, _LINE_STYLES, strict=False):
                look = look_of(s, row)._replace(dashes=line)
                series.append(Series(s.label(row), look, dict.fromkeys(fixed, row)))
        elif fixed:
            best = {place: rows[0] for place, rows in fixed.items()}
            has_choice = any(len(rows) > 1 for rows in fixed.values())
            label = s.results.labels[name] + (", best V" if has_choice else "")
            series.append(Series(label, look_of(s, best[min(best)]), best))
        for row in dict.fromkeys(
            r for rows in own.values() for r in rows if isinstance(r.cells, str)
        ):
            places = [place for place, rows in own.items() if row in rows]
            series.append(Series(s.label(row), look_of(s, row), dict.fromkeys(places, row)))
    return series


def _field(value: Any) -> object:
    return value if type(value) in (int, float, str) else value_text(value)


def _reward(s: Standings, row: Row) -> Estimate:
    return s.scores[row].mean()


def _advantage(s: Standings, row: Row) -> Estimate:
    return s.advantage(row, s.results.rival_of(row))


def _advantage_text(s: Standings, row: Row) -> str:
    if s.uses_ratios:
        is_own_rival = s.results.rival_of(row) == row
        return "1" if is_own_rival else format_interval(_advantage(s, row), ".3f")
    return format_spread(_advantage(s, row), "+.3f")


def _metric(metric: _Shown, s: Standings, row: Row) -> Estimate:
    return s.scores[row].mean(metric.name).scaled(metric.scale)


def _metric_text(metric: _Shown, s: Standings, row: Row) -> str:
    return format_spread(_metric(metric, s, row), metric.style)
