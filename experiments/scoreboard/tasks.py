"""The suite's tasks: small frozen files, and the shipped agents that belong to each."""

import os
from collections.abc import Iterable
from typing import Annotated, Any, Self

import pydantic
from pydantic import Field, NonNegativeInt, PositiveInt

from vcell_env import agents, baselines
from vcell_env.presets import find_config, preset_names, read_toml
from vcell_env.settings import Settings, load_settings, with_files_under
from vcell_env.storage import PathLike
from vcell_env.validation import Validated, check_name, one_of, unknown_name

from ..comparison.policies import knows_more, split_suffix
from ..sweep.manifest import PART_NAME

_FOLDER = "suite"

Tasks = PathLike | Iterable[PathLike]


class Task(Validated):
    """The content of a task's file, under that file's name. docs/suite.md describes each entry."""

    name: Annotated[str, Field(pattern=PART_NAME)]
    version: NonNegativeInt
    place: int = 0
    description: str
    env_id: str = "VirtualCell-v0"
    config: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    knowledge: Annotated[str, one_of("level of knowledge", baselines.KNOWLEDGE_LEVELS)]
    first_seed: NonNegativeInt
    realizations: PositiveInt
    cells: str
    references: Annotated[tuple[str, ...], Field(min_length=1)]
    best_known: tuple[str, ...] = ()
    floor: str | None = None

    @pydantic.model_validator(mode="after")
    def _check_references(self) -> Self:
        for name in self.references:
            check_name("reference", name, baselines.POLICIES)
            if knows_more(baselines.knowledge_of(name), self.knowledge):
                raise ValueError(f"the reference {name!r} knows more than {self.knowledge!r}")
        return self

    @property
    def id(self) -> str:
        """What a paper cites, as in "paper-v1"."""
        return f"{self.name}-v{self.version}"

    def scenario(self) -> Settings:
        """The settings that every policy plays under."""
        return load_settings(self.config, env_id=self.env_id, **self.settings)

    def at_its_cells(self, spec: Any) -> Any:
        """`spec`, or if it is a reference with no V of its own, that reference at the task's."""
        is_bare_reference = isinstance(spec, str) and spec in baselines.POLICIES
        return f"{spec}@{self.cells}" if is_bare_reference else spec

    def shipped_agents(self) -> list[str]:
        """Those that were trained for its reward and receiver, and that need no other V."""
        own, found = self.scenario(), []
        for name in agents.SHIPPED:
            agent = agents.describe(name)
            assert agent.record
            trained = Settings.parse(agent.record.settings)
            is_alike = (trained.reward, trained.decoding) == (own.reward, own.decoding)
            if is_alike and (own.num_cells or not agent.num_cells):
                found.append(name)
        return found

    def yardsticks(self) -> dict[str, str]:
        """The policies of `best_known`, by name."""
        return {split_suffix(spec)[0]: self.at_its_cells(spec) for spec in self.best_known}


def read_tasks(asked: Tasks | None) -> list[Task]:
    """Tasks by name or by the path of a TOML file; by default the whole suite, in its order."""
    if asked is None:
        return sorted(map(_read_task, preset_names(_FOLDER)), key=lambda task: task.place)
    if isinstance(asked, str):
        asked = [word.strip() for word in asked.split(",")]
    tasks = [_read_task(each) for each in ([asked] if isinstance(asked, os.PathLike) else asked)]
    names = [task.name for task in tasks]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"tasks must name at least one task, and each only once, not {names}")
    return tasks


def _read_task(source: PathLike) -> Task:
    known = preset_names(_FOLDER)
    if source not in known and isinstance(source, str) and not source.lower().endswith(".toml"):
        raise unknown_name("task", source, known)
    path = find_config(_FOLDER, source)
    table = read_toml(path)
    if isinstance(table.get("settings"), dict):
        under = with_files_under(path.absolute().parent, table["settings"]).items()
        table["settings"] = {n: str(v) if isinstance(v, os.PathLike) else v for n, v in under}
    if isinstance(table.get("cells"), int):
        table["cells"] = str(table["cells"])
    try:
        task = Task.parse({"name": path.stem} | table)
        task.scenario()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    return task
