"""How costs grow with the network."""

import tracemalloc
from collections.abc import Callable, Iterator

import gymnasium as gym
import numpy as np
from measuring import EPISODE_STEPS, Figure, best_times, duration, episodes, random_actions

from vcell_env.cells import cell_table
from vcell_env.cells.kmeans import spectral, spectral_embedding

_GAINS_RATIO = 100  # 800 users × 100 BSs against 80 × 10
_SMALL_EPISODES = 20


def _peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()  # NumPy and Numba both report to it.
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(label: str, num_cells: int | None) -> Iterator[Figure]:
    small = gym.make("VirtualCell-v0", num_cells=num_cells)
    large = gym.make("VirtualCell-v0", num_cells=num_cells, num_bs=100, num_users=800)
    few, many = random_actions(small), random_actions(large)
    small_s, large_s = best_times(
        episodes(small, few, range(_SMALL_EPISODES)), episodes(large, many)
    )
    small_s, large_s = small_s / _SMALL_EPISODES / EPISODE_STEPS, large_s / EPISODE_STEPS
    detail = f"{duration(small_s)} to {duration(large_s)}"
    yield Figure(f"growth of time, {label}", large_s / small_s, detail, at_most=_GAINS_RATIO)
    small_mb, large_mb = (
        _peak_bytes(episodes(*run)) / 1e6 for run in ((small, few), (large, many))
    )
    detail = f"{small_mb:.2f} MB to {large_mb:.1f} MB"
    yield Figure(f"growth of memory, {label}", large_mb / small_mb, detail, at_most=_GAINS_RATIO)


def growth() -> Iterator[Figure]:
    """A step, resets included, at 100 BSs and 800 users against the paper's size."""
    yield from _growth("V = 1", 1)
    yield from _growth("random V", None)


def clustering() -> Iterator[Figure]:
    """1,000 BSs, drawn afresh for each repeat so that no cache answers."""
    rng = np.random.default_rng(0)
    jobs = {
        "minimax, every V": cell_table,
        "K-means, every V": lambda xy: cell_table(xy, "kmeans"),
        "spectral, V = 100": lambda xy: spectral(spectral_embedding(xy, 1000.0), 100),
    }
    for label, job in jobs.items():
        job(rng.random((100, 2)))
        (seconds,) = best_times(lambda job=job: job(rng.uniform(0, 1e4, (1000, 2))), repeats=1)
        yield Figure(f"1,000 BSs, {label}", seconds, "", at_most=60, unit=" s")
