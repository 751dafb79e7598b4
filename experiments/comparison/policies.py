"""What a POLICY argument stands for: a reference, an agent, or a user's own model or code."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

from vcell_env import VirtualCellEnv, agents, baselines, digests
from vcell_env.agents.foreign import is_model
from vcell_env.settings import Settings
from vcell_env.storage import PathLike
from vcell_env.validation import check_name, import_callable, unknown_name

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from vcell_env.agents.foreign.model import ForeignModel

BOUND = "search"
"""The reference that sees the whole network at any V: a yardstick, and nobody's rival."""
WARM_UP_SEED = 0
_LIVE_MODEL = "<a model in memory>"

PolicySpec: TypeAlias = Union[PathLike, Callable[..., Any], "BaseAlgorithm"]


@dataclass(frozen=True)
class Policy:
    """A policy, apart from the V that it plays at. It can be sent to a worker.

    Attributes:
        name: What its results are stored under.
        source: What names it from any working folder.
        factory: A user's callable that was passed as an object.
        env_settings: What its environment lays over the scenario.
        needed_cells: The V of an agent or model that cannot choose one.
        knowledge: The most that it sees, as one of `KNOWLEDGE_LEVELS`.
        is_held: Whether a user's code is shown no more than that, cell by cell.
        shown: For a model, or code that returns one, the level of what it observes.
    """

    name: str
    kind: Literal["reference", "agent", "model", "user"]
    source: str
    factory: Callable[..., Any] | None = None
    model: "ForeignModel | None" = None
    env_settings: dict[str, Any] = field(default_factory=dict)
    needed_cells: int | None = None
    knowledge: str = "network"
    note: str = ""
    digest: str | None = None
    curve: list[dict[str, float]] = field(default_factory=list)
    untrained: bool = False
    allow_pickle: bool = False
    is_held: bool = False
    shown: str | None = None

    def __post_init__(self) -> None:
        try:
            check_name("level of knowledge", self.knowledge, baselines.KNOWLEDGE_LEVELS)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from error

    @property
    def is_on_trust(self) -> bool:
        """Whether it was shown more than its owner says that it uses."""
        is_checked = self.is_held or self.kind in ("reference", "agent")
        return not is_checked and knows_more(self.shown or "network", self.knowledge)


def split_suffix(spec: Any) -> tuple[Any, str | None]:
    """Part "uc@1,5" into the policy and what it says of V."""
    if isinstance(spec, str) and not os.path.exists(spec):
        head, _, suffix = spec.rpartition("@")
        if head and not re.search(r"[/\\]", suffix):
            return head, suffix
    return spec, None


def find_policy(
    spec: Any, settings: Settings, name: str | None = None, allow_pickle: bool = False
) -> Policy:
    """Look `spec` up. A reference or a shipped agent goes before a folder of the same name."""
    if is_model(spec):
        return _live_model(spec, name or type(spec).__name__)
    if callable(spec):
        module = getattr(spec, "__module__", None) or type(spec).__module__
        own_name = getattr(spec, "__qualname__", type(spec).__name__)
        policy = Policy(name or own_name.rpartition(".")[2], "user", f"{module}:{own_name}", spec)
        return _users_code(policy, spec, settings)
    if not isinstance(spec, str | os.PathLike):
        raise ValueError(
            "a policy is a name, a path, a Stable-Baselines3 model or a callable that takes the "
            f"environment, not a {type(spec).__name__}: pass any other as `lambda env: policy`"
        )
    text, path = os.fspath(spec), Path(spec).expanduser()
    if spec in baselines.POLICIES:
        mode, level = baselines.action_mode_of(text), baselines.knowledge_of(text)
        return Policy(
            name or text, "reference", text, env_settings={"action_mode": mode}, knowledge=level
        )
    if text == _LIVE_MODEL:
        raise ValueError(f"{name} was a model in memory: repeat that run from Python")
    if ":" in text and not path.exists():
        return _users_code(Policy(name or text, "user", text), _imported(text), settings)
    if spec in agents.SHIPPED:
        return _stored(name or text, text, allow_pickle)
    if text and path.exists():
        return _stored(name or text.rstrip("/") or text, os.path.abspath(path), allow_pickle)
    if path.suffix or len(path.parts) > 1:
        raise ValueError(f"{text}: no such run folder or file; your own code is module:callable")
    raise unknown_name("policy", text, [*baselines.POLICIES, *agents.SHIPPED])


def short_labels(sources: dict[str, str]) -> dict[str, str]:
    """What reports call each name: a path by its last part, or by as many as tell it apart."""

    def ending(name: str, parts: int) -> str:
        is_path = os.path.abspath(os.path.expanduser(name)) == sources[name]
        return "/".join(Path(sources[name]).parts[-parts:]) if is_path else name

    def label(name: str) -> str:
        for parts in range(1, len(Path(sources[name]).parts)):
            if ending(name, parts) not in (ending(each, parts) for each in sources.keys() - {name}):
                return ending(name, parts)
        return name

    return {name: label(name) for name in sources}


def most_knowledge(levels: Sequence[str]) -> str:
    """The highest of `levels`."""
    return max(levels, key=baselines.KNOWLEDGE_LEVELS.index)


def knows_more(level: str, than: str) -> bool:
    """Whether `level` lies above `than`."""
    return most_knowledge([than, level]) != than


def _stored(name: str, source: str, allow_pickle: bool) -> Policy:
    agent = agents.describe(source, allow_pickle=allow_pickle)
    if agent.record is None:
        from vcell_env.agents.runs.zips import read_model

        model = read_model(agent.path, with_statistics=True)
        policy = Policy(name, "model", source, model=model, digest=object_digest(model.identity()))
        return _as_model(policy, model)
    return Policy(
        name,
        "agent",
        source,
        env_settings=dict(agent.env_settings),
        needed_cells=agent.num_cells,
        knowledge=agent.knowledge,
        note=agent.note,
        digest=agent.digest,
        curve=list(agent.curve),
        allow_pickle=allow_pickle,
    )


def _live_model(live: "BaseAlgorithm", name: str) -> Policy:
    from vcell_env.agents.foreign.live import read_live

    try:
        model = read_live(live)
        digest = object_digest(model.identity())
        return _as_model(Policy(name, "model", _LIVE_MODEL, model=model, digest=digest), model)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _as_model(policy: Policy, model: "ForeignModel") -> Policy:
    return replace(
        policy,
        env_settings=dict(model.env_settings),
        needed_cells=model.num_cells,
        knowledge=model.stated_knowledge or model.shown_knowledge,
        shown=model.shown_knowledge,
        note=model.note,
    )


def _users_code(policy: Policy, factory: Callable[..., Any], settings: Settings) -> Policy:
    """Add what the callable states of itself, and what a first call shows."""
    mode = getattr(factory, "action_mode", None)
    changes = {"action_mode": mode} if mode else {}
    policy = replace(policy, env_settings=changes, digest=object_digest(factory))
    env = VirtualCellEnv(settings.replace(**changes))
    env.reset(seed=WARM_UP_SEED)
    try:
        made = factory(env)
    except (Exception, SystemExit):
        made = None  # The sweep reports it, with its seeds.
    if is_model(made):
        found = _live_model(made, policy.name)
        assert found.model
        policy = _as_model(policy, found.model)
        policy = replace(policy, digest=object_digest([policy.digest, found.digest]))
    stated = getattr(factory, "knowledge", None) or getattr(made, "knowledge", None)
    return replace(policy, knowledge=stated or policy.knowledge)


def _imported(target: str) -> Callable[..., Any]:
    module, _, attribute = target.rpartition(":")
    if module.endswith(".py"):
        raise ValueError(
            f"{target}: name the module and not its file, as {Path(module).stem}:{attribute}, "
            "from the folder that holds it"
        )
    try:
        return import_callable(target)
    except ValueError:
        raise
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {target!r}: {type(error).__name__}: {error}") from error


def object_digest(thing: object) -> str:
    """The digest of anything that may hold a live model."""
    return digests.object_digest(thing, _model_parts)


def _model_parts(thing: Any) -> list[Any] | None:
    if not is_model(thing):
        return None
    from vcell_env.agents.foreign.live import surroundings_of

    found = surroundings_of(thing)
    wrappers: Any = found.wrappers and found.wrappers.identity
    return [type(thing), thing.policy, found._replace(wrappers=wrappers)]
