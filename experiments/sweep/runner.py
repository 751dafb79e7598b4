"""The one run loop: find what is missing, compute it, and store each result as it arrives."""

import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from .backends import Backend
from .records import Results, append_record, read_outcomes

Scorer = Callable[[int, Sequence[str]], Results]
"""Computes the named results of one seed."""

_worker = threading.local()


def run_sweep(
    folder: Path,
    make_scorer: Callable[[], Scorer],
    seeds: range,
    names: Sequence[str],
    backend: Backend,
    progress: bool,
) -> None:
    """Complete the records in `folder`. Each worker calls `make_scorer` once."""
    outcomes = read_outcomes(folder)
    run_id = uuid.uuid4().hex
    tasks = []
    for seed in seeds:
        if missing := [name for name in names if outcomes.get((seed, name), "absent")]:
            tasks.append((run_id, make_scorer, seed, missing))
    if not tasks:
        return
    try:
        with (
            _progress_bar(len(seeds) - len(tasks), len(seeds), progress) as advance,
            closing(backend.map(_run_task, tasks)) as finished,
        ):
            for seed, results, messages in finished:
                append_record(folder, seed, results)
                for message in messages:
                    warnings.warn(message, stacklevel=2)
                advance()
    finally:
        vars(_worker).clear()


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Show a warning once, however many environments and workers raise it."""
    shown: set[str] = set()
    with warnings.catch_warnings():
        show = warnings.showwarning

        def show_if_new(message: Warning | str, *details: object) -> None:
            # joblib reports the tasks that an interruption cancels, which resuming makes up for.
            if str(message) not in shown and "adjusting the input task" not in str(message):
                shown.add(str(message))
                show(message, *details)  # type: ignore[arg-type]

        warnings.showwarning = show_if_new  # type: ignore[assignment]
        yield


def _run_task(
    run_id: str, make_scorer: Callable[[], Scorer], seed: int, names: Sequence[str]
) -> tuple[int, Results, list[str]]:
    """Runs on a worker, which keeps one scorer and sends its warnings home."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if getattr(_worker, "run_id", None) != run_id:
            _worker.scorer, _worker.run_id = make_scorer(), run_id
        results = _worker.scorer(seed, names)
    return seed, results, list(dict.fromkeys(str(each.message) for each in caught))


@contextmanager
def _progress_bar(done: int, total: int, visible: bool) -> Iterator[Callable[[], None]]:
    console = Console(stderr=True, quiet=not visible, highlight=False)
    if done:
        console.print(f"Resuming: {done} of {total} realizations are stored.")
    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
    live = visible and console.is_terminal
    with bars.Progress(
        "Realizations", *columns, console=console, disable=not live, refresh_per_second=2
    ) as bar:
        task = bar.add_task("", total=total, completed=done)

        def advance() -> None:
            nonlocal done
            done += 1
            bar.advance(task)
            if not live and done * 10 // total > (done - 1) * 10 // total:  # A line per tenth.
                console.print(f"{done} of {total} realizations")

        yield advance
