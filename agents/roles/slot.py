"""The role of an agent that decides one slot at a time."""

from typing import Any

import gymnasium as gym
import numpy as np

from vcell_env import slots
from vcell_env.settings import Settings

from .central import Decide, Role, RoleOptions


class SlotRole(Role):
    """The agent has the spaces of a `SlotWrapper`, and a pass makes the environment's action.

    Args:
        env, options: As for `Role`.
        reward_scale: As for `SlotWrapper`; it matters only in training.
    """

    wrapper, default_cells, fits_any_size, note = slots.WRAPPER_NAME, 1, True, slots.NOTE

    def __init__(
        self, env: Any, options: RoleOptions, reward_scale: float = slots.REWARD_SCALE
    ) -> None:
        super().__init__(env)
        settings, self.reward_scale = self.simulator.settings, reward_scale
        self.action_space = slots.pass_for(settings).action_space(settings.candidates)

    @staticmethod
    def _check_own(settings: Settings) -> None:
        slots.pass_for(settings)

    @property
    def observation_space(self) -> gym.spaces.Box:
        return slots.observation_space(self.simulator.settings.candidates)

    def act(self, central: np.ndarray, decide: Decide) -> np.ndarray:
        return slots.play_passes(self.simulator, central, decide)
