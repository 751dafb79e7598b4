"""Holding a user's policy to a level of knowledge: a copy for each cell, shown only its part."""

import copy
from collections.abc import Callable
from typing import Any, NoReturn

import gymnasium as gym
import numpy as np

from vcell_env import VirtualCellEnv
from vcell_env.environment import CellViews, Simulator

from .referee import Decide


class OneCell(gym.Env):
    """What the policy of one cell is given for an environment: a description without channels.

    Its spaces and `layout` are those of an agent of `parallel_env`.
    """

    def __init__(self, idle: Simulator, views: CellViews, rng: np.random.Generator) -> None:
        self.simulator, self.settings = idle, idle.settings
        self.views, self.layout = views, views.layout
        self.observation_space = views.layout.space()
        self.action_space = copy.deepcopy(views.action_space)
        self.action_space.seed(int(rng.integers(2**63)))
        self.np_random = rng

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise RuntimeError("a policy for one cell sees only its observation")

    reset = step = _refuse
    network = observed_network = property(_refuse)


def cell_by_cell(env: VirtualCellEnv, level: str, make: Callable[[gym.Env], Decide]) -> Decide:
    """A central policy for `env`, out of one that `make` returns for each cell."""
    idle = Simulator(env.settings, env.simulator.scenario)
    views = CellViews(idle, leakage=level == "leakage")
    # Not the channels' own stream, and not one whose seed would tell theirs.
    seeds = env.np_random.spawn(1)[0].integers(2**63, size=views.num_cells)
    deciders = [make(OneCell(idle, views, np.random.default_rng(seed))) for seed in seeds]

    def decide(observation: np.ndarray) -> np.ndarray:
        seen = views.split(observation[None])[0]
        actions = [
            idle.mode.checked(each(own.copy())) for each, own in zip(deciders, seen, strict=True)
        ]
        return views.join(observation[None], np.concatenate(actions)[None])[0]

    return decide
