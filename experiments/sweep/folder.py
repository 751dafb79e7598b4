"""A run's folder: claimed by one process at a time, and never overwritten unasked."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import filelock

from vcell_env.storage import PathLike

from .manifest import MANIFEST_FILE, Manifest
from .records import RECORDS_FILE, drop_results, policy_of, read_outcomes

_LOCK_FILE = ".vcell.lock"
_FIGURES = (
    *("ranking", "rate_by_cells", "reward_by_cells", "user_rates", "decision_time"),
    *("chosen_cells", "reward_terms", "learning_curves", "cell_map"),
    *("advantage_by_cells", "fairness"),
    *("schemes", "clusterings", "disturbance"),
)
# The manifest goes last, so that a folder left half cleared is still known as ours.
OWN_FILES = (
    *(RECORDS_FILE, "index.html", "results.csv", "table.tex", "verdicts.md"),
    *(f"figures/{name}.{extension}" for name in _FIGURES for extension in ("pdf", "png")),
    MANIFEST_FILE,
)
_WAY_OUT = "choose another folder, or pass --overwrite"


def fresh_path(command: str, suffix: str = "") -> Path:
    """A path under runs/ that nothing has yet."""
    stem = f"{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if attempt == 1 else f"{stem}-{attempt}" for attempt in count(1))
    return next(path for name in names if not (path := Path("runs", name + suffix)).exists())


@contextmanager
def claim_folder(out: PathLike, manifest: Manifest, overwrite: bool = False) -> Iterator[Path]:
    """Hold `out` for the run that `manifest` describes: a new one, or the same one resumed."""
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, not a folder")
    if not overwrite and _holds_only_foreign_files(folder):
        raise ValueError(f"{folder} is not empty and holds no run: {_WAY_OUT}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = filelock.FileLock(folder / _LOCK_FILE).acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another run is writing to {folder}") from None
    except (PermissionError, NotADirectoryError) as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from error
    with held:
        if overwrite:
            for name in OWN_FILES:
                (folder / name).unlink(missing_ok=True)
        if (folder / MANIFEST_FILE).exists():
            _resume(folder, manifest)
        else:
            manifest.write(folder)
        yield folder


def _holds_only_foreign_files(folder: Path) -> bool:
    names = {path.name for path in folder.iterdir()} if folder.exists() else set()
    return MANIFEST_FILE not in names and bool(names - {_LOCK_FILE, f"{MANIFEST_FILE}.partial"})


def _resume(folder: Path, asked: Manifest) -> None:
    try:
        stored = Manifest.read(folder)
    except ValueError as error:
        raise ValueError(f"{error}: {_WAY_OUT}") from error
    # A policy that failed may be repaired. It starts afresh, so that no row mixes two versions.
    failed = {policy_of(name) for (_, name), error in read_outcomes(folder).items() if error}
    repaired = {
        name: asked.policy_digests[name]
        for name in stored.changed_contents(asked)
        if name in failed
    }
    stored = stored.model_copy(update={"policy_digests": stored.policy_digests | repaired})
    if changes := stored.changes(asked):
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        raise ValueError(
            f"{folder} holds a different run ({'; '.join(changes[:3])}{more}): {_WAY_OUT}"
        )
    if repaired:
        drop_results(folder, repaired)
        asked.write(folder)
