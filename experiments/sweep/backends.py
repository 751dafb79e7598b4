"""Where tasks run: in this process, on local workers, or on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import islice
from typing import Any

import joblib

from vcell_env.validation import require

_CONNECT_TIMEOUT_S = 10
_QUEUED_TASKS = 2000
_IDLE_WORKER_TIMEOUT_S = 15  # Also how long workers outlive a run that was killed.


class WorkerLostError(RuntimeError):
    """The workers or the scheduler went away mid-run."""


@dataclass(frozen=True)
class Backend:
    """`workers` local processes (default: one per core), or the Dask scheduler at an address."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise ValueError(f"workers={self.workers!r}: must be a whole number, at least 1")
        if self.scheduler is not None:
            if self.workers is not None:
                raise ValueError("give workers or a scheduler, not both: a cluster has its own")
            self._connect().close()  # A wrong address should fail before anything is written.

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple]) -> Generator[Any]:
        """Yield `function(*task)` for each task, in the order in which they finish."""
        if self.scheduler is not None:
            yield from self._map_on_cluster(function, tasks)
        elif (workers := min(self.workers or joblib.cpu_count(), len(tasks))) > 1:
            yield from _map_on_processes(function, tasks, workers)
        else:
            yield from (function(*task) for task in tasks)

    def _connect(self) -> Any:
        distributed = require("distributed", "cluster")
        try:
            return distributed.Client(
                self.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise ValueError(f"no Dask scheduler answers at {self.scheduler}: {error}") from error

    def _map_on_cluster(
        self, function: Callable[..., Any], tasks: Sequence[tuple]
    ) -> Generator[Any]:
        distributed = require("distributed", "cluster")
        lost = (distributed.KilledWorker, distributed.CancelledError)
        with self._connect() as client:
            futures = (client.submit(function, *task, pure=False) for task in tasks)
            finished = distributed.as_completed(islice(futures, _QUEUED_TASKS), loop=client.loop)
            for future in finished:
                try:
                    yield future.result()
                except lost as error:
                    raise WorkerLostError(f"the cluster gave up a task ({error})") from error
                finished.update(list(islice(futures, 1)))


def _map_on_processes(
    function: Callable[..., Any], tasks: Sequence[tuple], workers: int
) -> Generator[Any]:
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, idle_worker_timeout=_IDLE_WORKER_TIMEOUT_S
    ):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(joblib.delayed(function)(*task) for task in tasks)
    except BrokenProcessPool as error:
        raise WorkerLostError("a worker process died: it crashed or ran out of memory") from error
