"""The suite's page and files, and its table for the terminal."""

import math
from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from ..report.page import Line, Page, print_tables
from ..report.style import DARK, WIDTH_IN, Look, level_line, papers_name, short_label
from ..results.caveats import concerning
from .results import SuiteResults
from .tables import KINDS, best_shipped, measures_of, overview_table, reference_text, task_table

_LOOKS = {
    "reference": Look(DARK, "o", hollow=True),
    "yardstick": Look(DARK, "*"),
    "floor": Look("#888888", "X"),
    "shipped": Look.numbered(0),
}
_LANES_HEIGHT = 0.6  # of a task's line


def write_report(results: SuiteResults) -> None:
    """Write the page that links each task's report, and the scores as CSV, LaTeX and Markdown."""
    overview = overview_table(results)
    details = {name: task_table(results, name) for name in results.tasks}
    page = Page(results.report.parent, results.manifest, results.caveats)
    page.write_lines(_lines(results))
    page.write_tables([overview, *details.values()])
    page.add_figures({"scores": partial(scores_figure, results)})
    page.write("suite.html", results=results, overview=overview, details=details)


def print_summary(results: SuiteResults) -> None:
    """The overview and the caveats."""
    print_tables([overview_table(results).without("Knows")], results.caveats)


def scores_figure(results: SuiteResults) -> Figure | None:
    """A line for each task, with each score that the overview shows in a lane of its own."""
    if not results.tasks:
        return None
    lanes = len(results.policies) or 1
    line_in = 0.24 + 0.12 * lanes
    figure = Figure(figsize=(WIDTH_IN, 1.1 + line_in * len(results.tasks)), layout="constrained")
    axes, handles = figure.add_subplot(), {}
    for place, (task, scores) in enumerate(results.scores.items()):
        others = (results.floor[task], results.best_known[task], best_shipped(scores))
        for name, score in scores.items():
            if score.role == "yours":
                lane = results.policies.index(name) + 1
                label, look = short_label(papers_name(name)), Look.numbered(lane)
            elif name in others:
                role = "floor" if name == results.floor[task] else score.role
                label, look, lane = KINDS[role], _LOOKS[role], int(role == "shipped")
            else:
                continue
            if not score.is_complete:
                label, look = f"{label} (incomplete)", look._replace(hollow=True)
            height = place + _LANES_HEIGHT * (lane - lanes / 2) / (lanes + 1)
            axes.hlines(height, score.low, score.high, color=look.color)
            line = look.line(linestyle="", markersize=6)
            (handles[label],) = axes.plot(score.value, height, **line)
    level_line(axes, 1, is_upright=True)
    axes.set_yticks(range(len(results.tasks)), [task.id for task in results.tasks.values()])
    axes.set(ylim=(len(results.tasks) - 0.5, -0.5), xlabel="Ratio to the best reference")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=4)
    return figure


def _lines(results: SuiteResults) -> Iterator[Line]:
    for name, task in results.tasks.items():
        scores, best = results.scores[name], results.best_known[name]
        comparison, floor = results.comparisons[name], results.floor[name]
        for policy, rows in results.rows[name].items():
            score = scores.get(policy)
            numbers = (*score.ratio, score.reward) if score else [math.nan] * 4
            value, low, high, reward = map(_field, numbers)
            played = [comparison.scores[row] for row in rows if row in comparison.scores]
            fields = {
                "task": task.id,
                "policy": policy,
                "role": score.role if score else "yours",
                **{"score": value, "low": low, "high": high, "reward": reward},
                "training_seeds": score and score.training_seeds,
                "realizations": len(comparison.seeds),
                "best_reference": reference_text(results, name),
                "best_known": best,
                "best_known_score": scores[best].value,
                "cannot_play": results.cannot_play[name].get(policy),
                "scored_realizations": min((each.count for each in played), default=0),
                "floor_score": scores[floor].value if floor else None,
                "decision_time_s": results.decision_time_s[name].get(policy),
            }
            if score and comparison.score != "reward":
                for measure in measures_of(results, name):
                    fields[measure.name] = _field(results.mean(name, policy, measure.name))
            about = (*rows, results.best_reference[name])
            yield fields, concerning(results.task_caveats[name], *about)


def _field(number: float) -> float | None:
    return None if math.isnan(number) else number
