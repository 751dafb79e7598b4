"""What a POLICY argument stands for: a reference, an agent or a user's own code."""

import hashlib
import inspect
import os
import pickle
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from gymnasium.vector.utils import CloudpickleWrapper

from vcell_env import agents, baselines
from vcell_env.storage import PathLike
from vcell_env.validation import import_callable, unknown_name

BOUND = "search"
"""The reference that sees the whole network at any V: a yardstick, and nobody's rival."""

PolicySpec = PathLike | Callable[..., Any]


@dataclass(frozen=True)
class Policy:
    """A policy, apart from the V that it plays at. Small enough to send to a worker."""

    name: str
    kind: Literal["reference", "agent", "user"]
    source: str
    """What names it from any working folder."""
    factory: Callable[..., Any] | None = None
    """A user's callable that was passed as an object."""
    env_settings: dict[str, Any] = field(default_factory=dict)
    needed_cells: int | None = None
    """The V of an agent that cannot choose one."""
    digest: str | None = None
    curve: list[dict[str, float]] = field(default_factory=list)
    untrained: bool = False
    allow_pickle: bool = False


def split_suffix(spec: PolicySpec) -> tuple[PolicySpec, str | None]:
    """Part "uc@1,5" into the policy and what it says of V."""
    if isinstance(spec, str) and not os.path.exists(spec):
        head, _, suffix = spec.rpartition("@")
        if head and not re.search(r"[/\\]", suffix):
            return head, suffix
    return spec, None


def find_policy(spec: PolicySpec, name: str | None = None, allow_pickle: bool = False) -> Policy:
    """Look `spec` up. A reference or a shipped agent goes before a folder of the same name."""
    if callable(spec):
        module = getattr(spec, "__module__", None) or type(spec).__module__
        own_name = getattr(spec, "__qualname__", type(spec).__name__)
        short_name = own_name.rpartition(".")[2]
        return Policy(
            name or short_name, "user", f"{module}:{own_name}", spec, digest=_digest(spec)
        )
    if not isinstance(spec, str | os.PathLike):
        raise ValueError(
            f"a policy is a name, a path or a callable that takes the environment, not a "
            f"{type(spec).__name__}: pass a model as `lambda env: model`"
        )
    if spec in baselines.POLICIES:
        mode = {"action_mode": baselines.action_mode_of(str(spec))}
        return Policy(name or str(spec), "reference", str(spec), env_settings=mode)
    text, path = os.fspath(spec), Path(spec).expanduser()
    if ":" in text and not path.exists():
        return Policy(name or text, "user", text, digest=_digest(_imported(text)))
    if spec in agents.SHIPPED:
        source = text
    elif text and path.exists():
        source = os.path.abspath(path)
    elif path.suffix or len(path.parts) > 1:
        raise ValueError(f"{text}: no such run folder or file; your own code is module:callable")
    else:
        raise unknown_name("policy", text, [*baselines.POLICIES, *agents.SHIPPED])
    agent = agents.describe(source, allow_pickle=allow_pickle)
    return Policy(
        name or text.rstrip("/") or text,
        "agent",
        source,
        env_settings=dict(agent.env_settings),
        needed_cells=agent.num_cells,
        digest=agent.digest,
        curve=list(agent.curve),
        allow_pickle=allow_pickle,
    )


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


def _digest(factory: Callable[..., Any]) -> str:
    """Changes with the callable's module, or with its code and captured values if it has none."""
    try:
        content = pickle.dumps(CloudpickleWrapper(factory))
    except (pickle.PicklingError, TypeError) as error:
        raise ValueError(f"{factory!r} cannot be sent to a worker: {error}") from error
    module = inspect.getmodule(getattr(factory, "func", factory))
    file = getattr(module, "__file__", None)
    if module and module.__name__ != "__main__" and file and os.path.isfile(file):
        content += Path(file).read_bytes()
    return hashlib.sha256(content).hexdigest()
