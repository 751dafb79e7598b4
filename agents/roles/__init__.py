"""What an agent sees and decides. A new role is registered here. Nothing here needs torch."""

from typing import Any

import gymnasium as gym

from vcell_env.baselines import spaces_of
from vcell_env.environment import find_simulator
from vcell_env.wrapping import Signature, origin_of, signature_of

from .cell_count import CellCountRole
from .central import Role, RoleOptions
from .partition import PartitionRole
from .per_cell import PerCellRole
from .priority import PriorityRole
from .slot import SlotRole

ROLES: dict[str, type[Role]] = {
    "central": Role,
    "cell_count": CellCountRole,
    "partition": PartitionRole,
    "per_cell": PerCellRole,
    "priority": PriorityRole,
    "slot": SlotRole,
}

__all__ = ["ROLES", "Role", "RoleOptions", "role_offered_by", "signature_within"]


def role_offered_by(env: Any) -> str:
    """The role whose spaces `env` has, by what its action space records of where it comes from."""
    actions = spaces_of(env)[1]
    if signature := signature_within(env):
        by_wrapper = {role.wrapper: name for name, role in ROLES.items()}
        return by_wrapper.get(signature.wrapper, signature.wrapper)
    if (origin := origin_of(actions)) and origin.leakage is not None:
        return "per_cell"
    simulator, layout = find_simulator(env)
    is_partition = simulator.settings.chooses_partition
    if actions.shape != ((layout.num_bs,) if is_partition else simulator.mode.space.shape):
        raise ValueError(f"a wrapper that it does not know has changed the actions to {actions}")
    return "partition" if is_partition else "central"


def signature_within(env: Any) -> Signature | None:
    """The signature of `env`'s actions, even if an outer wrapper of actions hides it."""
    if signature := signature_of(spaces_of(env)[1]):
        return signature
    return signature_within(env.env) if isinstance(env, gym.Wrapper) else None
