"""The tables of a comparison, and results.csv."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from ..report.table import (
    MISSING,
    Table,
    format_interval,
    format_number,
    format_spread,
    write_csv,
)
from ..statistics import Estimate
from .results import METRICS, Comparison, Row
from .standings import Standings

_LISTED_SEEDS = 5

Columns = dict[str, Callable[[Row], str]]


def ranking_table(standings: Standings, rows: Sequence[Row]) -> Table:
    """Each row's reward, and how it stands against the references."""
    s = standings
    columns: Columns = {s.reward_name + s.unit: partial(_mean, s)}
    if s.best:
        columns["Difference from best reference"] = partial(_difference, s, other=s.best)
        columns[f"{s.measure} best reference"] = partial(_advantage, s, other=s.best)
    if any(s.best_at.get(row.cells) not in (None, s.best) for row in rows):
        columns[f"{s.measure} best at same V"] = lambda row: _advantage(
            s, row, s.best_at.get(row.cells)
        )
    return _by_rows(s, rows, columns | _greedy_column(s))


def profile_table(standings: Standings, rows: Sequence[Row]) -> Table:
    """What else tells rows apart: the share of search, fairness and speed."""
    s = standings

    def mean(row: Row, metric: str) -> Estimate:
        return s.scores[row].mean(metric)

    columns: Columns = {}
    if not s.settings.reward_is_sum_rate:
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
    return _by_rows(s, s.leading, columns | {"Time (ms)": partial(_time, s)})


def means_by_cells(standings: Standings) -> Table | None:
    """The mean reward of each policy at each fixed V."""
    s = standings
    if all(len(rows) < 2 for rows in s.curves.values()):
        return None

    def mean(row: Row) -> str:
        return _mean(s, row) if row in s.played else MISSING

    counts = sorted({row.cells for rows in s.curves.values() for row in rows})
    rows = [[str(cells), *(mean(Row(name, cells)) for name in s.curves)] for cells in counts]
    return Table(["V", *s.curves], rows, text_columns=0)


def advantage_by_cells(standings: Standings) -> Table | None:
    """Each agent and user's policy against the best reference at the same V."""
    s = standings
    names = [name for name, rows in s.curves.items() if not s.results.is_rival(rows[0])]
    lines = []
    for cells, best in s.best_at.items():
        rows = [Row(name, cells) for name in names]
        if best and any(row in s.played for row in rows):
            ratios = (_advantage(s, row, best) if row in s.played else MISSING for row in rows)
            lines.append([str(cells), best.policy, _mean(s, best), *ratios])
    header = ["V", "Best reference", f"Its {s.reward_name.lower()}{s.unit}"]
    sign = "÷" if s.uses_ratios else "−"
    return Table([*header, *(f"{name} {sign} it" for name in names)], lines, 2) if lines else None


def failure_lines(results: Comparison) -> list[str]:
    """For each row that raised: on which seeds, and the first error."""
    lines = []
    for row, errors in results.failures.items():
        seeds = ", ".join(map(str, list(errors)[:_LISTED_SEEDS]))
        more = ", …" if len(errors) > _LISTED_SEEDS else ""
        lines.append(
            f"{row} failed on {len(errors)} of {len(results.seeds)} seeds ({seeds}{more}): "
            f"{next(iter(errors.values()))}"
        )
    return lines


def write_results(path: Path, results: Comparison) -> None:
    """A line for each seed, policy and V."""
    terms = list(dict.fromkeys(n for each in results.scores.values() for n in each.reward_terms))

    def lines() -> Iterator[list[object]]:
        for index, seed in enumerate(results.seeds):
            for row, scores in results.scores.items():
                is_fixed = isinstance(row.cells, int)
                columns = [scores.metrics[name] for name in ("num_cells", *METRICS)]
                columns += [scores.reward_terms.get(name, columns[0]) for name in terms]
                played, *numbers = (_field(column.item(index)) for column in columns)
                cells = row.cells if is_fixed else played and round(played, 6)
                choice = "fixed" if is_fixed else row.cells
                yield [seed, row.policy, cells, choice, *numbers, scores.errors.get(seed)]

    header = ["seed", "policy", "num_cells", "cells_choice", *METRICS]
    write_csv(path, [*header, *(f"term_{name}" for name in terms), "error"], lines())


def _field(number: float) -> float | None:
    if math.isnan(number):
        return None
    return int(number) if number.is_integer() else number


def _by_rows(standings: Standings, rows: Sequence[Row], columns: Columns) -> Table:
    lines = []
    for row in rows:
        scores, cells = standings.scores[row], str(row.cells)
        if isinstance(row.cells, str):
            cells += f" ({scores.mean('num_cells').value:.1f})"
        name = f"{row.policy}*" if scores.errors else row.policy
        lines.append([name, cells, *(text(row) for text in columns.values())])
    return Table(["Policy", "V", *columns], lines)


def _greedy_column(standings: Standings) -> Columns:
    s = standings
    if s.greedy in (None, s.best):
        return {}
    return {f"{s.measure} {s.greedy}": partial(_advantage, s, other=s.greedy)}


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
