"""What deciding one slot costs, beside a step that decides them all and in larger networks."""

from collections.abc import Callable, Iterator
from itertools import product

import gymnasium as gym
from measuring import EPISODE_STEPS, Figure, best_times, duration, episodes, random_actions

import vcell_env  # noqa: F401  (registers the ids)

_PASSES, _SLOTS, _EPISODES = 5, 80, 10


def slot_step() -> Iterator[Figure]:
    """Random actions, which change nearly every slot. The inner steps and resets are included."""
    for action_mode in ("schedule", "power"):
        for num_cells in (1, 10):
            by_slot, whole = (
                gym.make(env_id, action_mode=action_mode, num_cells=num_cells)
                for env_id in ("VirtualCellSlot-v0", "VirtualCell-v0")
            )
            slot_s, whole_s = best_times(
                episodes(by_slot, random_actions(by_slot, _PASSES * _SLOTS), range(_EPISODES)),
                episodes(whole, random_actions(whole), range(_EPISODES)),
            )
            slot_s /= _EPISODES * _PASSES * _SLOTS
            whole_s /= _EPISODES * EPISODE_STEPS
            detail = f"{duration(slot_s)} against {duration(whole_s)}"
            label = f"slot over step, {action_mode}, V = {num_cells}"
            yield Figure(label, slot_s / whole_s, detail, at_most=0.5)


def _passes(
    count: int, action_mode: str, num_bs: int, num_bands: int, is_one_cell: bool
) -> Callable[[], object]:
    """A job that makes `count` passes of random actions, with eight users for each BS."""
    env = gym.make(
        "VirtualCellSlot-v0",
        action_mode=action_mode,
        num_bs=num_bs,
        num_users=8 * num_bs,
        num_bands=num_bands,
        episode_steps=1000,
        num_cells=1 if is_one_cell else num_bs,
    )
    env.reset(seed=0)
    actions = random_actions(env, num_bs * num_bands) * count
    return lambda: [env.step(action) for action in actions]


def slot_growth() -> Iterator[Figure]:
    """A whole pass, with ten times the slots. Resets, which would flatter it, are left out."""
    for action_mode, is_one_cell in product(("power", "schedule"), (True, False)):
        small = _passes(10, action_mode, 10, 8, is_one_cell)
        for grown, sizes in (("bands", (10, 80)), ("BSs", (100, 8))):
            target = 15 if (action_mode, grown) == ("power", "bands") else None
            large = _passes(1, action_mode, *sizes, is_one_cell)
            small_s, large_s = best_times(small, large, repeats=20 if target else 1)
            detail = f"{duration(large_s)} against {duration(small_s / 10)}"
            label = f"pass, 10 x {grown}, {action_mode}, V = {1 if is_one_cell else 'B'}"
            yield Figure(label, 10 * large_s / small_s, detail, at_most=target)
