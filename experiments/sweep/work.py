"""What a sweep computes, here or on a worker."""

import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from .records import Results
from .sending import pack, unpack

SLICE_S = 0.5
"""A task reports once it has worked this long, so that slow results are stored one by one."""

Scorer = Callable[[int, Sequence[str]], Iterator[Results]]
"""Computes the named results of one seed in order, and yields them as soon as it has them."""

_worker = threading.local()


class Task(NamedTuple):
    """Some results of one seed."""

    seed: int
    names: Sequence[str]


class Done(NamedTuple):
    """What a task achieved in its slice of time."""

    seed: int
    results: Results
    left: list[str]
    seconds: dict[str, float]  # by result
    warnings: list[str]


class Work:
    """A scorer, here and on workers.

    Args:
        make_scorer: Called once in each process.
        is_plain: Whether it runs only this project's NumPy code, which is safe to fork.
        peak_bytes: The most that a scorer allocates.
    """

    def __init__(self, make_scorer: Callable[[], Any], is_plain: bool, peak_bytes: int) -> None:
        self.make_scorer, self.is_plain, self.peak_bytes = make_scorer, is_plain, peak_bytes
        self.key = uuid.uuid4().hex

    @cached_property
    def pickled(self) -> bytes:
        """`make_scorer` for a worker."""
        return pack(self.make_scorer)

    def scorer(self) -> Any:
        """This process's scorer, which forked workers inherit."""
        return _scorer(self.key, self.make_scorer)

    def release(self) -> None:
        """Free this process's scorer."""
        vars(_worker).clear()


def run_task(key: str, make_scorer: Callable[[], Scorer] | bytes, task: Task) -> Done:
    """Work on `task` for one slice of time, and send any warnings home with the results."""
    results: Results = {}
    seconds: dict[str, float] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        scorer = _scorer(key, make_scorer)
        started = last = time.perf_counter()
        for some in scorer(task.seed, task.names):
            now = time.perf_counter()
            results |= some
            seconds |= dict.fromkeys(some, (now - last) / len(some))
            if (last := now) - started > SLICE_S:
                break
    left = [name for name in task.names if name not in results]
    messages = list(dict.fromkeys(str(each.message) for each in caught))
    return Done(task.seed, results, left, seconds, messages)


def _scorer(key: str, make: Callable[[], Scorer] | bytes) -> Scorer:
    if getattr(_worker, "key", None) != key:
        vars(_worker).clear()  # The last scorer goes before the next takes its memory.
        _worker.scorer = (unpack(make) if isinstance(make, bytes) else make)()
        _worker.key = key
    return _worker.scorer
