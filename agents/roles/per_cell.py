"""The role of an agent that runs one cell, beside copies of itself in the others."""

from typing import Any

import numpy as np

from vcell_env.baselines import spaces_of
from vcell_env.environment import CellViews
from vcell_env.wrapping import origin_of

from .central import Role, RoleOptions


class PerCellRole(Role):
    """One agent for each cell, with the views and the joint action of `parallel_env`."""

    def __init__(self, env: Any, options: RoleOptions) -> None:
        super().__init__(env)
        origin = origin_of(spaces_of(env)[1])
        if origin and origin.leakage not in (None, options.leakage):
            raise ValueError(f"it needs leakage={options.leakage}")
        self._views = CellViews(self.simulator, options.leakage)
        self.layout, self.agents_per_network = self._views.layout, self._views.num_cells
        self.action_space = self._views.action_space

    @staticmethod
    def knowledge(options: RoleOptions) -> str:
        return "leakage" if options.leakage else "cell"

    def observe(self, central: np.ndarray) -> np.ndarray:
        return self._views.split(central).reshape(-1, self.layout.size)

    def combine(self, central: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._views.join(central, actions.reshape(len(central), self.agents_per_network, -1))
