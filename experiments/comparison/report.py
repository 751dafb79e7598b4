"""A comparison's page and files, and its summary for the terminal."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from matplotlib.figure import Figure

from ..report.page import Page
from ..report.style import RATE_LABEL
from ..report.table import format_interval, format_spread, write_text
from . import figures, tables
from .standings import Standings


def write_report(
    standings: Standings,
    shape: tuple[int, int, int],
    curves: Mapping[str, Sequence[Mapping[str, float]]],
) -> None:
    """Write the page, figures and tables of a network of `shape`, with agents' learning curves."""
    s, results = standings, standings.results
    folder, (num_users, num_bs, _) = results.report.parent, shape
    tables.write_results(folder / "results.csv", results)
    shown = {
        "ranking": tables.ranking_table(s, s.leading),
        "profile": tables.profile_table(s, s.leading),
        "advantage": tables.advantage_by_cells(s),
        "means": tables.means_by_cells(s),
    }
    write_text(folder / "table.tex", "\n".join(each.latex() for each in shown.values() if each))
    if len(s.played) > len(s.leading):
        shown["full_ranking"] = tables.ranking_table(s, s.played)
        shown["full_profile"] = tables.profile_table(s, s.played)

    map_cells = s.settings.num_cells or _cells_worth_drawing(s, num_bs)
    drawings: dict[str, Callable[[Standings], Figure | None]] = {
        "ranking": figures.ranking,
        "rate_by_cells": partial(
            figures.by_cells, metric="sum_rate_bps", label=RATE_LABEL, scale=1e-6
        ),
        "advantage_by_cells": figures.advantage_by_cells,
        "chosen_cells": partial(figures.chosen_cells, num_bs=num_bs),
        "reward_terms": figures.reward_terms,
        "user_rates": partial(figures.user_rates, num_users=num_users),
        "fairness": partial(figures.by_cells, metric="fairness", label="Jain's fairness index"),
        "decision_time": figures.decision_time,
        "learning_curves": partial(figures.learning_curves, curves=curves),
        "cell_map": partial(figures.cell_map, num_cells=map_cells),
    }
    if not s.settings.reward_is_sum_rate:
        drawings["reward_by_cells"] = partial(
            figures.by_cells, metric="reward", label=s.reward_label
        )
    page = Page(folder, results.manifest)
    for name, draw in drawings.items():
        page.add_figure(name, partial(draw, s))
    page.write(
        "comparison.html",
        standings=s,
        shape=shape,
        tables=shown,
        headline=headline(s),
        failures=tables.failure_lines(results),
        map_cells=map_cells,
    )


def print_summary(standings: Standings) -> None:
    """Each policy at its best V, and one short table over V."""
    s = standings
    tables.summary_table(s).print(headline(s))
    if table := tables.advantage_by_cells(s) or tables.means_by_cells(s):
        table.print(f"Mean {s.reward_name.lower()}{s.unit} at each fixed V. Intervals are 95%.")


def headline(standings: Standings) -> str:
    """The best reference, and how the best of the other policies fares against it."""
    s = standings
    if s.best is None:
        return ""
    mean = format_spread(s.scores[s.best].mean(), s.style)
    amount = f"{mean} Mbit/s" if s.settings.reward_is_sum_rate else f"a reward of {mean}"
    text = f"The best reference ({s.best}) reaches {amount}."
    row = next((row for row in s.contenders if not s.scores[row].errors), None)
    if row is None:
        return text
    difference, ratio = s.results.difference(row, s.best), s.advantage(row, s.best)
    verdict = "cannot be told apart from it"
    if difference.low > 0 or difference.high < 0:
        verdict = "beats it" if difference.low > 0 else "falls short of it"
    margin = f"difference {format_spread(difference, '+.3f')}"
    if s.uses_ratios and ratio.value > 0:
        margin = f"ratio {format_interval(ratio, '.3f')}"
    return f"{text} The best other policy ({row}) {verdict}: {margin}."


def _cells_worth_drawing(standings: Standings, num_bs: int) -> int:
    """The V of the best row that has several cells, unless that is one for each BS."""
    for row in standings.leading:
        cells = standings.scores[row].cells_played.most_common(1)[0][0]
        if 1 < cells < num_bs:
            return cells
    return round(num_bs**0.5)
