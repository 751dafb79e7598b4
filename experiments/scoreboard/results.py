"""A stored run of the suite, as one score for each task and policy."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from vcell_env.storage import PathLike

from ..results.comparison import Comparison
from ..results.rows import Row
from ..statistics import Estimate, mean
from ..sweep.manifest import MANIFEST_FILE, Manifest
from .tasks import Task


class Score(NamedTuple):
    """A policy's mean reward as a ratio to that of the task's best reference.

    Attributes:
        value, low, high: The ratio and its 95% interval, which is paired by realization. For
            several training seeds: the mean of their ratios, and its interval over those seeds.
        training_seeds: How many were given.
        reward: The mean reward itself.
        role: "yours", "reference", "shipped" or "yardstick".
        is_complete: False if the policy failed on some realizations, which are then left out.
    """

    value: float
    low: float
    high: float
    training_seeds: int
    reward: float
    role: str
    is_complete: bool

    @property
    def ratio(self) -> Estimate:
        """`value`, `low` and `high`."""
        return Estimate(self.value, self.low, self.high)


class SuiteResults:
    """The results of `suite`, read from its folder. Each mapping is by the task's name first.

    Args:
        folder: The one that was given as `out`.

    Attributes:
        policies: The names of those that were entered.
        scores: By policy, from the highest down: yours, the references and the best known.
        cannot_play: By policy, the reason.
        best_reference: The row that scores are ratios to.
        best_known: The name of the policy with the highest score, yours aside.
        comparisons: The task's whole `Comparison`.
        report: The path of index.html.
    """

    def __init__(self, folder: PathLike) -> None:
        self.manifest = manifest = Manifest.read(folder, "suite")
        self.report = Path(folder) / "index.html"
        self._members: dict[str, list[str]] = manifest.options["policies"]
        self.policies = list(self._members)
        self.tasks: dict[str, Task] = {}
        self.comparisons: dict[str, Comparison] = {}
        self.best_reference: dict[str, Row] = {}
        self.best_known: dict[str, str] = {}
        self.scores: dict[str, dict[str, Score]] = {}
        self.cannot_play: dict[str, dict[str, str]] = {}
        for definition in manifest.options["definitions"].values():
            task = Task.parse(definition)
            if Path(folder, task.name, MANIFEST_FILE).exists():  # An interrupted run may lack some.
                self._read(task, Comparison(Path(folder, task.name)))

    def failure_lines(self) -> list[str]:
        """For each task and row that raised, a line that says on which seeds, and why."""
        each = self.comparisons.items()
        return [f"in {task}, {line}" for task, results in each for line in results.failure_lines()]

    def _read(self, task: Task, results: Comparison) -> None:
        best_rows: dict[str, Row] = {}
        for row in results.ranked():
            best_rows.setdefault(row.policy, row)
        reference = next((row for name, row in best_rows.items() if name in task.references), None)
        if reference is None:
            return
        yours = {member for members in self._members.values() for member in members}
        others = [
            n for n in best_rows if n not in yours or n in (*task.references, *task.yardsticks())
        ]
        scores = {
            name: _score(results, [best_rows[name]], reference, _role(task, results, name))
            for name in others
        }
        for name, members in self._members.items():
            if all(member in best_rows for member in members):
                rows = [best_rows[member] for member in members]
                scores[name] = _score(results, rows, reference, "yours")
        self.tasks[task.name], self.comparisons[task.name] = task, results
        self.best_reference[task.name], self.best_known[task.name] = reference, others[0]
        self.scores[task.name] = dict(sorted(scores.items(), key=lambda pair: -pair[1].reward))
        self.cannot_play[task.name] = {
            name: reasons[task.name]
            for name, reasons in self.manifest.policy_traits.items()
            if task.name in reasons
        }


def _role(task: Task, results: Comparison, name: str) -> str:
    if name in task.references:
        return "reference"
    return "shipped" if name in results.manifest.policy_digests else "yardstick"


def _score(results: Comparison, rows: list[Row], reference: Row, role: str) -> Score:
    ratios = [results.ratio(row, reference) for row in rows]
    ratio = ratios[0] if len(rows) == 1 else mean(np.array([each.value for each in ratios]))
    reward = float(np.mean([results.scores[row].mean().value for row in rows]))
    is_complete = all(results.scores[row].count == len(results.seeds) for row in rows)
    return Score(*ratio, len(rows), reward, role, is_complete)
