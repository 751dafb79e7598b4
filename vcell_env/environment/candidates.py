"""Ranking each slot's users, for the action modes that name a user by rank."""

import numpy as np

from ..jit import kernel


@kernel
def rank_candidates(
    merit: np.ndarray, bs_cell: np.ndarray, user_cell: np.ndarray, depth: int
) -> np.ndarray:
    """The best `depth` users [N, B, K, depth] of each BS's cell on each band; −1 where it lacks one."""
    count, num_users, num_bs, num_bands = merit.shape
    users = np.full((count, num_bs, num_bands, depth), -1)
    best = np.empty((num_bands, depth))
    for n in range(count):
        for b in range(num_bs):
            best[:] = -1.0
            for u in range(num_users):
                for k in range(num_bands if user_cell[n, u] == bs_cell[n, b] else 0):
                    value, place = merit[n, u, b, k], depth - 1
                    if value > best[k, place]:
                        while place > 0 and value > best[k, place - 1]:
                            best[k, place] = best[k, place - 1]
                            users[n, b, k, place] = users[n, b, k, place - 1]
                            place -= 1
                        best[k, place], users[n, b, k, place] = value, u
    return users


@kernel
def links_by_rank(
    merit: np.ndarray, bs_cell: np.ndarray, user_cell: np.ndarray, ranks: np.ndarray
) -> np.ndarray:
    """The links [N, U, B, K] that ranks [N, B, K] name. Rank 0, or one the cell lacks, is idle."""
    count, num_bs, num_bands = ranks.shape
    links = np.zeros(merit.shape, np.bool_)
    users = rank_candidates(merit, bs_cell, user_cell, max(ranks.max(), 1))
    for n in range(count):
        for b in range(num_bs):
            for k in range(num_bands):
                if ranks[n, b, k] > 0 and users[n, b, k, ranks[n, b, k] - 1] >= 0:
                    links[n, users[n, b, k, ranks[n, b, k] - 1], b, k] = True
    return links
