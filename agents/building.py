"""From a recipe to a role, a policy and an algorithm."""

import inspect
from typing import Any

import gymnasium as gym
import torch
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from vcell_env.validation import check_name

from .count_policy import CellCountPolicy
from .graph_policy import GraphPolicy
from .group_ppo import GroupPPO
from .reader import policy_kwargs
from .recipe import Recipe
from .roles import CellCountRole, PerCellRole, Role
from .vec_env import VirtualCellVecEnv

ALGORITHMS: dict[str, Any] = {"group_ppo": GroupPPO, "ppo": PPO, "a2c": A2C, "sac": SAC, "dqn": DQN}
_SET_BY_RECIPE = {"self", "args", "kwargs", "env", "policy", "policy_kwargs", "seed", "use_sde"}
_SET_BY_RECIPE |= {"learning_rate", "tensorboard_log", "_init_setup_model"}
_GROUP_PPO_USES = {"n_steps", "n_epochs", "clip_range", "ent_coef", "max_grad_norm", "device"}


class Standardize(BaseFeaturesExtractor):
    """Centres and scales observations. The statistics are buffers, so they travel as weights."""

    mean: torch.Tensor
    spread: torch.Tensor

    def __init__(self, observation_space: gym.spaces.Box) -> None:
        size = observation_space.shape[0]
        super().__init__(observation_space, size)
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("spread", torch.ones(size))

    def fit(self, observations: torch.Tensor) -> None:
        self.mean.copy_(observations.mean(dim=0))
        self.spread.copy_(observations.std(dim=0).clamp(min=0.05))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations - self.mean) / self.spread


def make_role(recipe: Recipe, env: Any) -> Role:
    if recipe.role == "cell_count":
        return CellCountRole(env, recipe.scheme)
    return PerCellRole(env, recipe.leakage) if recipe.role == "per_cell" else Role(env)


def policy_of(recipe: Recipe, role: Role) -> tuple[Any, dict[str, Any]]:
    """The policy's class and keywords."""
    if recipe.policy == "graph":
        return CellCountPolicy if recipe.algorithm == "dqn" else GraphPolicy, policy_kwargs(role)
    kwargs: dict[str, Any] = {"net_arch": list(recipe.net_arch)}
    if recipe.normalize:
        kwargs["features_extractor_class"] = Standardize
    return ALGORITHMS[recipe.algorithm].policy_aliases["MlpPolicy"], kwargs


def make_model(recipe: Recipe, env: VirtualCellVecEnv) -> BaseAlgorithm:
    algorithm = ALGORITHMS[recipe.algorithm]
    known = {*inspect.signature(algorithm).parameters}
    known |= _GROUP_PPO_USES if algorithm is GroupPPO else set()
    for name in recipe.hyperparameters:
        check_name(f"hyperparameter of {recipe.algorithm}", name, sorted(known - _SET_BY_RECIPE))
    if algorithm is SAC and not isinstance(env.action_space, gym.spaces.Box):
        raise ValueError("sac needs action_mode='power' or 'allocation'")
    policy, kwargs = policy_of(recipe, env.role)
    options = {"device": "cpu", "learning_rate": recipe.learning_rate} | recipe.hyperparameters
    try:
        return algorithm(policy, env, policy_kwargs=kwargs, seed=recipe.seed, **options)
    except (AssertionError, TypeError) as error:
        raise ValueError(f"{recipe.algorithm} refuses its hyperparameters: {error}") from error
