"""A model with everything that lay between it and the simulator, ready for another environment."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from vcell_env import VirtualCellEnv
from vcell_env.environment import cells_around, find_simulator
from vcell_env.network import Shape
from vcell_env.wrapping import Origin, Signature

from ..networks.reader import AnySize
from ..networks.weights import build_policy
from .filters import Filter, Normalize, Stack
from .spaces import action_settings, in_words, shape_of, stacked_frames
from .wrappers import Wrappers

_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_NO_KEYWORDS = ("observation_space", "action_space", "lr_schedule")
WAY_TO_GIVE = (
    "pass the model loaded with an environment that is wrapped as in training, as in "
    "PPO.load(path, env=wrapped); for the command, return it from a module:callable"
)


@dataclass(frozen=True)
class ForeignModel:
    """Anyone's model.

    Attributes:
        predictor: A Stable-Baselines3 model, or only its policy.
        policy_kwargs: The keywords that its policy was built with.
        origin, signature: What its environment and this project's wrapper say of themselves.
        wrappers: Any other wrappers of a single environment.
        filters: The wrappers of the `VecEnv`, from the inside out.
        stated_knowledge: The level that its owner gave it, as the attribute `knowledge`.
        doubt: A sentence on what it may have been trained behind, and now plays without.
    """

    predictor: Any
    policy_kwargs: dict[str, Any]
    origin: Origin | None = None
    signature: Signature | None = None
    wrappers: Wrappers | None = None
    filters: tuple[Filter, ...] = ()
    stated_knowledge: str | None = None
    doubt: str = ""
    _resized: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def policy(self) -> Any:
        """The torch module."""
        return getattr(self.predictor, "policy", self.predictor)

    @property
    def shape(self) -> Shape | None:
        """The numbers of users, BSs and bands that it was trained with, if they can be told."""
        return self.origin.shape if self.origin else shape_of(self.predictor.observation_space)

    @property
    def leakage(self) -> bool | None:
        """None for a central model; for one per cell, whether it sees its users' leakage."""
        return self.origin.leakage if self.origin else None

    @cached_property
    def env_settings(self) -> dict[str, Any]:
        """How it acts, as settings of its environment. They are never its physics."""
        if self.signature:
            return self.signature.settings
        found = action_settings(self.predictor.action_space, self.shape) if self.shape else None
        if found is None and not self.wrappers:
            raise ValueError(
                f"its spaces are not those of a vcell-env environment: if a wrapper made them, "
                f"{WAY_TO_GIVE}"
            )
        return found or {}

    @property
    def num_cells(self) -> int | None:
        """The V that it was trained at, unless it chose V."""
        source = self.signature or self.origin
        return source.num_cells if source else None

    @property
    def shown_knowledge(self) -> str:
        """The level of knowledge of what it observes."""
        return {None: "network", True: "leakage", False: "cell"}[self.leakage]

    @property
    def note(self) -> str:
        """What reports should say of it; often nothing."""
        return f"{self.signature.note if self.signature else ''} {self.doubt}".strip()

    def identity(self) -> Any:
        """All that decides its actions, for a digest."""
        wrappers = self.wrappers and self.wrappers.identity
        # The whole policy, as its weights may lie outside its `state_dict`. And a model with a
        # `predict` of its own may keep them anywhere.
        is_stock = self.predictor.predict.__module__.startswith(_LIBRARIES)
        holder = self.policy if is_stock or self.predictor is self.policy else vars(self.predictor)
        own = type(self.predictor), self.policy_kwargs, holder
        return own, self.origin, self.signature, wrappers, self.filters

    def start(self, env: VirtualCellEnv) -> tuple[Any, Callable[[Any], Any]]:
        """Get ready for one episode in `env`, or raise a ValueError that says why it cannot.

        Returns:
            `env` in the model's wrappers, and the function from their observations to actions.
        """
        outer = self._wrapped(env)
        if self.leakage is None:
            observations, actions, count = outer.observation_space, outer.action_space, 1
        else:
            first, count = outer.possible_agents[0], len(outer.possible_agents)
            observations, actions = outer.observation_space(first), outer.action_space(first)
        applied, seen = [], observations
        for each in self._filters_for(observations):
            applied.append(each.start(seen, count))
            seen = each.space(seen)
        predict = _Episode(self.fitted(outer, seen, actions), outer, count)

        def decide(observation: Any) -> Any:
            """One environment, or the cells of one, as the batch that a `VecEnv` would give."""
            agents = None if self.leakage is None else outer.possible_agents
            each = [observation[agent] for agent in agents] if agents else [observation]
            empty: Any = create_empty_array(observations, count)
            batch = concatenate(observations, each, empty)
            for apply in applied:
                batch = apply(batch)
            chosen = predict(batch)
            return dict(zip(agents, chosen, strict=True)) if agents else chosen[0]

        return outer, decide

    def fitted(self, env: Any, observations: gym.Space, actions: gym.Space) -> Any:
        """The predictor for these spaces of `env`: its own, or a copy at their size."""
        simulator, _ = find_simulator(env)
        kind = type(self.policy)
        if issubclass(kind, AnySize):
            own = self.policy._get_constructor_parameters().items()
            keywords = {name: value for name, value in own if name not in _NO_KEYWORDS}
            keywords |= kind.keywords_for(env)
            if (key := repr(keywords)) not in self._resized:
                weights = self.policy.state_dict()
                self._resized[key] = build_policy(kind, observations, actions, keywords, weights)
            return self._resized[key]
        trained, shape = self.predictor, simulator.scenario.shape
        sees_alike = _look_alike(trained.observation_space, observations)
        # Spaces that wrappers brought along are no proof of a fit.
        is_resized = self.shape not in (None, shape) and not (self.signature and sees_alike)
        if self.shape and is_resized:
            users, bss, bands = self.shape
            raise ValueError(
                f"it was trained for {in_words(self.shape)}, and this network has "
                f"{in_words(shape)}: set num_users={users}, num_bs={bss} and num_bands={bands}"
            )
        if not sees_alike:
            raise ValueError(
                f"it was trained to observe {_sized(trained.observation_space)}, and is shown "
                f"{_sized(observations)}: give the objective, prices and decoding that it was "
                f"trained with, or {WAY_TO_GIVE}"
            )
        if trained.action_space != actions:
            raise ValueError(self._action_misfit(simulator.settings.num_cells, actions))
        return trained

    def _wrapped(self, env: VirtualCellEnv) -> Any:
        core: Any = env
        if self.leakage is not None:
            if self.wrappers and env.settings.num_cells != self.num_cells:
                raise ValueError(f"its wrappers were made for num_cells={self.num_cells}")
            core = cells_around(env, self.leakage)
        if self.wrappers:
            return self.wrappers.around(core)
        return self.signature.wrap(core) if self.signature else core

    def _filters_for(self, observations: gym.Space) -> tuple[Filter, ...]:
        """Its filters, with the frame stack that a .zip shows only in its space."""
        frames = stacked_frames(self.predictor.observation_space, observations)
        if not frames or any(isinstance(each, Stack) for each in self.filters):
            return self.filters
        is_inside = any(
            isinstance(each, Normalize) and each.statistics.mean.shape == observations.shape
            for each in self.filters
        )
        return (*self.filters, Stack(frames)) if is_inside else (Stack(frames), *self.filters)

    def _action_misfit(self, num_cells: int | None, actions: gym.Space) -> str:
        trained = self.predictor.action_space
        are_discrete = all(isinstance(s, gym.spaces.MultiDiscrete) for s in (trained, actions))
        if are_discrete and np.array_equal(trained.nvec[1:], actions.nvec[1:]):  # type: ignore[attr-defined]
            if num_cells:
                return f"it was trained to choose V, which num_cells={num_cells} would fix"
            return "it was trained at a fixed V: give that V"
        needs = ", ".join(f"{name}={value!r}" for name, value in self.env_settings.items())
        return f"its actions are not this environment's: it needs {needs}, or else {WAY_TO_GIVE}"


class _Episode:
    """Calls `predict` as Stable-Baselines3's and sb3-contrib's own evaluations do."""

    def __init__(self, predictor: Any, env: Any, count: int) -> None:
        self._predictor, self._state, self._starts = predictor, None, np.ones(count, bool)
        self._masks = None
        if "action_masks" in inspect.signature(predictor.predict).parameters:
            if not (isinstance(env, gym.Env) and env.has_wrapper_attr("action_masks")):
                raise ValueError(f"it needs action masks, and no wrapper gives them: {WAY_TO_GIVE}")
            self._masks = env.get_wrapper_attr("action_masks")

    def __call__(self, batch: Any) -> np.ndarray:
        masks = {"action_masks": np.asarray(self._masks())[None]} if self._masks else {}
        actions, self._state = self._predictor.predict(
            batch, state=self._state, episode_start=self._starts, deterministic=True, **masks
        )
        self._starts = np.zeros_like(self._starts)
        return actions


def _look_alike(trained: Any, shown: Any) -> bool:
    """The same shape and first bound. Later bounds grow with prices, which may change."""
    if isinstance(trained, gym.spaces.Box) and isinstance(shown, gym.spaces.Box):
        return trained.shape == shown.shape and trained.low.flat[0] == shown.low.flat[0]
    return trained == shown


def _sized(space: gym.Space) -> str:
    if isinstance(space, gym.spaces.Box):
        return f"{' × '.join(map(str, space.shape))} numbers from {space.low.flat[0]:g}"
    return f"a {type(space).__name__}"
