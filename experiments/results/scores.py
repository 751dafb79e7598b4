"""One row's stored results, as arrays over seeds."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..statistics import Estimate, mean

METRICS = ("reward", "sum_rate_bps", "fairness", "served_share", "decision_time_s")


@dataclass
class Scores:
    """One row's results. Arrays run over the seeds, with NaN where there is no result.

    Attributes:
        metrics: Those of every comparison, and the objective's own.
        histograms: The objective's, added up over the seeds.
        bs_by_cell_size: Where policies choose the cells, how many BSs were in a cell of each size.
        first_partition: There, each BS's cell in the first step of the first seed.
    """

    metrics: dict[str, np.ndarray]
    reward_terms: dict[str, np.ndarray] = field(default_factory=dict)
    cells_played: Counter[int] = field(default_factory=Counter)
    user_rate_levels: Counter[int] = field(default_factory=Counter)
    histograms: dict[str, Counter[int]] = field(default_factory=dict)
    bs_by_cell_size: Counter[int] = field(default_factory=Counter)
    first_partition: list[int] | None = None
    errors: dict[int, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """How many seeds have a result."""
        return int(np.isfinite(self.metrics["reward"]).sum())

    def mean(self, metric: str = "reward") -> Estimate:
        """The mean of `metric` over the seeds, with its interval."""
        return mean(self.metrics[metric]) if metric in self.metrics else Estimate()

    @property
    def decision_time_s(self) -> float:
        """The median over seeds, which a busy machine moves less than the mean."""
        return float(np.nanmedian(self.metrics["decision_time_s"]))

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
        self._store(self.reward_terms, index, result["reward_terms"])
        self._store(self.metrics, index, result.get("metrics", {}))
        for name, counts in result.get("histograms", {}).items():
            self.histograms.setdefault(name, Counter()).update(dict(enumerate(counts, start=1)))
        self.cells_played.update(result["num_cells"])
        self.user_rate_levels.update(result["user_rate_levels"])
        for step, bs_cell in enumerate(result.get("partitions", ())):
            self.bs_by_cell_size.update(np.bincount(bs_cell)[bs_cell].tolist())
            if index == step == 0:
                self.first_partition = bs_cell

    def _store(self, arrays: dict[str, np.ndarray], index: int, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name not in arrays:
                arrays[name] = np.full_like(self.metrics["reward"], np.nan)
            arrays[name][index] = np.nan if value is None else value
