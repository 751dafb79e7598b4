"""A row's environment and policy, and the one loop in which any policy plays."""

import random
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from vcell_env import VirtualCellEnv, agents, baselines
from vcell_env.settings import Settings
from vcell_env.validation import import_callable

from .plan import Entry

_SHARED_GENERATORS = threading.RLock()  # A Dask worker may have several threads.

Decide = Callable[[np.ndarray], Any]
"""From an observation to an action."""


class NotAPolicyError(ValueError):
    """A user's callable returned something that cannot play."""


class Step(NamedTuple):
    """What one decision earned, and how long it took."""

    reward: float
    info: dict[str, Any]
    decision_time_s: float


def env_changes(entry: Entry) -> dict[str, Any]:
    """What the entry's environment lays over the scenario."""
    if entry.policy.kind != "reference" and isinstance(entry.cells, int):
        return entry.policy.env_settings | {"num_cells": entry.cells}
    return entry.policy.env_settings


def make_env(settings: Settings, entry: Entry) -> VirtualCellEnv:
    """The environment that the entry plays in."""
    return VirtualCellEnv(settings.replace(**env_changes(entry)))


def make_player(entry: Entry, env: VirtualCellEnv) -> Decide:
    """The entry's policy for `env`."""
    policy = entry.policy
    made: Any
    if policy.kind == "reference":
        made = baselines.make_policy(policy.source, env, num_cells=entry.cells)
    elif policy.kind == "agent":
        made = agents.load(
            policy.source, env, untrained=policy.untrained, allow_pickle=policy.allow_pickle
        )
    else:
        made = (policy.factory or import_callable(policy.source))(env)
    if hasattr(made, "predict"):
        return lambda observation: made.predict(observation, deterministic=True)[0]
    if not callable(made):
        raise NotAPolicyError(
            f"{policy.name} is called with the environment, and must return an object with "
            f"predict or a function of the observation, not {type(made).__name__}"
        )
    return made


def play(
    entry: Entry, env: VirtualCellEnv, decide: Decide, seed: int, steps: int
) -> Iterator[Step]:
    """The first `steps` steps of the episode of `seed`."""
    observation, _ = env.reset(seed=seed)
    # The channels keep their generator to themselves. The public setter would forget the seed.
    env._np_random = env.np_random.spawn(1)[0]
    for step in range(steps):
        channels = env.simulator.channels
        started = time.perf_counter()
        action = decide(observation)
        elapsed_s = time.perf_counter() - started
        if env.simulator.steps != step or env.simulator.channels is not channels:
            raise RuntimeError("the policy stepped or reset the environment: use a deepcopy of it")
        observation, reward, _, _, info = env.step(action)
        if entry.policy.kind != "reference":  # A reference has solved its powers already.
            elapsed_s += env.power_stage_s
        yield Step(reward, info, elapsed_s)


@contextmanager
def seeded(env: VirtualCellEnv, seed: int) -> Iterator[None]:
    """Seed the shared generators that a user's policy may draw on, and put them back after."""
    # Not the seed itself, whose stream the channels are drawn from.
    own_seed = int(np.random.SeedSequence([seed, 1]).generate_state(1)[0])
    generators: list[tuple[Any, Any, Any]] = [
        (random.getstate, random.seed, random.setstate),
        (np.random.get_state, np.random.seed, np.random.set_state),
    ]
    if torch := sys.modules.get("torch"):
        own = torch.default_generator
        generators.append((own.get_state, own.manual_seed, own.set_state))
    env.action_space.seed(own_seed)
    with _SHARED_GENERATORS, ExitStack() as restoring:
        for get_state, reseed, set_state in generators:
            restoring.callback(set_state, get_state())
            reseed(own_seed)
        yield
