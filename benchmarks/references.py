"""The references: how their time grows with the network."""

from collections.abc import Callable, Iterator

import numpy as np
from measuring import Figure, best_times, duration

from vcell_env import Settings, VirtualCellEnv
from vcell_env.baselines import separate
from vcell_env.baselines.cell import Observed
from vcell_env.baselines.planner import Planner


def _planning(policy: str, copies: int, passes: int) -> Callable[[], None]:
    """A job that solves every cell of a network made of `copies` of the paper's, each one cell."""
    env = VirtualCellEnv()
    one = env.layout.decode(env.reset(seed=0)[0]).snr[0]
    snr, (num_users, num_bs, num_bands) = np.tile(one, (copies, copies, 1)), one.shape
    bs_cell, user_cell = np.arange(copies).repeat(num_bs), np.arange(copies).repeat(num_users)
    weights = np.ones(len(snr)), np.ones(num_bands)
    observed = Observed(Settings(), {}, np.ones(num_bands), lambda: env.network)

    def plan() -> None:
        for _ in range(passes):
            planner = Planner(snr, *weights, observed, seed=0)
            planner.plan(separate.FAMILY.schemes[policy], bs_cell, user_cell)

    return plan


def cell_work() -> Iterator[Figure]:
    """The same cell among 50, in 16 million gains, and among 5, in a hundredth of that."""
    many, few = 50, 5
    for policy in ("uc", "bsc", "fp"):
        jobs = _planning(policy, many, 1), _planning(policy, few, many // few)
        large_s, small_s = (each / many for each in best_times(*jobs, repeats=3))
        detail = f"{duration(large_s)} against {duration(small_s)}"
        yield Figure(
            f"a cell of {policy}, 100 times the gains", large_s / small_s, detail, at_most=3
        )
