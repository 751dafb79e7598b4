"""What a report says of a comparison: which rows lead, and what each is measured against."""

from functools import cached_property

import numpy as np

from vcell_env.baselines import POLICIES
from vcell_env.settings import Settings

from ...results.comparison import Comparison
from ...results.rows import GREEDY, Cells, Row
from ...statistics import Estimate, paired_ratio


class Standings:
    """A comparison in the terms of its scenario."""

    def __init__(self, results: Comparison, settings: Settings) -> None:
        self.results, self.settings = results, settings
        self.scores = results.scores
        self.ranked = results.ranked()
        self.greedy = results.best_reference(GREEDY, POLICIES)
        self.best = results.best_reference(among=POLICIES) or self.greedy
        self.fixed_cells = sorted({row.cells for row in self.ranked if isinstance(row.cells, int)})
        self.reward = reward = settings.reward
        self.best_at: dict[Cells, Row | None] = {
            cells: results.best_reference(cells, POLICIES) for cells in self.fixed_cells
        }
        self.bound = next((row for row in self.played if results.is_bound(row)), None)
        self.uses_ratios = reward.has_natural_zero
        self.measure = "Ratio to" if self.uses_ratios else "Difference from"
        self.reward_name, self.unit = reward.title, f" ({reward.unit})" if reward.unit else ""
        self.reward_label = f"Mean {reward.title.lower()}{self.unit or ' per step'}"
        self.style = ".2f" if self.uses_ratios and self._scale >= 1 else ".3f"

    @cached_property
    def played(self) -> list[Row]:
        """The rows that have results, in the order in which they were asked for."""
        return [row for row, scores in self.scores.items() if scores.count]

    @cached_property
    def leading(self) -> list[Row]:
        """Ranked: each policy at its best fixed V, and each that chooses V."""
        firsts: dict[tuple[str, str], Row] = {}
        for row in self.ranked:
            firsts.setdefault((row.policy, row.cells if isinstance(row.cells, str) else ""), row)
        return list(firsts.values())

    @cached_property
    def curves(self) -> dict[str, list[Row]]:
        """By policy, its rows at fixed V. The bound has a curve only if it played several."""
        curves: dict[str, list[Row]] = {}
        for row in self.played:
            if isinstance(row.cells, int):
                curves.setdefault(row.policy, []).append(row)
        return {name: rows for name, rows in curves.items() if rows != [self.bound]}

    @cached_property
    def choosers(self) -> list[Row]:
        """The rows that choose their V."""
        return [row for row in self.played if isinstance(row.cells, str)]

    @cached_property
    def contenders(self) -> list[Row]:
        """Ranked: the rows of agents and of users' policies."""
        return [row for row in self.ranked if self.results.sources[row.policy] not in POLICIES]

    @cached_property
    def notes(self) -> dict[str, list[str]]:
        """What is to be said of some policies, with the labels of those that it concerns."""
        notes: dict[str, list[str]] = {}
        for name, note in self.results.notes.items():
            if note:
                notes.setdefault(note, []).append(self.results.labels[name])
        return notes

    def label(self, row: Row) -> str:
        """The row as reports name it."""
        return str(row._replace(policy=self.results.labels[row.policy]))

    def advantage(self, row: Row, other: Row | None) -> Estimate:
        """The paired ratio of rewards, or their difference where ratios mean nothing."""
        if other is None:
            return Estimate()
        return (self.results.ratio if self.uses_ratios else self.results.difference)(row, other)

    def share_of_bound(self, row: Row) -> Estimate:
        """The row's sum rate as a share of that of `search`."""
        if self.bound is None:
            return Estimate()
        return paired_ratio(self.results.sum_rate_bps[row], self.results.sum_rate_bps[self.bound])

    def decision_ms(self, row: Row) -> float:
        """The median over seeds, which a busy machine moves less than the mean."""
        return 1e3 * float(np.nanmedian(self.scores[row].metrics["decision_time_s"]))

    @property
    def _scale(self) -> float:
        return max((abs(self.scores[row].mean().value) for row in self.ranked), default=0.0)
