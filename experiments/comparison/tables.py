"""The tables of a comparison, and results.csv."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..report.table import (
    MISSING,
    Table,
    format_interval,
    format_number,
    format_spread,
    write_csv,
)
from .results import METRICS, Comparison, Row
from .standings import Standings

_LISTED_SEEDS = 5


def rows_table(standings: Standings, rows: Sequence[Row], brief: bool = False) -> Table:
    """A line for each row. The brief form fits a terminal."""
    s, scores = standings, standings.scores
    columns: dict[str, Callable[[Row], str]] = {
        "Policy": lambda row: row.policy + (" *" if scores[row].errors else ""),
        "V": lambda row: _cells_text(s, row),
        s.reward_name + s.unit: lambda row: format_spread(scores[row].mean(), s.style),
    }
    if s.best and not (brief and s.uses_ratios):
        columns["Difference from best reference"] = lambda row: _difference(s, row, s.best)
    if s.best and s.uses_ratios:
        columns["Ratio to best reference"] = lambda row: _advantage(s, row, s.best)
    if not brief and any(s.best_at.get(row.cells) not in (None, s.best) for row in rows):
        columns[f"{_measure(s)} best at same V"] = lambda row: _advantage(
            s, row, s.best_at.get(row.cells)
        )
    if s.greedy and s.greedy != s.best:
        columns[f"{_measure(s)} {s.greedy}"] = lambda row: _advantage(s, row, s.greedy)
    if not s.settings.reward_is_sum_rate:
        columns["Sum rate (Mbit/s)"] = lambda row: format_spread(
            scores[row].mean("sum_rate_bps").scaled(1e-6), ".2f"
        )
    if s.bound:
        columns["Share of search"] = lambda row: format_number(s.share_of_bound(row).value, ".1%")
    if not brief:
        columns["Jain index"] = lambda row: f"{scores[row].mean('fairness').value:.3f}"
    columns["Time (ms)"] = lambda row: _three_digits(s.decision_ms(row))
    return Table(list(columns), [[cell(row) for cell in columns.values()] for row in rows])


def means_by_cells(standings: Standings) -> Table | None:
    """The mean reward of each policy at each fixed V."""
    s = standings
    if all(len(rows) < 2 for rows in s.curves.values()):
        return None

    def mean(row: Row) -> str:
        return format_spread(s.scores[row].mean(), s.style) if row in s.played else MISSING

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
            mean = format_spread(s.scores[best].mean(), s.style)
            lines.append([str(cells), best.policy, mean, *ratios])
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


def _measure(standings: Standings) -> str:
    return "Ratio to" if standings.uses_ratios else "Difference from"


def _cells_text(standings: Standings, row: Row) -> str:
    if isinstance(row.cells, int):
        return str(row.cells)
    return f"{row.cells} ({standings.scores[row].mean('num_cells').value:.1f})"


def _difference(standings: Standings, row: Row, other: Row | None) -> str:
    if other is None or row == other:
        return MISSING
    return format_spread(standings.results.difference(row, other), "+.3f")


def _advantage(standings: Standings, row: Row, other: Row | None) -> str:
    if not standings.uses_ratios:
        return _difference(standings, row, other)
    return "1" if row == other else format_interval(standings.advantage(row, other), ".3f")


def _three_digits(number: float) -> str:
    return f"{number:.0f}" if number >= 100 else f"{number:.{1 if number >= 10 else 2}f}"
