"""Running a comparison."""

import math
import os
from collections.abc import Iterable
from functools import partial
from typing import Any

from vcell_env import VirtualCellEnv
from vcell_env.settings import Config, Settings, load_settings
from vcell_env.storage import PathLike

from ..sweep.backends import Backend
from ..sweep.folder import claim_folder, fresh_path
from ..sweep.manifest import FIRST_SEED, Manifest
from ..sweep.runner import each_warning_once, run_sweep
from .cell_counts import Cells
from .plan import Policies, plan_entries, stored_policies
from .report import print_summary, write_report
from .results import Comparison
from .scoring import ComparisonScorer
from .standings import Standings

_LARGE_NETWORK_GAINS = 100_000


def compare(
    policies: Policies = (),
    *,
    out: PathLike | None = None,
    cells: Cells | Iterable[Cells] | None = None,
    realizations: int | None = None,
    first_seed: int = FIRST_SEED,
    untrained: bool = False,
    search: bool = True,
    allow_pickle: bool = False,
    config: Config = None,
    env_id: str = "VirtualCell-v0",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Comparison:
    """Score policies on the same seeds and write a report. The same call on `out` resumes.

    Args:
        policies: A list, or a mapping from the names to show. Each is a reference's name, a
            shipped agent, a run folder, "module:callable", or a callable that takes the
            environment. A string may end in "@3", "@1,5", "@all", "@free" or "@greedy". The
            paper's four schemes are added if no reference is named.
        out: The report's folder; by default a new one under runs/.
        cells: The V at which references play; by default all, or a handful in a large network.
        realizations: How many seeds; by default 200, or 20 in a large network.
        untrained: Whether to add each agent's untrained self.
        search: Whether to run `search`, for the share of the best-known sum rate.
        allow_pickle: Whether a .zip may be opened, which runs any code in it.
        config, env_id, overrides: The scenario, as in `gym.make`.
        workers, scheduler: How many local processes, or the address of a Dask scheduler.
        progress: Whether to print progress and the summary.
    """
    with each_warning_once():
        settings = load_settings(config, env_id=env_id, **overrides)
        shape = _checked_shape(settings)
        if realizations is None:
            realizations = 20 if math.prod(shape) > _LARGE_NETWORK_GAINS else 200
        entries = plan_entries(
            policies,
            shape[1],
            settings.num_cells,
            cells=cells,
            untrained=untrained,
            search=search,
            allow_pickle=allow_pickle,
        )
        make_scorer = partial(ComparisonScorer, settings, entries, os.getcwd())
        make_scorer().check()
        found = [entry.policy for entry in entries]
        manifest = Manifest.describe(
            "compare",
            settings,
            packages=("torch",) if any(policy.kind == "agent" for policy in found) else (),
            realizations=realizations,
            first_seed=first_seed,
            options={"policies": stored_policies(entries), "untrained": bool(untrained)},
            policy_digests={policy.name: policy.digest for policy in found if policy.digest},
        )
        backend = Backend(workers, scheduler)
        with claim_folder(out or fresh_path("compare"), manifest, overwrite) as folder:
            labels = [entry.label for entry in entries]
            run_sweep(folder, make_scorer, manifest.seeds, labels, backend, progress)
            standings = Standings(Comparison(folder), settings)
            curves = {policy.name: policy.curve for policy in found if policy.curve}
            write_report(standings, shape, curves)
    if progress:
        print_summary(standings)
    return standings.results


def _checked_shape(settings: Settings) -> tuple[int, int, int]:
    """(U, B, K). Drawing a network shows a fault of the scenario before any policy is blamed."""
    env = VirtualCellEnv(settings)
    env.reset(seed=0)
    return env.simulator.scenario.shape
