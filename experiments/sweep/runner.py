"""The one run loop: find what is missing, compute it, and store each result as it arrives."""

import queue
import sys
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .backends import Backend, in_process
from .progress import Progress
from .records import append_record, read_outcomes
from .work import SLICE_S, Done, Task, Work

_WORTH_NEW_WORKERS_S = 10.0  # They take some 3 s to load the libraries, and 6 s with torch.


def run_sweep(
    folder: Path, work: Work, seeds: range, names: Sequence[str], backend: Backend, progress: bool
) -> None:
    """Complete the records in `folder`: the results `names` for each of `seeds`."""
    tasks = _missing(folder, seeds, names)
    if progress and len(tasks) < len(seeds):
        stored = len(seeds) - len(tasks)
        print(f"Resuming: {stored} of {len(seeds)} realizations are stored.", file=sys.stderr)
    with ExitStack() as stack:
        stack.callback(work.release)
        if not tasks:
            return
        work.scorer().warm_up()  # Compiles here and once, so that workers find the kernels ready.
        is_on_trial = backend.is_slow_to_start(work)
        pool = (
            in_process(work) if is_on_trial else stack.enter_context(backend.pool(work, len(tasks)))
        )
        shown = stack.enter_context(Progress(tasks, len(seeds) * len(names), progress))
        finished: queue.SimpleQueue[Future[Done]] = queue.SimpleQueue()
        running = 0
        while tasks or running:
            shown.workers = pool.size
            while tasks and running < pool.capacity:
                pool.submit(tasks.popleft()).add_done_callback(finished.put)
                running += 1
            done = _next(finished).result()
            running -= 1
            append_record(folder, done.seed, done.results)
            shown.advance(done.seconds)
            for message in done.warnings:
                warnings.warn(message, stacklevel=2)
            if done.left:
                tasks.appendleft(Task(done.seed, done.left))
            if (
                is_on_trial
                and shown.elapsed_s > SLICE_S
                and shown.work_left_s > _WORTH_NEW_WORKERS_S
            ):
                is_on_trial, pool = False, stack.enter_context(backend.pool(work, len(tasks)))


def _missing(folder: Path, seeds: range, names: Sequence[str]) -> deque[Task]:
    """What has no result yet, or only an error."""
    outcomes = read_outcomes(folder)
    tasks = (
        Task(seed, [name for name in names if outcomes.get((seed, name), "absent")])
        for seed in seeds
    )
    return deque(task for task in tasks if task.names)


def _next(finished: "queue.SimpleQueue[Future[Done]]") -> "Future[Done]":
    while True:  # On Windows, Ctrl-C cannot break an endless wait.
        with suppress(queue.Empty):
            return finished.get(timeout=1)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Pass warnings on, and list those meant for users as sentences, for `Manifest.caveats`."""
    sentences: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield sentences
    for each in caught:
        sentence = " ".join(str(each.message).split()).rstrip(".") + "."
        if issubclass(each.category, UserWarning) and sentence not in sentences:
            sentences.append(sentence)
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Show a warning once, however many environments and workers raise it."""
    shown: set[str] = set()
    with warnings.catch_warnings():
        show = warnings.showwarning

        def show_if_new(message: Warning | str, *details: object) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                show(message, *details)  # type: ignore[arg-type]

        warnings.showwarning = show_if_new  # type: ignore[assignment]
        yield
