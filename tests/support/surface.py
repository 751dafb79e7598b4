"""What a program can rely on, as plain data. Run it in a release to write that release's fixture:

python tests/support/surface.py > tests/fixtures/release_VERSION.json
"""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module

import gymnasium as gym
import numpy as np
import pydantic

import vcell_env
from vcell_env import agents, baselines
from vcell_env.experiments.cli import main
from vcell_env.presets import preset_names

PACKAGES = ("", ".baselines", ".agents", ".experiments", ".viewer")
SMALL = {"num_bs": 4, "num_users": 16, "num_bands": 2, "area_side_m": 600.0}
MOVING = {"speed_m_per_s": 20.0, "doppler_hz": 10.0, "csi_delay_steps": 2}
PRICED = {"coordination_price": 0.01, "reclustering_price": 0.1}
SCENARIOS = [
    SMALL | {"action_mode": mode} | more
    for mode in ("schedule", "links", "power", "allocation")
    for more in ({}, {"objective": "proportional_fair"} | MOVING | PRICED)
] + [{}, {"affiliation": "closest", "clustering": "kmeans", "shadowing_per_band": True}]
SCENARIOS += [
    SMALL | {"env_id": f"VirtualCell{name}-v0"} | more
    for name, more in (
        ("Field", {"num_cells": 4}),
        ("Joint", {"max_sinr_db": 22.0, "coherence_symbols": 40}),
        ("Cluster", MOVING | PRICED),
        ("Merge", MOVING | PRICED),
    )
]


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _members(cls):
    """A class's public members that this project defines."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("vcell_env")]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    return {name: getattr(cls, name) for name in sorted(names)}


def public_names():
    """Each public name and method, with its parameters if it has any."""
    found = {}
    for package in PACKAGES:
        module = import_module(f"vcell_env{package}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"vcell_env{package}:{name}"
            is_model = inspect.isclass(thing) and issubclass(thing, pydantic.BaseModel | Warning)
            found[path] = parameters(thing) if callable(thing) and not is_model else None
            for member, value in (_members(thing) if inspect.isclass(thing) else {}).items():
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                found[f"{path}.{member}"] = parameters(value) if is_method else None
    return found


def _help(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*words, "--help"])
    return text.getvalue()


def choices():
    """The names that a program may pass."""
    commands = re.findall(r"^    (\w+) ", _help(), re.M)
    return {
        "ids": [name for name in gym.registry if name.startswith("VirtualCell")],
        "policies": list(baselines.POLICIES),
        "agents": list(agents.SHIPPED),
        "scenarios": preset_names("scenarios"),
        "training": preset_names("training"),
    } | {
        f"vcell {command}": sorted(set(re.findall(r"(?<![\w-])--[a-z-]*[a-z]", _help(command))))
        for command in commands
    }


def episode(settings):
    """The spaces, and each step's reward and a fingerprint of its observation."""
    keywords, rng = dict(settings), np.random.default_rng(0)
    env = gym.make(keywords.pop("env_id", "VirtualCell-v0"), **keywords)
    observation, _ = env.reset(seed=7)
    space, probe = env.action_space, rng.random(len(observation))
    numbers = [
        np.prod(space.shape),
        env.observation_space.low @ probe,
        env.observation_space.high @ probe,
    ]
    for _ in range(4):
        level = rng.random(space.shape)
        counts = getattr(space, "nvec", getattr(space, "n", None))
        action = 2 * level - 1 if counts is None else np.int64(level * counts)
        observation, reward, *_ = env.step(action)
        numbers += [reward, observation @ probe]
    return [float(number) for number in numbers]


if __name__ == "__main__":
    surface = {
        "names": public_names(),
        "choices": choices(),
        "settings": vcell_env.Settings().to_json(),
        "episodes": [[settings, episode(settings)] for settings in SCENARIOS],
    }
    lines = []
    for section, entries in surface.items():
        is_list = isinstance(entries, list)
        rows = (
            map(json.dumps, entries)
            if is_list
            else (json.dumps(dict([e]))[1:-1] for e in entries.items())
        )
        opening, closing = "[]" if is_list else "{}"
        lines.append(f'"{section}": {opening}\n  ' + ",\n  ".join(rows) + f"\n{closing}")
    print("{" + ",\n".join(lines) + "}")
