"""Clusterings that try partitions with the scheme, on fading of their own."""

from collections.abc import Iterator

import numpy as np

from .partition import Pair, Partition, changed, exchanges, fitting, merged, neighbours, singles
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
    gains: dict[Pair, float] = {}

    def gain_of(pair: Pair) -> float:
        after = trials.rewards(merged(partition, pair), num_draws)
        return float((after - trials.rewards(partition, num_draws)).mean())

    while pairs := fitting(neighbours(partition, trials.coupling), trials.max_size):
        gains = {pair: gains[pair] if pair in gains else gain_of(pair) for pair in pairs}
        best = max(gains, key=gains.__getitem__)
        while (gain := gain_of(best)) != gains[best]:
            gains[best] = gain
            best = max(gains, key=gains.__getitem__)
        if gain <= 0:
            break
        partition = merged(partition, best)
    return partition


def search(trials: Trials) -> Partition:
    """From `sampled`'s cells, take the best merge, move or swap on 64 draws, while one gains."""
    partition = sampled(trials, SEARCH_DRAWS[1])
    while True:
        options = list(_options(trials, partition))
        for num_draws in SEARCH_DRAWS:
            now = trials.rewards(partition, num_draws)
            gains = {each: trials.rewards(each, num_draws) - now for each in options}
            options = [each for each in options if not _has_lost(gains[each])]
        best = max(options, key=lambda each: gains[each].mean(), default=None)
        if best is None or gains[best].mean() <= 0:
            return partition
        partition = best


def _options(trials: Trials, partition: Partition) -> Iterator[Partition]:
    for pair in neighbours(partition, trials.coupling):
        for cells in exchanges(pair, trials.max_size):
            yield changed(partition, pair, *cells)
    for cell in partition:
        for bs in cell if len(cell) > 2 else cell[1:]:
            yield changed(partition, (cell, cell), [bs], {*cell} - {bs})


def _has_lost(gains: np.ndarray) -> bool:
    return gains.mean() + _CLEAR_LOSS * gains.std(ddof=1) / np.sqrt(len(gains)) <= 0
