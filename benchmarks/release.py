"""The last release, run beside this tree. Each runs in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from measuring import SkippedError

RELEASE = "b5d8c85"
ROOT = Path(__file__).resolve().parents[1]
_SERVE = """
import os, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
for line in sys.stdin:
    started = time.process_time()
    eval(line)
    print(time.process_time() - started, flush=True)
"""


def release_source() -> Path:
    """The release's files, taken from git once."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not folder.is_dir():
        try:
            command = ["git", "-C", str(ROOT), "archive", RELEASE]
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise SkippedError(f"this copy's git history has no commit {RELEASE}") from None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def variables_for(source: Path) -> dict[str, str]:
    """The environment variables under which Python imports the project from `source`."""
    path = os.pathsep.join([str(source), str(ROOT / "benchmarks")])
    # An installed package has its bytecode, so neither side may be made to compile it each time.
    return os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""}


class Runner:
    """A Python process that has run some set-up code, and times expressions on request."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def seconds(self, expression: str) -> float:
        """The CPU time that `expression` takes there."""
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        print(expression, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


@contextmanager
def running(source: Path, set_up: str) -> Iterator[Runner]:
    """A `Runner` for the project in `source`."""
    with subprocess.Popen(
        [sys.executable, "-c", set_up + _SERVE],
        cwd=source,
        env=variables_for(source),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield Runner(process)


def beside_release(set_up: str, expressions: Sequence[str]) -> tuple[float, float]:
    """The total CPU seconds of `expressions` in this tree and in the release.

    The two take turns on one core, so that a slow spell of the machine falls on both.
    """
    with running(ROOT, set_up) as ours, running(release_source(), set_up) as theirs:
        turns = [
            (ours.seconds(each), theirs.seconds(each)) for each in (expressions[0], *expressions)
        ]
    ours_s, theirs_s = zip(*turns[1:], strict=True)  # The first turn compiles.
    return sum(ours_s), sum(theirs_s)
