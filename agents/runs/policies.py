"""The policies that a recipe can name, and what trains each. A new one is a row here."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..roles import ROLES

STOCK = "mlp"
"""Stable-Baselines3's own policy. Every other one plays networks of any size."""


class Policy(NamedTuple):
    """A policy class, and where it serves.

    Attributes:
        name: A recipe's `policy`.
        target: Its "module:Class", so that describing an agent needs no torch.
        algorithms: Those that can train it.
        roles: Those that it can take.
        needs: The settings that it trains and plays with.
        chooses_cells: Whether it can choose V. If not, it trains at `num_cells`, or else at 1.
        note: What reports say of it.
    """

    name: str
    target: str
    algorithms: tuple[str, ...]
    roles: tuple[str, ...]
    needs: Mapping[str, Any] = {}
    chooses_cells: bool = True
    note: str = ""


_OURS = "vcell_env.agents.networks"
_BY_GRADIENT = "It was trained on the gradient of the rate formula."

POLICIES = (
    *(
        Policy(STOCK, f"stable_baselines3.{name}:MlpPolicy", (name,), tuple(ROLES))
        for name in ("ppo", "a2c", "sac", "dqn")
    ),
    Policy(
        "graph",
        f"{_OURS}.graph_policy:GraphPolicy",
        algorithms=("group_ppo", "ppo", "a2c"),
        roles=("central", "per_cell"),
    ),
    Policy(
        "graph",
        f"{_OURS}.count_policy:CellCountPolicy",
        algorithms=("dqn",),
        roles=("cell_count",),
    ),
    Policy(
        "power",
        f"{_OURS}.power_policy:PowerPolicy",
        algorithms=("rate_ascent",),
        roles=("central", "per_cell"),
        needs={"action_mode": "power", "decoding": "separate"},
        chooses_cells=False,
        note=_BY_GRADIENT,
    ),
    Policy(
        "field",
        f"{_OURS}.field_policy:FieldPolicy",
        algorithms=("rate_ascent",),
        roles=("central", "per_cell"),
        needs={"action_mode": "power", "decoding": "separate"},
        chooses_cells=False,
        note=_BY_GRADIENT,
    ),
    Policy(
        "joint",
        f"{_OURS}.joint_policy:JointPolicy",
        algorithms=("rate_ascent",),
        roles=("central", "per_cell"),
        needs={"action_mode": "allocation", "decoding": "joint"},
        chooses_cells=False,
        note=_BY_GRADIENT,
    ),
    Policy(
        "priority",
        f"{_OURS}.priority_policy:PriorityPolicy",
        algorithms=("paired_actor_critic",),
        roles=("priority",),
    ),
    Policy(
        "cluster",
        f"{_OURS}.cluster_policy:ClusterPolicy",
        algorithms=("gain_regression",),
        roles=("partition",),
        note="It learned what cells are worth from the rewards of trying changes on shared fading.",
    ),
)
POLICY_NAMES = tuple(dict.fromkeys(row.name for row in POLICIES))
ALGORITHM_NAMES = tuple(dict.fromkeys(name for row in POLICIES for name in row.algorithms))


def find_policy(name: str, algorithm: str, role: str) -> Policy:
    """The row that has all three, or a ValueError that says what `algorithm` can train."""
    trainable = [row for row in POLICIES if algorithm in row.algorithms]
    for row in trainable:
        if row.name == name and role in row.roles:
            return row
    raise ValueError(f"{algorithm} needs {', or '.join(map(_in_words, trainable))}")


def _in_words(row: Policy) -> str:
    limit = f" with role = {' or '.join(map(repr, row.roles))}"
    return f"policy = {row.name!r}{limit if len(row.roles) < len(ROLES) else ''}"
