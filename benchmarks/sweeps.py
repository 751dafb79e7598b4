"""The `vcell compare` command as a user waits for it: by the wall clock, on every core."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil
from measuring import Figure, duration
from release import ROOT, variables_for

_VCELL = [
    *(sys.executable, "-c"),
    "import sys; from vcell_env.experiments.cli import main; sys.exit(main())",
]
_LARGE = ["--set", "num_bs=500", "--set", "num_users=4000", "--set", "num_bands=8"]
_POLL_S = 0.05


def large_sweep() -> Iterator[Figure]:
    """`compare uc bsc` on 16 million gains, until its first estimate. Then it is killed."""
    with tempfile.TemporaryDirectory() as folder:
        compiling = [*_VCELL, "compare", "uc", "bsc", "--realizations", "1", "--config", "small"]
        subprocess.run(
            compiling, cwd=folder, env=variables_for(ROOT), capture_output=True, check=True
        )
        started = time.monotonic()
        with psutil.Popen(
            [*_VCELL, "compare", "uc", "bsc", *_LARGE, "--out", "out"],
            cwd=folder,
            env=variables_for(ROOT),
            stderr=subprocess.PIPE,
            text=True,
        ) as parent:
            line = next(line for line in parent.stderr if " left" in line)
            estimate_s, workers = time.monotonic() - started, parent.children(recursive=True)
            cpu_s = [sum(each.cpu_times()[:2]) for each in (parent, *workers)]
            parent.kill()
        killed = time.monotonic()
        while any(map(_is_running, workers)):
            time.sleep(_POLL_S)
        lingered_s = time.monotonic() - killed
    detail = f"CPU {' + '.join(map(duration, cpu_s))}; {line.strip()}"
    yield Figure("first estimate, 16 million gains", estimate_s, detail, at_most=10, unit="s")
    detail = f"{len(workers)} processes"
    yield Figure("workers after a killed parent", lingered_s, detail, at_most=3, unit="s")


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
