"""One comparison that has been checked and can run: the unit of `compare` and of the suite."""

import math
import os
from functools import partial
from pathlib import Path
from typing import Any

from vcell_env import VirtualCellEnv
from vcell_env.settings import Settings
from vcell_env.storage import PathLike

from ..report.comparison.standings import Standings
from ..results.comparison import Comparison
from ..sweep.backends import Backend
from ..sweep.folder import claim_folder
from ..sweep.manifest import Manifest
from ..sweep.runner import run_sweep
from ..sweep.work import Work
from .plan import Policies, find_policies, plan_entries, stored_policies, stored_traits
from .policies import WARM_UP_SEED
from .scoring import LARGE_NETWORK_GAINS, ComparisonScorer

_REALIZATIONS, _LARGE_NETWORK_REALIZATIONS = 200, 20


class Prepared:
    """Raises a ValueError if the scenario is faulty or a policy does not fit it. Writes nothing.

    Args:
        policies, settings: What plays, and where.
        allow_pickle: Whether a .zip may be opened.
        options: Those of `plan_entries`.
    """

    def __init__(
        self, policies: Policies, settings: Settings, allow_pickle: bool = False, **options: Any
    ) -> None:
        env = VirtualCellEnv(settings)
        self.settings, self.shape = settings, env.simulator.scenario.shape
        self._is_large = math.prod(self.shape) > LARGE_NETWORK_GAINS
        env.reset(seed=WARM_UP_SEED)  # A fault of the scenario shows before any policy is blamed.
        peak_bytes = env.simulator.peak_bytes
        del env
        self.found = find_policies(policies, settings, allow_pickle)
        self.entries = plan_entries(self.found, settings, self.shape[1], **options)
        self.options = {"untrained": bool(options.get("untrained"))}
        self.options |= {"knowledge": options["knowledge"]} if options.get("knowledge") else {}
        self.policies = {entry.policy.name: entry.policy for entry in self.entries}
        scorer = partial(ComparisonScorer, settings, self.entries, self._is_large, os.getcwd())
        scorer().check()
        is_plain = all(policy.kind == "reference" for policy in self.policies.values())
        self.work = Work(scorer, is_plain, peak_bytes)

    @property
    def usual_realizations(self) -> int:
        """How many seeds are played unless the user says."""
        return _LARGE_NETWORK_REALIZATIONS if self._is_large else _REALIZATIONS

    def manifest(self, realizations: int, first_seed: int) -> Manifest:
        """The content of its run.json."""
        policies = self.policies.values()
        needs_torch = any(policy.kind == "agent" or policy.shown for policy in policies)
        return Manifest.describe(
            "compare",
            self.settings,
            packages=("torch",) if needs_torch else (),
            realizations=realizations,
            first_seed=first_seed,
            options={"policies": stored_policies(self.entries), **self.options},
            policy_digests={policy.name: policy.digest for policy in policies if policy.digest},
            policy_traits=stored_traits(self.entries),
        )

    def check(self, backend: Backend) -> None:
        """Raise if a policy cannot be sent to the workers of `backend`."""
        backend.check(self.work)

    def complete(
        self,
        out: PathLike,
        manifest: Manifest,
        backend: Backend,
        *,
        progress: bool,
        overwrite: bool,
    ) -> Comparison:
        """`run`, and then print the summary if `progress` is shown."""
        standings = self.run(out, manifest, backend, progress=progress, overwrite=overwrite)
        if progress:
            from ..report.comparison.page import print_summary

            print_summary(standings)
        return standings.results

    def run(
        self,
        out: PathLike,
        manifest: Manifest,
        backend: Backend,
        *,
        progress: bool,
        overwrite: bool = False,
    ) -> Standings:
        """Complete the sweep of `manifest` in the folder `out`, and write its report."""
        with claim_folder(out, manifest, overwrite) as folder:
            run_sweep(folder, self.work, manifest.seeds, self._labels(), backend, progress)
            return self._report(folder)

    def _labels(self) -> list[str]:
        """In a large network, small cells go first: they are quick, and so give an early sign."""
        entries = self.entries
        if self._is_large:
            entries = sorted(entries, key=lambda e: -e.cells if isinstance(e.cells, int) else 0)
        return [entry.label for entry in entries]

    def _report(self, folder: Path) -> Standings:
        # Late, so that matplotlib does not delay the first result.
        from ..report.comparison.page import write_report

        standings = Standings(Comparison(folder), self.settings)
        curves = {name: policy.curve for name, policy in self.policies.items() if policy.curve}
        write_report(standings, self.shape, curves)
        return standings
