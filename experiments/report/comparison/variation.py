"""The report of a varied setting: each policy against it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from vcell_env.network import Shape

from ...results.caveats import INCOMPLETE
from ...results.rows import Row
from ...results.variation import Variation, value_text
from ...statistics import Estimate, paired_difference, paired_ratio
from ..measures import FAIRNESS, SUM_RATE, Measure, scenario_note
from ..page import Line, Page, print_tables
from ..style import Curve, legend, level_line, new_figure, short_label
from ..table import MISSING, Table, format_interval
from .series import Series, plot_against, series_of
from .standings import Standings
from .tables import meeting_note, result_lines

_REWARD = Measure("reward", "Reward", style=".3f")


class _Section(NamedTuple):
    """A figure and a table. `estimate` takes a curve, and the place of a value."""

    table: Table
    estimate: Callable[[Series, int], Estimate]
    label: str
    level: float | None = None


class _Varied:
    """A variation as curves over its values.

    Attributes:
        score: What the values are ranked by, or the reward if they differ in that.
        compared: What differences between values are taken of. Two objectives share only rates.
    """

    def __init__(self, variation: Variation, standings: Sequence[Standings]) -> None:
        self.setting, self.standings = variation.setting, standings
        self.values: list[Any] = list(variation.comparisons)
        self.against = self.values.index(variation.against)
        self.series = series_of(standings)
        scores = sorted((s.score for s in standings), key=lambda each: each.style)
        self.score = scores[-1] if len({each.title for each in scores}) == 1 else _REWARD
        has_one_objective = len({s.reward.objective for s in standings}) == 1
        self.compared = self.score if has_one_objective else SUM_RATE
        self.has_ratios = not has_one_objective or all(s.uses_ratios for s in standings)

    def sections(self) -> dict[str, _Section]:
        """By the name of their figure."""
        every = [s.measures for s in self.standings]
        others = [m for each in every for m in (each.score, *each.beside, *each.others)]
        others += [] if all(s.reward.is_sum_rate for s in self.standings) else [SUM_RATE]
        own = {each.name: each for each in (*others, FAIRNESS)}
        own.pop(self.score.name, None)
        notes = dict.fromkeys(scenario_note(s.settings) for s in self.standings)
        sections = {"reward": self._means(self.score, *notes)}
        if len(self.values) > 1:
            change = self._ratio if self.has_ratios else self._difference
            relation = "Ratio to" if self.has_ratios else "Difference from"
            label = f"{relation} that at {short_label(value_text(self.values[self.against]))}"
            table = self.changes(self.series)
            sections["change"] = _Section(table, change, label, int(self.has_ratios))
        sections["advantage"] = self._advantages()
        for name, measure in own.items():
            sections["objective" if name == "reward" else name] = self._means(measure)
        return sections

    def changes(self, series: Sequence[Series]) -> Table:
        """A line for each curve and value: how its mean differs from that at `against`."""
        base = f"{self.setting} = {value_text(self.values[self.against])}"
        lines = []
        for each in series:
            for place, row in each.rows.items():
                if place == self.against or self.against not in each.rows:
                    continue
                s, first = self.standings[place], self.standings[self.against]
                name = each.policy + "".join(
                    sorted({*s.marks(row), *first.marks(each.rows[self.against])})
                )
                line = [name + each.cells, value_text(self.values[place])]
                line += [self.compared.difference_text(self._difference(each, place))]
                line += [format_interval(self._ratio(each, place), ".3f")] * self.has_ratios
                lines.append(line)
        header = ["Policy", self.setting, "Difference", *["Ratio"] * self.has_ratios]
        note = f"{self.compared.title} against that at {base}, with paired 95% intervals."
        return Table(header, lines, 2, f"Against {base}", note)

    def figure(self, section: _Section) -> Figure | None:
        """Each curve of `section` against the setting."""
        if not self.series:
            return None
        figure, axes = new_figure()
        curves = [
            Curve(
                each.legend_name(self.standings),
                each.look,
                {place: section.estimate(each, place) for place in each.rows},
            )
            for each in self.series
        ]
        plot_against(axes, self.values, curves)
        if section.level is not None:
            level_line(axes, section.level)
        axes.set(xlabel=self.setting, ylabel=section.label)
        legend(axes)
        return figure

    def _means(self, measure: Measure, *notes: str) -> _Section:
        def estimate(series: Series, place: int) -> Estimate:
            return measure.mean(self.standings[place].scores[series.rows[place]])

        note = "\n".join(filter(None, [f"{measure.title}, with 95% intervals.", *notes]))
        table = self._table(lambda s, row: measure.mean_text(s.scores[row]), measure.title, note)
        return _Section(table, estimate, measure.title)

    def _advantages(self) -> _Section:
        def estimate(series: Series, place: int) -> Estimate:
            s, row = self.standings[place], series.rows[place]
            return s.advantage(row, s.results.rival_of(row))

        first, relations = self.standings[0], {s.relation for s in self.standings}
        title = f"{first.relation if len(relations) == 1 else 'Against'} {first.best_name}"
        note = f"{meeting_note(first)} Intervals are 95%, and paired by seed."
        table = self._table(
            lambda s, row: s.advantage_text(row, s.results.rival_of(row)), title, note
        )
        return _Section(table, estimate, short_label(title))

    def _table(self, text: Callable[[Standings, Row], str], title: str, note: str) -> Table:
        """A line for each curve and a column for each value, with a V that changes in brackets."""
        lines = []
        for each in self.series:
            policy, words, _, rows = each
            gaps = (each.gap_at(place, s) for place, s in enumerate(self.standings))
            cells = [f"failed{INCOMPLETE}" if has_gap else MISSING for has_gap in gaps]
            has_one_v = (
                len({row.cells for row in rows.values()}) == 1 or self.setting == "num_cells"
            )
            for place, row in rows.items():
                s = self.standings[place]
                cells[place] = (
                    text(s, row) + s.marks(row) + ("" if has_one_v else f" ({row.cells})")
                )
            lines.append([policy + words, s.results.level(row), *cells])
        table = Table([self.setting, "Knows", *map(value_text, self.values)], lines, 2, title, note)
        return table if self.standings[0].has_levels else table.without("Knows")

    def _pair(self, series: Series, place: int) -> list[Any]:
        return [
            self.standings[at].results.samples(series.rows[at], self.compared.name)
            for at in (place, self.against)
        ]

    def _difference(self, series: Series, place: int) -> Estimate:
        if self.against not in series.rows:
            return Estimate()
        return paired_difference(*self._pair(series, place)).scaled(self.compared.scale)

    def _ratio(self, series: Series, place: int) -> Estimate:
        if self.against not in series.rows:
            return Estimate()
        return paired_ratio(*self._pair(series, place))


def write_variation_report(
    variation: Variation, standings: Sequence[Standings], shapes: Sequence[Shape], printing: bool
) -> None:
    """Write the page, figures and tables, from each value's `standings` and network's shape."""
    varied = _Varied(variation, standings)
    sections = varied.sections()
    tables = {name: section.table for name, section in sections.items()}
    page = Page(variation.report.parent, variation.manifest, variation.caveats)
    page.write_lines(_lines(variation))
    page.write_tables(tables.values())
    page.add_figures(
        {f"varied_{name}": partial(varied.figure, each) for name, each in sections.items()}
    )
    every_row = series_of(standings, every_row=True)
    page.write(
        "variation.html",
        setting=variation.setting,
        standings=standings[0],
        sizes=[sorted(set(counts)) for counts in zip(*shapes, strict=True)],
        tables=tables,
        every_change=varied.changes(every_row) if every_row != varied.series else None,
        links=list(zip(map(value_text, varied.values), variation.manifest.parts, strict=True)),
    )
    if printing:
        print_tables([tables["reward"], tables.get("change")], variation.caveats)


def _lines(variation: Variation) -> Iterator[Line]:
    for value, results in variation.comparisons.items():
        first = {
            variation.setting: value if type(value) in (int, float, str) else value_text(value)
        }
        yield from (({**first, **fields}, caveats) for fields, caveats in result_lines(results))
