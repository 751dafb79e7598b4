"""The tables of a comparison, and results.csv."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ...results.caveats import concerning
from ...results.comparison import Comparison
from ...results.rows import Row
from ..measures import FAIRNESS, SUM_RATE, Measure, scenario_note
from ..page import Line
from ..table import MISSING, Table, format_interval, format_number, format_time
from .standings import Standings

Columns = dict[str, Callable[[Row], str]]


def ranking_table(s: Standings, rows: Sequence[Row]) -> Table:
    """Each row's score, and how it stands against the references."""
    columns = _means(s, [s.score, *s.measures.beside])
    if s.best:
        columns[f"Difference from {s.best_name}"] = partial(s.difference_text, other=s.best)
    columns |= _advantages(s)
    note = "Intervals are 95%, and paired by seed for differences and ratios."
    if any(s.results.rival_of(row) not in (None, s.best) for row in rows if row in s.contenders):
        columns["Meets"] = lambda row: _short(s, s.results.rival_of(row))
        columns[f"{s.relation} it"] = lambda row: s.advantage_text(row, s.results.rival_of(row))
        note += f" {meeting_note(s)}"
    return _by_rows(s, rows, _knows(s) | columns, "Ranking", note, scenario_note(s.settings))


def metrics_table(s: Standings, rows: Sequence[Row]) -> Table | None:
    """What the objective measures beside its score."""
    if not s.measures.others:
        return None
    note = "Each is taken within an episode, and averaged over the episodes that have it."
    return _by_rows(s, rows, _means(s, s.measures.others), "The objective's measures", note)


def profile_table(s: Standings, rows: Sequence[Row]) -> Table:
    """What else tells rows apart: the share of search, fairness and speed."""
    columns = _means(s, [] if s.reward.is_sum_rate else [SUM_RATE])
    note = "A user is served at 1 bit/s or more. Times are medians."
    if s.bound:
        what = s.shared.title.partition(" (")[0].lower()
        note += f" Shares are of the {what} of {s.label(s.bound)}: the best known."
        columns["Share of search (%)"] = lambda row: (
            "100" if row == s.bound else format_interval(s.share_of_bound(row).scaled(100), ".1f")
        )
    columns |= _means(s, [FAIRNESS])
    columns["Users served (%)"] = lambda row: (
        f"{100 * s.scores[row].mean('served_share').value:.1f}"
    )
    if any(s.scores[row].bs_by_cell_size for row in rows):
        columns["Largest cell (BSs)"] = lambda row: str(max(s.scores[row].bs_by_cell_size))
    columns["Decision time (ms)"] = partial(_time, s)
    return _by_rows(s, rows, columns, "Fairness and speed", note)


def summary_table(s: Standings, *notes: str) -> Table:
    """The leading rows, in few enough columns for a terminal."""
    columns = _knows(s) | _means(s, [s.score, *s.measures.beside]) | _advantages(s)
    if s.bound:
        columns["Share of search"] = lambda row: format_number(s.share_of_bound(row).value, ".1%")
    columns["Time (ms)"] = partial(_time, s)
    return _by_rows(s, s.leading, columns, "Summary", *notes, scenario_note(s.settings))


def means_by_cells(s: Standings) -> Table | None:
    """The mean score of each policy at each fixed V."""
    if all(len(rows) < 2 for rows in s.curves.values()):
        return None

    def mean(row: Row) -> str:
        return s.score.mean_text(s.scores[row]) + s.marks(row) if row in s.played else MISSING

    counts = sorted({row.cells for rows in s.curves.values() for row in rows})
    rows = [[str(cells), *(mean(Row(name, cells)) for name in s.curves)] for cells in counts]
    header = ["V", *(s.results.labels[name] for name in s.curves)]
    title = f"{s.score.title} at each fixed V"
    return Table(header, rows, 0, title, f"{title}, with 95% intervals.")


def advantage_by_cells(s: Standings) -> Table | None:
    """Each agent and user's policy against the reference that it meets at the same V."""
    names = [name for name, rows in s.curves.items() if rows[0] in s.contenders]

    def advantage(row: Row) -> str:
        if row not in s.played:
            return MISSING
        return s.advantage_text(row, s.results.rival_of(row)) + s.marks(row)

    lines = []
    for cells, best in s.best_at.items():
        rows = [Row(name, cells) for name in names]
        if best and any(row in s.played for row in rows):
            name, mean = s.results.labels[best.policy], s.score.mean_text(s.scores[best])
            lines.append([str(cells), name + s.marks(best), mean, *map(advantage, rows)])
    header = ["V", "Reference", s.score.title, *(s.results.labels[name] for name in names)]
    note = f"For each policy: the {s.relation.lower()} the reference that it meets. "
    note += meeting_note(s)
    return Table(header, lines, 2, "At each fixed V", note) if lines else None


def meeting_note(s: Standings) -> str:
    """Which row a policy is measured against."""
    whom = "the best reference" + " that knows no more" * s.has_levels
    whom = s.best_name if s.results.rival else whom
    return f"A policy meets {whom}, at the same V unless it chooses V."


def result_lines(results: Comparison) -> Iterator[Line]:
    """The lines of results.csv: one for each seed, policy and V."""
    terms = list(dict.fromkeys(n for each in results.scores.values() for n in each.reward_terms))
    caveats = {row: concerning(results.caveats, row) for row in results.scores}
    for index, seed in enumerate(results.seeds):
        for row, scores in results.scores.items():
            numbers = {
                name: _field(by_row[row].item(index)) for name, by_row in results.metrics.items()
            }
            for name in terms:
                values = scores.reward_terms.get(name)
                numbers[f"term_{name}"] = None if values is None else _field(values.item(index))
            played, is_fixed = numbers.pop("num_cells"), isinstance(row.cells, int)
            fields = {
                "seed": seed,
                "policy": row.policy,
                "num_cells": row.cells if is_fixed else played and round(played, 6),
                "cells_choice": "fixed" if is_fixed else row.cells,
                **numbers,
                "error": scores.errors.get(seed),
                "knowledge": results.level(row),
            }
            yield fields, caveats[row]


def _field(number: float) -> float | None:
    if math.isnan(number):
        return None
    return int(number) if number.is_integer() else number


def _by_rows(s: Standings, rows: Sequence[Row], columns: Columns, title: str, *notes: str) -> Table:
    lines = []
    for row in rows:
        cells = str(row.cells)
        if isinstance(row.cells, str):
            cells += f" ({s.scores[row].mean('num_cells').value:.1f})"
        name = s.results.labels[row.policy] + s.marks(row)
        lines.append([name, cells, *(text(row) for text in columns.values())])
    return Table(["Policy", "V", *columns], lines, 1, title, "\n".join(filter(None, notes)))


def _knows(s: Standings) -> Columns:
    return {"Knows": s.results.level} if s.has_levels else {}


def _means(s: Standings, measures: Iterable[Measure]) -> Columns:
    def mean(measure: Measure, row: Row) -> str:
        return measure.mean_text(s.scores[row])

    return {measure.title: partial(mean, measure) for measure in measures}


def _advantages(s: Standings) -> Columns:
    others = {s.best_name: s.best} | {s.label(row): row for row in s.also_against}
    return {
        f"{s.relation} {name}": partial(s.advantage_text, other=other)
        for name, other in others.items()
        if other
    }


def _short(s: Standings, row: Row | None) -> str:
    return f"{s.results.labels[row.policy]}@{row.cells}" if row else MISSING


def _time(s: Standings, row: Row) -> str:
    return format_time(s.scores[row].decision_time_s)
