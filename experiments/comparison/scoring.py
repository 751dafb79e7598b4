"""What is computed and stored for each seed of a comparison."""

import math
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import vcell_env
from vcell_env import VirtualCellEnv
from vcell_env.agents.threads import one_torch_thread
from vcell_env.settings import Settings

from ..statistics import jain_index
from ..sweep.records import Results
from .plan import Entry
from .players import (
    Decide,
    NotAPolicyError,
    Step,
    env_changes,
    make_env,
    make_player,
    play,
    seeded,
)

LEVELS_PER_DECADE = 50
"""Users' rates are stored as whole steps of 4.7% above 1 bit/s; lower rates count as none."""
_KEPT_GAINS = 500_000  # Beyond this, environments are made again and not all kept in memory.
_WARM_UP_SEED = 0
_OWN_FOLDERS = (Path(vcell_env.__file__).parent, Path(__file__).parents[1])


class ComparisonScorer:
    """Plays the named entries on one seed. No result depends on what was played before it."""

    def __init__(self, settings: Settings, entries: Sequence[Entry], working_folder: str) -> None:
        if working_folder not in sys.path:  # Where a worker finds the user's modules.
            sys.path.append(working_folder)
        self._settings = settings
        self._entries = {entry.label: entry for entry in entries}
        self._steps = settings.episode_steps if settings.is_sequential else 1
        self._envs: dict[str, VirtualCellEnv] = {}
        self._players: dict[str, Decide] = {}
        self._warm: set[str] = set()

    def check(self) -> None:
        """Raise if a policy does not fit the scenario, before any of them plays."""
        for entry in self._entries.values():
            env = self._env(entry)
            if entry.policy.kind != "user":
                self._player(entry, env)
                continue
            env.reset(seed=_WARM_UP_SEED)
            try:
                make_player(entry, env)
            except NotAPolicyError:
                raise
            except (Exception, SystemExit):
                continue  # The sweep reports it, with its seeds.

    def __call__(self, seed: int, labels: Sequence[str]) -> Results:
        return {label: self._score(self._entries[label], seed) for label in labels}

    def _score(self, entry: Entry, seed: int) -> dict[str, Any]:
        env = self._env(entry)
        if entry.policy.name not in self._warm:  # Loading compiled code is no part of a decision.
            self._warm.add(entry.policy.name)
            with suppress(Exception, SystemExit):
                self._play(entry, env, _WARM_UP_SEED, 1)
        try:
            return _summary(self._play(entry, env, seed, self._steps))
        except (Exception, SystemExit) as error:
            return {"error": _describe(error)}

    def _play(self, entry: Entry, env: VirtualCellEnv, seed: int, steps: int) -> list[Step]:
        if entry.policy.kind != "user":
            decide = self._player(entry, env)
            with one_torch_thread():
                return list(play(entry, env, decide, seed, steps))
        # A user's policy may keep state, so each seed gets a new one.
        env.reset(seed=seed)
        with seeded(env, seed), one_torch_thread():
            return list(play(entry, env, make_player(entry, env), seed, steps))

    def _env(self, entry: Entry) -> VirtualCellEnv:
        # A user's code may alter its environment, so it shares it with nobody.
        owner = entry.policy.name if entry.policy.kind == "user" else None
        key = repr((owner, env_changes(entry)))
        if key not in self._envs:
            kept = sum(math.prod(env.simulator.scenario.shape) for env in self._envs.values())
            if kept > _KEPT_GAINS:  # Entries come in a cycle, so the newest is needed last.
                self._envs.popitem()
                self._players.clear()
            self._envs[key] = make_env(self._settings, entry)
        return self._envs[key]

    def _player(self, entry: Entry, env: VirtualCellEnv) -> Decide:
        if entry.label not in self._players:
            self._players[entry.label] = make_player(entry, env)
        return self._players[entry.label]


def _summary(steps: list[Step]) -> dict[str, Any]:
    def mean(values: Any) -> float:
        return math.fsum(values) / len(steps)

    infos = [step.info for step in steps]
    user_rates_bps = np.mean([info["user_rates_bps"] for info in infos], axis=0)
    levels = LEVELS_PER_DECADE * np.log10(user_rates_bps[user_rates_bps >= 1])
    return {
        "reward": mean(step.reward for step in steps),
        "sum_rate_bps": mean(info["sum_rate_bps"] for info in infos),
        "fairness": jain_index(user_rates_bps),
        "served_share": levels.size / user_rates_bps.size,
        "decision_time_s": mean(step.decision_time_s for step in steps),
        "num_cells": [info["num_cells"] for info in infos],
        "reward_terms": {
            name: mean(info["reward_terms"][name] for info in infos)
            for name in infos[0]["reward_terms"]
        },
        "user_rate_levels": np.rint(levels).astype(int).tolist(),
    }


def _describe(error: BaseException) -> str:
    """One line: the exception, and the last line outside this package that it passed."""
    text = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        is_ours = any(file.is_relative_to(folder) for folder in _OWN_FOLDERS)
        if not is_ours and "site-packages" not in file.parts:
            return f"{text} ({file.name}, line {frame.lineno})"
    return text
