"""What a partition costs: the channel state shared in its cells, and the BSs that it disturbs."""

import numpy as np
from numpy.typing import ArrayLike

from ..jit import kernel


@kernel
def _mark_changed(before: np.ndarray, after: np.ndarray, changed: np.ndarray) -> None:
    # A cell survives if all its BSs move to one new cell, which takes no others.
    n = len(before)
    went_to, came_from = np.full(n, -1), np.full(n, -1)
    for b in range(n):
        old, new = before[b], after[b]
        went_to[old] = new if went_to[old] == -1 or went_to[old] == new else n
        came_from[new] = old if came_from[new] == -1 or came_from[new] == old else n
    for b in range(n):
        changed[b] = went_to[before[b]] == n or came_from[after[b]] == n


@kernel
def overheads(
    labels: np.ndarray, home: np.ndarray, previous: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per BS [N, P, B], for P partitions of N networks: channels shared, and 1 if its cell changed.

    A BS shares its channel to each user of its cell whose home is another BS, which sums to
    Σ |U_v|·(|B_v| − 1). A `previous` of −1 means that no cells existed, so none change.
    """
    count, num_partitions, num_bs = labels.shape
    shared, changed = np.zeros(labels.shape, np.int64), np.zeros(labels.shape, np.int64)
    for n in range(count):
        homed = np.zeros(num_bs, np.int64)
        for b in home[n]:
            homed[b] += 1
        for p in range(num_partitions):
            cell_users = np.zeros(num_bs, np.int64)
            for b in range(num_bs):
                cell_users[labels[n, p, b]] += homed[b]
            for b in range(num_bs):
                shared[n, p, b] = cell_users[labels[n, p, b]] - homed[b]
            if previous[n, 0] >= 0:
                _mark_changed(previous[n], labels[n, p], changed[n, p])
    return shared, changed


def changed_bs(before: ArrayLike, after: ArrayLike) -> int:
    """How many BSs have other cell-mates in one labelling than in the other."""
    old, new = (np.unique(labels, return_inverse=True)[1] for labels in (before, after))
    if old.ndim != 1 or old.shape != new.shape:
        raise ValueError(f"labellings must have one equal length, not {old.shape} and {new.shape}")
    changed = np.zeros(len(old), np.int64)
    _mark_changed(old, new, changed)
    return int(changed.sum())
