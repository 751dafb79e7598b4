"""A run's folder: held by one process at a time, and never overwritten unasked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import filelock

from .storage import PathLike

WAY_OUT = "choose another folder, or pass --overwrite"
_LOCK_FILE = ".vcell.lock"


@contextmanager
def hold_folder(out: PathLike, own_files: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Create or reopen `out`. The last of the patterns `own_files` marks a folder as a run's."""
    folder, marker = Path(out).expanduser(), own_files[-1]
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, not a folder")
    names = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if not overwrite and marker not in names and names - {_LOCK_FILE, f"{marker}.partial"}:
        raise ValueError(f"{folder} is not empty and holds no run of this command: {WAY_OUT}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = filelock.FileLock(folder / _LOCK_FILE).acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another run is writing to {folder}") from None
    except (PermissionError, NotADirectoryError) as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from error
    with held:
        # The marker goes last, so that a folder left half cleared is still known as a run's.
        for pattern in own_files if overwrite else ():
            for path in folder.glob(pattern):
                path.unlink()
        yield folder


def refuse_changes(folder: Path, changes: Sequence[str]) -> None:
    """Raise if the run asked for differs from the one that `folder` holds."""
    if changes:
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        listed = "; ".join(changes[:3])
        raise ValueError(f"{folder} holds a different run ({listed}{more}): {WAY_OUT}")
