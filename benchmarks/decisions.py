"""How long the shipped agents take to decide, beside the solvers that they replace."""

from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from measuring import Figure, SkippedError, best_times, duration

from vcell_env import agents, baselines

_BATCH = 64


def _observations(env_id: str, **settings: Any) -> np.ndarray:
    return gym.make_vec(env_id, _BATCH, **settings).reset(seed=0)[0]


def _one_by_one(policy: Any, observations: np.ndarray) -> Callable[[], object]:
    return lambda: [policy.predict(observation) for observation in observations]


def _beside(name: str, reference: str) -> Iterator[Figure]:
    """An agent's time from observation to action, alone and in a batch, over a reference's."""
    try:
        import torch
    except ImportError:
        raise SkippedError("the agents extra is not installed") from None
    torch.set_num_threads(1)
    found = agents.describe(name)
    env_id, settings = found.record.recipe.env_id, {"num_cells": found.num_cells}
    observations = _observations(env_id, **settings)
    agent = agents.load(name, gym.make(env_id, **settings, **found.env_settings))
    mode = baselines.action_mode_of(reference)
    solver = baselines.make_policy(reference, gym.make(env_id, **settings, action_mode=mode))
    solver_s, *agent_s = best_times(
        _one_by_one(solver, observations),
        _one_by_one(agent, observations),
        lambda: agent.predict(observations),
    )
    for size, ours_s in zip((1, _BATCH), agent_s, strict=True):
        detail = f"{duration(ours_s / _BATCH)} against {duration(solver_s / _BATCH)} a decision"
        label = f"{name} / {reference}, batch of {size}"
        yield Figure(label, ours_s / solver_s, detail)


def decisions() -> Iterator[Figure]:
    """`pretrained`, which also chooses V, beside UC in one cell, at the paper's size."""
    yield from _beside("pretrained", "uc")


def power_decisions() -> Iterator[Figure]:
    """The agents that set their own powers, beside the best references that know as much."""
    yield from _beside("pretrained-power", "coordinated")
    yield from _beside("pretrained-cell-power", "leakage")
    yield from _beside("pretrained-joint", "leakage")
    yield from _beside("pretrained-field", "coordinated_expected")
