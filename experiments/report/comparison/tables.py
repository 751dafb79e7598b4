"""The tables of a comparison, and results.csv."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from vcell_env.objectives import Metric

from ...results.comparison import Comparison
from ...results.rows import Row
from ...statistics import Estimate
from ..table import (
    MISSING,
    Table,
    format_interval,
    format_number,
    format_spread,
)
from .standings import Standings

Columns = dict[str, Callable[[Row], str]]


def ranking_table(standings: Standings, rows: Sequence[Row]) -> Table:
    """Each row's reward, and how it stands against the references."""
    s = standings
    columns: Columns = {s.reward_name + s.unit: partial(_mean, s)}
    if s.best:
        columns["Difference from best reference"] = partial(_difference, s, other=s.best)
        columns[f"{s.measure} best reference"] = partial(_advantage, s, other=s.best)
    if any(s.results.rival_of(row) not in (None, s.best) for row in rows):
        columns[f"{s.measure} its rival"] = partial(_against_rival, s)
    return _by_rows(s, rows, columns | _greedy_column(s), with_knowledge=True)


def metrics_table(standings: Standings, rows: Sequence[Row]) -> Table | None:
    """What the objective measures beside its reward."""
    s = standings

    def mean(metric: Metric, row: Row) -> str:
        return format_spread(s.scores[row].mean(metric.name).scaled(metric.scale), metric.style)

    columns: Columns = {metric.title: partial(mean, metric) for metric in s.reward.metrics}
    return _by_rows(s, rows, columns) if columns else None


def profile_table(standings: Standings, rows: Sequence[Row]) -> Table:
    """What else tells rows apart: the share of search, fairness and speed."""
    s = standings

    def mean(row: Row, metric: str) -> Estimate:
        return s.scores[row].mean(metric)

    columns: Columns = {}
    if not s.reward.is_sum_rate:
        columns["Sum rate (Mbit/s)"] = lambda row: format_spread(
            mean(row, "sum_rate_bps").scaled(1e-6), ".2f"
        )
    if s.bound:
        columns["Share of search (%)"] = lambda row: (
            "100" if row == s.bound else format_interval(s.share_of_bound(row).scaled(100), ".1f")
        )
    columns["Jain's index"] = lambda row: format_spread(mean(row, "fairness"), ".3f")
    columns["Users served (%)"] = lambda row: f"{100 * mean(row, 'served_share').value:.1f}"
    columns["Decision time (ms)"] = partial(_time, s)
    return _by_rows(s, rows, columns)


def summary_table(standings: Standings) -> Table:
    """The leading rows, in few enough columns for a terminal."""
    s = standings
    columns: Columns = {s.reward_name + s.unit: partial(_mean, s)}
    if s.best:
        columns[f"{s.measure} best reference"] = partial(_advantage, s, other=s.best)
    columns |= _greedy_column(s)
    if s.bound:
        columns["Share of search"] = lambda row: format_number(s.share_of_bound(row).value, ".1%")
    return _by_rows(s, s.leading, columns | {"Time (ms)": partial(_time, s)}, with_knowledge=True)


def means_by_cells(standings: Standings) -> Table | None:
    """The mean reward of each policy at each fixed V."""
    s = standings
    if all(len(rows) < 2 for rows in s.curves.values()):
        return None

    def mean(row: Row) -> str:
        return _mean(s, row) if row in s.played else MISSING

    counts = sorted({row.cells for rows in s.curves.values() for row in rows})
    rows = [[str(cells), *(mean(Row(name, cells)) for name in s.curves)] for cells in counts]
    return Table(["V", *(s.results.labels[name] for name in s.curves)], rows, text_columns=0)


def advantage_by_cells(standings: Standings) -> Table | None:
    """Each agent and user's policy against its rival at the same V."""
    s = standings
    names = [name for name, rows in s.curves.items() if not s.results.is_rival(rows[0])]
    lines = []
    for cells, best in s.best_at.items():
        rows = [Row(name, cells) for name in names]
        if best and any(row in s.played for row in rows):
            ratios = (_against_rival(s, row) if row in s.played else MISSING for row in rows)
            lines.append([str(cells), s.results.labels[best.policy], _mean(s, best), *ratios])
    header = ["V", "Best reference", f"Its {s.reward_name.lower()}{s.unit}"]
    sign = "÷" if s.uses_ratios else "−"
    header += [f"{s.results.labels[name]} {sign} its rival" for name in names]
    return Table(header, lines, 2) if lines else None


def result_lines(results: Comparison) -> Iterator[dict[str, object]]:
    """The lines of results.csv: one for each seed, policy and V."""
    terms = list(dict.fromkeys(n for each in results.scores.values() for n in each.reward_terms))
    for index, seed in enumerate(results.seeds):
        for row, scores in results.scores.items():
            numbers = {
                name: _field(by_row[row].item(index)) for name, by_row in results.metrics.items()
            }
            for name in terms:
                values = scores.reward_terms.get(name)
                numbers[f"term_{name}"] = None if values is None else _field(values.item(index))
            played, is_fixed = numbers.pop("num_cells"), isinstance(row.cells, int)
            yield {
                "seed": seed,
                "policy": row.policy,
                "num_cells": row.cells if is_fixed else played and round(played, 6),
                "cells_choice": "fixed" if is_fixed else row.cells,
                **numbers,
                "error": scores.errors.get(seed),
                "knowledge": results.level(row),
            }


def _field(number: float) -> float | None:
    if math.isnan(number):
        return None
    return int(number) if number.is_integer() else number


def _by_rows(
    standings: Standings, rows: Sequence[Row], columns: Columns, with_knowledge: bool = False
) -> Table:
    results, lines = standings.results, []
    if with_knowledge:
        columns = {"Knows": results.level} | columns
    for row in rows:
        scores, cells = standings.scores[row], str(row.cells)
        if isinstance(row.cells, str):
            cells += f" ({scores.mean('num_cells').value:.1f})"
        name = results.labels[row.policy] + ("*" if scores.errors else "")
        lines.append([name, cells, *(text(row) for text in columns.values())])
    return Table(["Policy", "V", *columns], lines)


def _greedy_column(standings: Standings) -> Columns:
    s = standings
    if s.greedy is None or s.greedy == s.best:
        return {}
    return {f"{s.measure} {s.label(s.greedy)}": partial(_advantage, s, other=s.greedy)}


def _against_rival(standings: Standings, row: Row) -> str:
    rival = standings.results.rival_of(row)
    text = _advantage(standings, row, rival)
    if rival is None or rival == row:
        return text
    where = "" if rival.cells == row.cells else f"@{rival.cells}"
    return f"{text} ({standings.results.labels[rival.policy]}{where})"


def _mean(standings: Standings, row: Row) -> str:
    return format_spread(standings.scores[row].mean(), standings.style)


def _difference(standings: Standings, row: Row, other: Row | None) -> str:
    if other is None or row == other:
        return MISSING
    return format_spread(standings.results.difference(row, other), "+.3f")


def _advantage(standings: Standings, row: Row, other: Row | None) -> str:
    if not standings.uses_ratios:
        return _difference(standings, row, other)
    return "1" if row == other else format_interval(standings.advantage(row, other), ".3f")


def _time(standings: Standings, row: Row) -> str:
    time_ms = standings.decision_ms(row)
    return f"{time_ms:.{(time_ms < 10) + (time_ms < 100)}f}"
