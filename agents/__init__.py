"""Stable-Baselines3 agents: policies, training and shipped weights. Needs the `agents` extra."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vcell_env.validation import require

from .record import SHIPPED, describe

if TYPE_CHECKING:
    from .count_policy import CellCountPolicy
    from .graph_policy import GraphPolicy
    from .group_ppo import GroupPPO
    from .loading import load
    from .reader import policy_kwargs
    from .training import train
    from .vec_env import VirtualCellVecEnv

__all__ = [
    "SHIPPED",
    "CellCountPolicy",
    "GraphPolicy",
    "GroupPPO",
    "VirtualCellVecEnv",
    "describe",
    "load",
    "policy_kwargs",
    "train",
]

# Imported on first use, so that comparing the reference policies needs no torch.
_MODULE_OF = {
    "CellCountPolicy": "count_policy",
    "GraphPolicy": "graph_policy",
    "GroupPPO": "group_ppo",
    "VirtualCellVecEnv": "vec_env",
    "load": "loading",
    "policy_kwargs": "reader",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require("stable_baselines3", extra="agents")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
