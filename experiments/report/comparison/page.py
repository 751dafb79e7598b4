"""A comparison's page and files, and its summary for the terminal."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from matplotlib.figure import Figure

from vcell_env.baselines import knowledge_of, references_for
from vcell_env.network import Shape

from ...results.rows import UNTRAINED, Row
from ..page import Page, deployment_note
from ..style import RATE_LABEL
from ..table import format_interval, format_spread, write_lines, write_text
from . import figures, tables
from .standings import Standings

_HEADLINED_POLICIES = 4
_KNOWING = {"cell": "its own cell", "leakage": "its leakage", "network": "the whole network"}

Curves = Mapping[str, Sequence[Mapping[str, float]]]


def write_report(standings: Standings, shape: Shape, curves: Curves) -> None:
    """Write the page, figures and tables.

    Args:
        standings: The results.
        shape: The numbers of users, BSs and bands.
        curves: The agents' learning curves, by name.
    """
    s, results = standings, standings.results
    folder = results.report.parent
    write_lines(folder / "results.csv", tables.result_lines(results))
    shown = {
        "ranking": tables.ranking_table(s, s.leading),
        "metrics": tables.metrics_table(s, s.leading),
        "profile": tables.profile_table(s, s.leading),
        "advantage": tables.advantage_by_cells(s),
        "means": tables.means_by_cells(s),
    }
    write_text(folder / "table.tex", "\n".join(each.latex() for each in shown.values() if each))
    if len(s.played) > len(s.leading):
        shown["full_ranking"] = tables.ranking_table(s, s.played)
        shown["full_metrics"] = tables.metrics_table(s, s.played)
        shown["full_profile"] = tables.profile_table(s, s.played)
    map_cells = s.settings.num_cells or _cells_worth_drawing(s, shape[1])
    page = Page(folder, results.manifest)
    drawings = _drawings(s, shape, curves, map_cells)
    page.add_figures({name: partial(draw, s) for name, draw in drawings.items()})
    page.write(
        "comparison.html",
        standings=s,
        shape=shape,
        tables=shown,
        headline=headline(s),
        failures=results.failure_lines(),
        map_cells=map_cells,
    )


def _drawings(
    s: Standings, shape: Shape, curves: Curves, map_cells: int
) -> dict[str, Callable[[Standings], Figure | None]]:
    num_users, num_bs, _ = shape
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
    if not s.reward.is_sum_rate:
        drawings["reward_by_cells"] = partial(
            figures.by_cells, metric="reward", label=s.reward_label
        )
    for histogram in s.reward.histograms:
        drawings[f"distribution_{histogram.name}"] = partial(
            figures.distribution, histogram=histogram
        )
    return drawings


def print_summary(standings: Standings) -> None:
    """Each policy at its best V, the objective's own measures, and one short table over V."""
    s = standings
    lines = [*headline(s), *(f"{', '.join(names)}: {note}" for note, names in s.notes.items())]
    tables.summary_table(s).print(*lines, *deployment_note(s.results.manifest))
    if table := tables.metrics_table(s, s.leading):
        table.print("Means over episodes.")
    if len(s.fixed_cells) > 1 and (
        table := tables.advantage_by_cells(s) or tables.means_by_cells(s)
    ):
        table.print(f"{s.reward_label} at each fixed V. Intervals are 95%.")


def headline(standings: Standings) -> list[str]:
    """The best reference, and how each of the leading other policies fares against its rival."""
    s = standings
    if s.best is None:
        return []
    mean = format_spread(s.scores[s.best].mean(), s.style)
    amount = f"{mean} {s.reward.unit}" if s.reward.unit else f"a reward of {mean}"
    firsts: dict[str, Row] = {}
    for row in s.contenders:
        if not (s.scores[row].errors or row.policy.endswith(UNTRAINED)):
            firsts.setdefault(row.policy, row)
    verdicts = [_verdict(s, row) for row in list(firsts.values())[:_HEADLINED_POLICIES]]
    return [f"The best reference ({s.label(s.best)}) reaches {amount}.", *verdicts]


def _verdict(s: Standings, row: Row) -> str:
    level, rival = s.results.level(row), s.results.rival_of(row)
    who = f"{s.label(row)}, which knows {_KNOWING[level]},"
    if rival is None:
        return f"{who} met no reference that knows as little."
    difference, ratio = s.results.difference(row, rival), s.advantage(row, rival)
    verdict = "cannot be told apart from"
    if difference.low > 0 or difference.high < 0:
        verdict = "beats" if difference.low > 0 else "falls short of"
    margin = f"difference {format_spread(difference, '+.3f')}"
    if s.uses_ratios and ratio.value > 0:
        margin = f"ratio {format_interval(ratio, '.3f')}"
    text = (
        f"{who} {verdict} the best reference here that knows no more ({s.label(rival)}): {margin}."
    )
    played = {s.results.sources[each.policy] for each in s.played}
    equals = [name for name in references_for(s.settings, level) if knowledge_of(name) == level]
    if equals and rival.cells != 1 and played.isdisjoint(equals):
        text += f" No reference of its own level played: add {' and '.join(equals[:2])}."
    return text


def _cells_worth_drawing(standings: Standings, num_bs: int) -> int:
    """The V of the best row that has several cells, unless that is one for each BS."""
    for row in standings.leading:
        cells = standings.scores[row].cells_played.most_common(1)[0][0]
        if 1 < cells < num_bs:
            return cells
    return round(num_bs**0.5)
