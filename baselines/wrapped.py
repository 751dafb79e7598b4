"""What a reference policy does with a wrapper: play its slots, or say why it cannot."""

import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from vcell_env.settings import Settings
from vcell_env.slots import PowerPass, SchedulePass, observation_space

SlotRule = Callable[[np.ndarray, int], np.ndarray]
"""From slots' observations [n, size] and the number of candidates to the slots' actions."""


def _rank_one(observations: np.ndarray, candidates: int) -> np.ndarray:
    return np.ones(len(observations), np.int64)


# By action mode. The other references plan a whole cell at once, which a slot does not show.
_SLOT_RULES: dict[str, dict[str, SlotRule]] = {
    "schedule": {"net_gain": SchedulePass.best_net_gain, "strongest": _rank_one},
    "power": {"net_gain_power": PowerPass.best_net_gain},
}


class SlotPolicy:
    """A reference that decides from one slot's observation, with Stable-Baselines3's `predict`."""

    def __init__(self, name: str, settings: Settings) -> None:
        rules = _SLOT_RULES[settings.action_mode]
        if name not in rules:
            raise ValueError(
                f"{name} cannot play one slot at a time in {settings.action_mode!r} mode, as a "
                f"slot's observation does not show what it plans from: take {' or '.join(rules)}, "
                "or make it for env.unwrapped and step that"
            )
        self.name, self._rule, self._candidates = name, rules[name], settings.candidates
        self.observation_space = observation_space(settings.candidates)

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """The action for one slot's observation, or the actions for a batch, and no state."""
        if np.shape(observation)[-1:] != self.observation_space.shape:
            raise ValueError(
                f"a slot's observation has shape {self.observation_space.shape}, not "
                f"{np.shape(observation)}: for the whole step, make the policy for env.unwrapped"
            )
        actions = self._rule(np.atleast_2d(observation), self._candidates)
        return (actions if np.ndim(observation) > 1 else actions[0]), None


def spaces_of(env: Any) -> tuple[gym.Space, gym.Space]:
    """What one agent of a single, vector or parallel environment observes and does."""
    if isinstance(env, gym.vector.VectorEnv):
        return env.single_observation_space, env.single_action_space
    if callable(env.observation_space):
        first = env.possible_agents[0]
        return env.observation_space(first), env.action_space(first)
    return env.observation_space, env.action_space


def check_plays(name: str, env: Any, observed: gym.Space, chosen: gym.Space) -> None:
    """Raise unless `env` shows what the reference `name` reads, and takes what it gives."""
    observations, actions = spaces_of(env)
    # `ClipAction` lifts the bounds, and passes a legal action on as it is.
    is_clipped = isinstance(actions, gym.spaces.Box) and not actions.is_bounded()
    for what, is_kept in (
        ("observations", _is_alike(observations, observed)),
        ("actions", _is_alike(actions, chosen) or (is_clipped and actions.shape == chosen.shape)),
    ):
        if not is_kept:
            raise ValueError(
                f"{name} cannot play {type(env).__name__}, in which a wrapper has changed the "
                f"{what}: make the policy for the environment inside that wrapper, and step that"
            )
    if getattr(env, "norm_obs", False):  # `VecNormalize` leaves the space as it was.
        warnings.warn(f"{name} reads raw observations: give it get_original_obs()", stacklevel=3)


def _is_alike(space: gym.Space, other: gym.Space) -> bool:
    """Equal, in any precision."""
    if not (isinstance(space, gym.spaces.Box) and isinstance(other, gym.spaces.Box)):
        return space == other
    is_bounded_alike = space.shape == other.shape and np.allclose(space.low, other.low)
    return is_bounded_alike and np.allclose(space.high, other.high)
