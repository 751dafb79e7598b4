"""A partition as a tuple of cells, and the moves that change it."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from vcell_env.cells import capped_table

Members = tuple[int, ...]
"""The BSs of one cell, rising."""
Partition = tuple[Members, ...]
"""Cells in the order of their first BSs, so that equal partitions are equal tuples."""
Pair = tuple[Members, Members]

NEIGHBOURS = 19  # So up to 20 BSs every merge is tried, and beyond that the work grows gently.


def partition_of(bs_cell: np.ndarray) -> Partition:
    """The cells of the labels [B]."""
    cells: dict[int, list[int]] = {}
    for bs, label in enumerate(bs_cell.tolist()):
        cells.setdefault(label, []).append(bs)
    return tuple(map(tuple, cells.values()))


def labels_of(partition: Partition) -> np.ndarray:
    """The cell [B] of each BS."""
    bs_cell = np.empty(sum(map(len, partition)), np.int64)
    for label, cell in enumerate(partition):
        bs_cell[list(cell)] = label
    return bs_cell


def singles(num_bs: int) -> Partition:
    """Each BS on its own."""
    return tuple((bs,) for bs in range(num_bs))


def changed(partition: Partition, old: Pair, *new: Iterable[int]) -> Partition:
    """`partition` with the BSs of the two `old` cells in `new` ones."""
    made = (tuple(sorted(cell)) for cell in new)
    return tuple(sorted([*(cell for cell in partition if cell not in old), *filter(None, made)]))


def merged(partition: Partition, pair: Pair) -> Partition:
    """`partition` with the two cells of `pair` as one."""
    return changed(partition, pair, pair[0] + pair[1])


def between_cells(per_pair: np.ndarray, partition: Partition) -> np.ndarray:
    """The sums [V, V] of `per_pair` [B, B] over the BSs of each two cells."""
    member = labels_of(partition)[:, None] == np.arange(len(partition))
    return member.T @ per_pair @ member


def neighbours(partition: Partition, coupling: np.ndarray, count: int = NEIGHBOURS) -> list[Pair]:
    """The pairs in which one cell is among the other's `count` most coupled, strongest first."""
    between = between_cells(coupling, partition)
    np.fill_diagonal(between, -np.inf)
    nearest = np.argsort(-between, axis=1, kind="stable")[:, : min(count, len(partition) - 1)]
    pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row}
    return [(partition[a], partition[b]) for a, b in sorted(pairs, key=lambda p: (-between[p], p))]


def fitting(pairs: Iterable[Pair], max_size: int) -> list[Pair]:
    """Those of `pairs` that may merge."""
    return [pair for pair in pairs if len(pair[0]) + len(pair[1]) <= max_size]


def exchanges(pair: Pair, max_size: int) -> Iterator[tuple[Members, ...]]:
    """What two cells can become by a merge, by one BS moving over, or by two changing places."""
    first, second = pair
    seen = {frozenset(pair)}
    for given, taken in [(first, ()), *product([(), *zip(first)], [(), *zip(second)])]:
        one = tuple(sorted({*first, *taken} - {*given}))
        other = tuple(sorted({*second, *given} - {*taken}))
        cells = frozenset(filter(None, (one, other)))
        if cells not in seen and max(map(len, cells)) <= max_size:
            seen.add(cells)
            yield tuple(sorted(cells))


def fewest_that_fit(table: np.ndarray, max_size: int) -> np.ndarray:
    """The first row of `table` [B, B] with no cell of over `max_size` BSs."""
    return next(row for row in table if np.bincount(row).max() <= max_size)


def split_to_fit(partition: Partition, points: np.ndarray, max_size: int) -> Partition:
    """Each cell over `max_size` is clustered again by capped minimax linkage on its `points`."""
    cells = []
    for cell in partition:
        if len(cell) <= max_size:
            cells.append(cell)
            continue
        parts = fewest_that_fit(capped_table(points[list(cell)], max_size), max_size)
        cells += [tuple(cell[at] for at in part) for part in partition_of(parts)]
    return tuple(sorted(cells))
