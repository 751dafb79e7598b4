"""Clusterings that try partitions with the scheme, on fading of their own."""

from collections.abc import Callable

import numpy as np

from .partition import Change, Partition, changes, merges, neighbours, singles
from .trials import Trials

SAMPLED_DRAWS = 4
SEARCH_DRAWS = (4, 16, 64)  # A move goes on to more draws unless it has clearly lost on fewer.
_CLEAR_LOSS = 1.5  # standard errors


def sampled(trials: Trials, num_draws: int = SAMPLED_DRAWS) -> Partition:
    """From single BSs, make the merge that gains the most, while one gains.

    A merge hardly changes what merges of other cells would gain. So only those with the new cell
    are tried, and the best of the older ones again before it is made.
    """
    partition = singles(trials.survey.num_bs)
    gains: dict[Change, float] = {}

    def gain_of(change: Change) -> float:
        return float(trials.gains(partition, change, num_draws).mean())

    while options := _options(trials, partition, merges):
        gains = {each: gains[each] if each in gains else gain_of(each) for each in options}
        best = max(gains, key=gains.__getitem__)
        while (gain := gain_of(best)) != gains[best]:
            gains[best] = gain
            best = max(gains, key=gains.__getitem__)
        if gain <= 0:
            break
        partition = best.applied(partition)
    return partition


def search(trials: Trials) -> Partition:
    """From `sampled`'s cells, take the best merge, move or swap on 64 draws, while one gains."""
    partition = sampled(trials, SEARCH_DRAWS[1])
    while True:
        options = _options(trials, partition, changes)
        for num_draws in SEARCH_DRAWS:
            gains = {each: trials.gains(partition, each, num_draws) for each in options}
            options = [each for each in options if not _has_lost(gains[each])]
        best = max(options, key=lambda each: gains[each].mean(), default=None)
        if best is None or gains[best].mean() <= 0:
            return partition
        partition = best.applied(partition)


def _options(
    trials: Trials, partition: Partition, changes_of: Callable[[Partition, int], list[Change]]
) -> list[Change]:
    groups = [*neighbours(partition, trials.coupling), *zip(partition)]
    return [change for old in groups for change in changes_of(old, trials.max_size)]


def _has_lost(gains: np.ndarray) -> bool:
    return gains.mean() + _CLEAR_LOSS * gains.std(ddof=1) / np.sqrt(len(gains)) <= 0
