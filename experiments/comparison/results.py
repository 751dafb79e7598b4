"""A stored comparison, as arrays over seeds."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vcell_env.baselines import POLICIES
from vcell_env.storage import PathLike

from ..statistics import Estimate, mean, paired_difference, paired_ratio
from ..sweep.manifest import Manifest
from ..sweep.records import read_records
from .cell_counts import Cells
from .plan import UNTRAINED
from .policies import BOUND

METRICS = ("reward", "sum_rate_bps", "fairness", "served_share", "decision_time_s")


class Row(NamedTuple):
    """A policy at a V. A plain tuple such as ("uc", 3) serves as well."""

    policy: str
    cells: Cells

    def __str__(self) -> str:
        cells = f"V = {self.cells}" if isinstance(self.cells, int) else f"{self.cells} V"
        return f"{self.policy}, {cells}"


@dataclass
class Scores:
    """One row's results. Arrays run over the seeds, with NaN where there is no result."""

    metrics: dict[str, np.ndarray]
    reward_terms: dict[str, np.ndarray] = field(default_factory=dict)
    cells_played: Counter[int] = field(default_factory=Counter)
    user_rate_levels: Counter[int] = field(default_factory=Counter)
    errors: dict[int, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """How many seeds have a result."""
        return int(np.isfinite(self.metrics["reward"]).sum())

    def mean(self, metric: str = "reward") -> Estimate:
        return mean(self.metrics[metric])

    def add(self, index: int, seed: int, result: dict[str, Any]) -> None:
        """Take in one stored result, unless the seed has one already."""
        if not np.isnan(self.metrics["reward"][index]):
            return
        if "error" in result:
            self.errors[seed] = result["error"]
            return
        self.errors.pop(seed, None)
        for name in METRICS:
            self.metrics[name][index] = result[name]
        self.metrics["num_cells"][index] = sum(result["num_cells"]) / len(result["num_cells"])
        for name, value in result["reward_terms"].items():
            if name not in self.reward_terms:
                self.reward_terms[name] = np.full_like(self.metrics["reward"], np.nan)
            self.reward_terms[name][index] = value
        self.cells_played.update(result["num_cells"])
        self.user_rate_levels.update(result["user_rate_levels"])


class Comparison:
    """The results of `compare`, read from its folder.

    A row is a pair of a policy's name and its V: ("uc", 3), ("bsc", "greedy"), ("mine", "free").

    Attributes:
        seeds: The seed of each realization.
        rewards, sum_rate_bps: By row, an array over the seeds, with NaN where the policy failed.
        failures: By row, the error of each seed on which the policy raised.
        report: The path of index.html.
    """

    def __init__(self, folder: PathLike) -> None:
        self.manifest = Manifest.read(folder, "compare")
        self.report = Path(folder) / "index.html"
        self.seeds = self.manifest.seeds
        self.sources, rows = _stored_rows(self.manifest.options)
        found = {
            f"{row.policy}@{row.cells}": Scores(
                {name: np.full(len(self.seeds), np.nan) for name in (*METRICS, "num_cells")}
            )
            for row in rows
        }
        for seed, results in read_records(Path(folder)):
            for label, result in results.items():
                if label in found and seed in self.seeds:
                    found[label].add(self.seeds.index(seed), seed, result)
        every = dict(zip(rows, found.values(), strict=True))
        self.failures = {
            row: dict(sorted(each.errors.items())) for row, each in every.items() if each.errors
        }
        self.scores = {row: each for row, each in every.items() if each.count or each.errors}
        self.rewards = {row: each.metrics["reward"] for row, each in self.scores.items()}
        self.sum_rate_bps = {row: each.metrics["sum_rate_bps"] for row, each in self.scores.items()}

    def ranked(self) -> list[Row]:
        """The rows that have results, from the highest mean reward down."""
        rows = [row for row, scores in self.scores.items() if scores.count]
        return sorted(rows, key=lambda row: -np.nanmean(self.rewards[row]))

    def best_reference(
        self, cells: Cells | None = None, among: Collection[str] = POLICIES
    ) -> Row | None:
        """The reference with the highest mean reward, at `cells` or else at any fixed V.

        `search` never counts. None if no reference of `among` played there.
        """
        for row in self.ranked():
            fits = isinstance(row.cells, int) if cells is None else row.cells == cells
            if fits and self.is_rival(row) and self.sources[row.policy] in among:
                return row
        return None

    def is_rival(self, row: Row) -> bool:
        """Whether the row is a reference other than `search`."""
        return self.sources[row.policy] in POLICIES and not self.is_bound(row)

    def is_bound(self, row: Row) -> bool:
        """Whether the row is `search`."""
        return self.sources[row.policy] == BOUND

    def ratio(self, row: tuple[str, Cells], other: tuple[str, Cells]) -> Estimate:
        """The ratio of two rows' mean rewards as (value, low, high), with a paired 95% interval."""
        return paired_ratio(self._rewards(row), self._rewards(other))

    def difference(self, row: tuple[str, Cells], other: tuple[str, Cells]) -> Estimate:
        """The mean of `row` less `other` as (value, low, high), with a paired 95% interval."""
        return paired_difference(self._rewards(row), self._rewards(other))

    def _rewards(self, row: Any) -> np.ndarray:
        if row not in self.rewards:
            known = ", ".join(repr(tuple(each)) for each in self.rewards)
            raise ValueError(f"{row!r} is not a row of this comparison, which has {known}")
        return self.rewards[row]


def _stored_rows(options: dict[str, Any]) -> tuple[dict[str, str], list[Row]]:
    """Each policy's source, and every row that the run may hold."""
    sources, rows = {}, []
    for name, stored in options["policies"].items():
        source, _, suffix = stored.rpartition("@")
        counts = [int(each) if each.isdecimal() else each for each in suffix.split(",")]
        for each in (name, name + UNTRAINED) if options["untrained"] else (name,):
            sources[each] = source
            rows += [Row(each, cells) for cells in counts]
    return sources, rows
