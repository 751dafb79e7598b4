"""Timing rivals fairly, and the figures that result."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

EPISODE_STEPS = 20


class SkippedError(Exception):
    """This machine lacks something that a benchmark needs."""


class Figure(NamedTuple):
    """A measured value, with its target if it has one."""

    label: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "x"

    @property
    def is_missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return too_low or (self.at_most is not None and self.value > self.at_most)


def best_times(
    *jobs: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each job's least seconds. They take turns, so that a busy spell slows them all."""
    times_s = np.empty((repeats + 1, len(jobs)))
    for repeat, index in np.ndindex(times_s.shape):
        started = clock()
        jobs[index]()
        times_s[repeat, index] = clock() - started
    return times_s[1:].min(axis=0).tolist()  # The first turn compiles.


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def speedup(label: str, ours_s: float, theirs_s: float, at_least: float | None = None) -> Figure:
    return Figure(
        label, theirs_s / ours_s, f"{duration(ours_s)} against {duration(theirs_s)}", at_least
    )


def random_actions(env: Any, count: int = EPISODE_STEPS) -> list[Any]:
    env.action_space.seed(0)
    return [env.action_space.sample() for _ in range(count)]


def episodes(env: Any, actions: Sequence[Any], seeds: Sequence[int] = (0,)) -> Callable[[], None]:
    """A job that resets to each seed and plays all the actions."""

    def play() -> None:
        for seed in seeds:
            env.reset(seed=seed)
            for action in actions:
                env.step(action)

    return play
