"""The suite's tables: a line for each task, and for each task a line for each policy."""

from ..report.measures import Measure, Measures, scenario_note
from ..report.table import MISSING, Table, format_interval, format_number, format_time
from ..results.caveats import marks
from ..results.rows import MINIMAX
from .results import Score, SuiteResults

KINDS = {
    **{role: role for role in ("yours", "reference", "floor")},
    **{"shipped": "shipped agent", "yardstick": "best known"},
}
"""What tables and figures call each role."""
_MEANING = (
    "Scores are ratios to the best reference of equal knowledge, with 95% intervals. The floor is "
    "the score of the best rule that does no optimising. Times are medians of one decision."
)


def overview_table(results: SuiteResults) -> Table:
    """A line for each task: its best reference and floor, each entrant, and the best known."""
    lines = []
    for name, task in results.tasks.items():
        scores, reference = results.scores[name], results.best_reference[name]
        line = [task.id, task.knowledge]
        line += [reference_text(results, name) + _marks(results, name, reference.policy)]
        shipped = best_shipped(scores)
        if not results.policies:
            line += [shipped or MISSING]
        for policy in results.policies or [shipped]:
            line += [_score(results, name, policy), _time(results, name, policy)]
        line += [_time(results, name, reference.policy)]
        for policy in (results.floor[name], results.best_known[name]):
            value = format_number(scores[policy].value, ".3f") if policy else MISSING
            line += [value + _marks(results, name, policy)]
        lines.append(line)
    header = ["Task", "Knows", "Best reference", *([] if results.policies else ["Shipped agent"])]
    text_columns = len(header)
    for title in [_with_seeds(results, name) for name in results.policies] or ["Its score"]:
        header += [title, "Its time (ms)"]
    header += ["Reference's time (ms)", "Floor", "Best known"]
    return Table(header, lines, text_columns, "All tasks", _MEANING)


def task_table(results: SuiteResults, name: str) -> Table:
    """Every policy of one task, from the highest score down."""
    task, comparison, scores = results.tasks[name], results.comparisons[name], results.scores[name]
    measures, lines = measures_of(results, name), []
    for policy, rows in results.rows[name].items():
        score = scores.get(policy)
        kind = KINDS[score.role if score else "yours"]
        line = [
            _with_cells(results, name, policy),
            "floor" if policy == results.floor[name] else kind,
        ]
        line += [comparison.level(rows[0]) if score else MISSING, _score(results, name, policy)]
        if MINIMAX in scores:
            ratio = format_interval(results.ratio(name, policy, MINIMAX), ".3f")
            line += ["1" if policy == MINIMAX else ratio]
        for each in measures:
            mean = results.mean(name, policy, each.name) * each.scale
            line += [format_number(mean, ".3f" if each.style == ".2f" else each.style)]
        lines.append([*line, _time(results, name, policy)])
    header = ["Policy", "Kind", "Knows", "Score"]
    header += [f"Ratio to {_with_cells(results, name, MINIMAX)}"] if MINIMAX in scores else []
    header += [*(each.title for each in measures), "Time (ms)"]
    about = [task.description, scenario_note(task.scenario())]
    note = " ".join([*" ".join(about).split(), f"Realizations: {len(comparison.seeds):,}."])
    return Table(header, lines, 3, task.id, note, results.task_caveats[name])


def measures_of(results: SuiteResults, task: str) -> list[Measure]:
    """What the scores of `task` are ratios of, and what stands beside that."""
    largest = max(abs(score.reward) for score in results.scores[task].values())
    measures = Measures.of(results.tasks[task].scenario().reward, largest)
    return [measures.score, *measures.beside]


def best_shipped(scores: dict[str, Score]) -> str | None:
    """The shipped agent with the highest of `scores`, if any played."""
    return next((policy for policy, score in scores.items() if score.role == "shipped"), None)


def reference_text(results: SuiteResults, task: str) -> str:
    """The best reference of `task`, as one would type it."""
    row = results.best_reference[task]
    return f"{row.policy}@{row.cells}"


def _marks(results: SuiteResults, task: str, policy: str | None) -> str:
    return marks(results.task_caveats[task], *results.rows[task][policy]) if policy else ""


def _score(results: SuiteResults, task: str, policy: str | None) -> str:
    if policy is None:
        return MISSING
    if policy in results.cannot_play[task]:
        return "cannot play"
    if policy not in results.scores[task]:
        text = "failed"
    elif policy == results.best_reference[task].policy:
        text = "1"
    else:
        text = format_interval(results.scores[task][policy].ratio, ".3f")
    return text + _marks(results, task, policy)


def _time(results: SuiteResults, task: str, policy: str | None) -> str:
    times_s = results.decision_time_s[task]
    return format_time(times_s[policy]) if policy in times_s else MISSING


def _with_cells(results: SuiteResults, task: str, policy: str) -> str:
    """A policy that played at several V is shown at its best, which must then be named."""
    best, *_ = results.rows[task][policy]
    played = [row for row in results.comparisons[task].scores if row.policy == best.policy]
    return _with_seeds(results, policy) + f"@{best.cells}" * (len(played) > 1)


def _with_seeds(results: SuiteResults, policy: str) -> str:
    count = len(results.manifest.options["policies"].get(policy, ()))
    return f"{policy} ({count} training seeds)" if count > 1 else policy
