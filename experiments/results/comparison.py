"""A stored comparison, as arrays over seeds."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from vcell_env import agents
from vcell_env.baselines import POLICIES, knowledge_of
from vcell_env.storage import PathLike

from ..statistics import Estimate, paired_difference, paired_ratio
from ..sweep.manifest import Manifest
from ..sweep.records import read_records
from .rows import BOUND, GREEDY, UNTRAINED, Cells, Row, knows_more
from .scores import METRICS, Scores

_LISTED_SEEDS = 5
_FIRST_REFERENCES = (  # those of version 0.1, whose programs keep their answers
    *("continuous", "uc", "bsc", "msrm", "wmmse", "fp"),
    *("full_power", "search", "random", "strongest"),
)


class Comparison:
    """The results of `compare`, read from its folder.

    A row is a pair of a policy's name and its V: ("uc", 3), ("bsc", "greedy"), ("mine", "free").

    Args:
        folder: One that `compare` wrote, with this release or an earlier one.

    Attributes:
        seeds: The seed of each realization.
        rewards, sum_rate_bps: By row, an array over the seeds, with NaN where the policy failed.
        metrics: The same by a column of results.csv, as in `metrics["fairness"]["uc", 3]`.
        knowledge: By policy, how much of the network it sees.
        failures: By row, the error of each seed on which the policy raised.
        report: The path of index.html.
    """

    def __init__(self, folder: PathLike) -> None:
        self.manifest = Manifest.read(folder, "compare")
        if self.manifest.parts:
            raise ValueError(f"{folder} holds a comparison for each value: open it as a Variation")
        self.report = Path(folder) / "index.html"
        self.seeds = self.manifest.seeds
        self.sources, rows = _stored_rows(self.manifest.options)
        traits = {
            name: self.manifest.policy_traits.get(name) or _first_formats_traits(name, source)
            for name, source in self.sources.items()
            if not self.manifest.policy_traits or name in self.manifest.policy_traits
        }
        self.knowledge, self.labels, self.notes = (
            {name: each[trait] for name, each in traits.items()}
            for trait in ("knowledge", "label", "note")
        )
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
        names = dict.fromkeys(
            [*METRICS, *(n for each in self.scores.values() for n in each.metrics)]
        )
        absent = np.full(len(self.seeds), np.nan)
        self.metrics = {
            name: {row: each.metrics.get(name, absent) for row, each in self.scores.items()}
            for name in names
        }
        self.rewards, self.sum_rate_bps = self.metrics["reward"], self.metrics["sum_rate_bps"]
        played = [row for row, scores in self.scores.items() if scores.count]
        self._ranked = sorted(played, key=lambda row: -np.nanmean(self.rewards[row]))

    def ranked(self) -> list[Row]:
        """The rows that have results, from the highest mean reward down."""
        return list(self._ranked)

    def best_reference(
        self, cells: Cells | None = None, among: Collection[str] = _FIRST_REFERENCES
    ) -> Row | None:
        """The reference with the highest mean reward, whatever it knows. `search` never counts.

        Args:
            cells: Its V; by default any fixed one.
            among: The references to choose from. The default leaves out those that came after
                version 0.1, such as `coordinated`: pass `baselines.POLICIES` for all.

        Returns:
            Its row, or None if no such reference played.
        """
        for row in self._ranked:
            fits = isinstance(row.cells, int) if cells is None else row.cells == cells
            if fits and self.is_rival(row) and self.sources[row.policy] in among:
                return row
        return None

    def rival_of(self, row: tuple[str, Cells]) -> Row | None:
        """The best reference that knows no more than `row` does. At V = 1 all know the same.

        Args:
            row: At a fixed V it meets the references at that V. If it chooses, it meets them all.

        Returns:
            That reference's row, or None if there is none.
        """
        self._rewards(row)
        own = Row(*row)
        for other in self._ranked:
            meets = other.cells == own.cells or isinstance(own.cells, str)
            is_even = other.cells == 1 or not knows_more(self.level(other), self.level(own))
            if meets and is_even and self.is_rival(other):
                return other
        return None

    def level(self, row: Row) -> str:
        """The row's level of knowledge. Trying every V takes the whole network's reward."""
        return "network" if row.cells == GREEDY else self.knowledge[row.policy]

    def is_rival(self, row: Row) -> bool:
        """Whether the row is a reference other than `search`."""
        return self.sources[row.policy] in POLICIES and not self.is_bound(row)

    def is_bound(self, row: Row) -> bool:
        """Whether the row is `search`."""
        return self.sources[row.policy] == BOUND

    def ratio(self, row: tuple[str, Cells], other: tuple[str, Cells]) -> Estimate:
        """The ratio of two rows' mean rewards.

        Args:
            row, other: The numerator and the denominator.

        Returns:
            (value, low, high), with a 95% interval that is paired by seed.
        """
        return paired_ratio(self._rewards(row), self._rewards(other))

    def difference(self, row: tuple[str, Cells], other: tuple[str, Cells]) -> Estimate:
        """The difference of two rows' mean rewards.

        Args:
            row, other: The result is `row` less `other`.

        Returns:
            (value, low, high), with a 95% interval that is paired by seed.
        """
        return paired_difference(self._rewards(row), self._rewards(other))

    def failure_lines(self) -> list[str]:
        """For each row that raised, a line that says on which seeds, with the first error."""
        lines = []
        for row, errors in self.failures.items():
            seeds = ", ".join(map(str, list(errors)[:_LISTED_SEEDS]))
            more = ", …" if len(errors) > _LISTED_SEEDS else ""
            lines.append(
                f"{row} failed on {len(errors)} of {len(self.seeds)} seeds ({seeds}{more}): "
                f"{next(iter(errors.values()))}"
            )
        return lines

    def _rewards(self, row: Any) -> np.ndarray:
        if row not in self.rewards:
            known = ", ".join(repr(tuple(each)) for each in self.rewards)
            raise ValueError(f"{row!r} is not a row of this comparison, which has {known}")
        return self.rewards[row]


def _first_formats_traits(name: str, source: str) -> dict[str, str]:
    """Format 1 stored none. A policy that cannot be asked any more was shown everything."""
    level = knowledge_of(source) if source in POLICIES else "network"
    if source in agents.SHIPPED:
        level = agents.describe(source).knowledge
    return {"label": name, "knowledge": level, "note": ""}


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
