"""A step, beside the last release's."""

from collections.abc import Iterator

import numpy as np
from measuring import EPISODE_STEPS, Figure, speedup
from release import beside_release

_EPISODES = 200
_SET_UP = """
import gymnasium as gym, vcell_env
from measuring import episodes, random_actions
env = gym.make("VirtualCell-v0", num_cells={num_cells})
actions = random_actions(env)
"""


def released_step() -> Iterator[Figure]:
    """Random actions at the paper's size, resets included."""
    for label, num_cells in (("random V", None), ("V = 1", 1), ("V = 10", 10)):
        turns = [f"episodes(env, actions, [{seed}])()" for seed in range(_EPISODES)]
        totals_s = beside_release(_SET_UP.format(num_cells=num_cells), turns)
        ours_s, theirs_s = np.divide(totals_s, _EPISODES * EPISODE_STEPS)
        yield speedup(f"step, release, {label}", ours_s, theirs_s, at_least=1.0)
