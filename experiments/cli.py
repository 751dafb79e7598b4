"""The `vcell` command: 0 for success, 1 for a run that went wrong, 2 for bad input."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vcell_env import agents
from vcell_env.validation import MissingExtraError

from .arguments import parse_arguments
from .report.text import printable
from .sweep.backends import WorkerLostError
from .sweep.folder import fresh_path
from .sweep.manifest import Manifest
from .sweep.runner import each_warning_once

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    resume = ""
    try:
        command, options = parse_arguments(list(sys.argv[1:] if argv is None else argv))
        options.setdefault("out", fresh_path(command, ".png" if command == "render" else ""))
        if command != "render":
            without = " and without --overwrite" if options.get("overwrite") else ""
            resume = f"; to resume, repeat the command with --out {options['out']}{without}"
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            with each_warning_once():
                return _run(command, options)
    except (ValueError, MissingExtraError) as error:
        _say(f"error: {error}")
        return 2
    except (OSError, WorkerLostError) as error:
        _say(f"error: {error}{resume}")
        return 1
    except KeyboardInterrupt:
        _say(f"interrupted{resume}")
        return _INTERRUPTED


def _run(command: str, options: dict[str, Any]) -> int:
    # Each command imports its own needs: workers import this module too.
    failures: list[str] = []
    earlier = Manifest.read(options.pop("repeat"), command) if "repeat" in options else None
    if earlier:
        options = _repeated(earlier, options)
    if command == "compare":
        from .comparison.run import compare
        from .comparison.tables import failure_lines

        comparison = compare(**options)
        path, failures = comparison.report, failure_lines(comparison)
    elif command == "paper":
        from .paper.run import reproduce_paper

        path = reproduce_paper(**options).report
    elif command == "train":
        path = agents.train(**options)
    else:
        from .rendering import render

        path = render(options.pop("policy", "uc"), **options)
    if earlier and (changes := earlier.changes(Manifest.read(path.parent))):
        _say(f"warning: not an exact repeat of the earlier run: {'; '.join(changes)}")
    for line in failures:
        _say(f"error: {line}")
    print(Path(path))
    return 1 if failures else 0


def _repeated(earlier: Manifest, options: dict[str, Any]) -> dict[str, Any]:
    """The earlier run's arguments, under those given now."""
    if clashes := [name for name in ("policies", "cells", "config", "env_id") if options.get(name)]:
        raise ValueError(f"--from sets the policies and the scenario, so leave out {clashes[0]}")
    stored = {"realizations": earlier.realizations, "first_seed": earlier.first_seed}
    stored_policies: dict[str, Any] = {}
    if earlier.command == "compare":
        stored_policies = {name: earlier.options[name] for name in ("policies", "untrained")}
        stored_policies["search"] = False  # It is among the policies if it ran.
        options.pop("policies", None)
    return stored | stored_policies | {"config": earlier.settings} | options


def _say(message: str) -> None:
    print(f"vcell: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
