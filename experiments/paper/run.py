"""Running the paper's sweep and writing its report."""

import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from vcell_env.settings import Config, Settings, load_settings
from vcell_env.storage import PathLike

from ..report.page import Page
from ..report.table import Table, format_spread, write_csv, write_text
from ..statistics import mean
from ..sweep.backends import Backend
from ..sweep.folder import claim_folder, fresh_path
from ..sweep.manifest import FIRST_SEED, Manifest
from ..sweep.runner import each_warning_once, run_sweep
from ..sweep.work import Work
from . import figures
from .claims import CLAIMS
from .sweep import CLUSTERINGS, PaperResults, PaperScorer
from .verdicts import METHOD, Verdict, judge, rules_table, verdicts_table

# The sweep varies some of these itself, and scores the sum rate of one step.
_UNUSED = (
    *("clustering", "spectral_sigma_m", "affiliation", "num_cells", "csi_delay_steps"),
    *("objective", "coordination_price", "reclustering_price"),
)


@dataclass(frozen=True)
class Reproduction:
    """The outcome of `reproduce_paper`."""

    results: PaperResults
    verdicts: list[Verdict]
    report: Path


def reproduce_paper(
    *,
    out: PathLike | None = None,
    realizations: int = 1000,
    first_seed: int = FIRST_SEED,
    config: Config = None,
    env_id: str = "VirtualCell-v0",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Reproduction:
    """Draw the paper's figures and judge its claims. The same call on `out` resumes.

    Args:
        out: The report's folder; by default a new one under runs/.
        realizations, first_seed: How many seeds, and the first of them.
        config, env_id, overrides: The scenario, as in `gym.make`. The solver is "exact" unless
            it states one.
        workers, scheduler: How many local processes, or the address of a Dask scheduler.
        overwrite: Whether to replace an earlier result at `out`.
        progress: Whether to print progress and the verdicts.

    Returns:
        The rates, a verdict on each claim, and the path of the report.
    """
    with each_warning_once():
        settings = load_settings(config, env_id=env_id, **overrides)
        settings = settings.replace(solver=settings.stated().get("solver", "exact"))
        peak_bytes = PaperScorer(settings).peak_bytes  # It refuses an unfit scenario, too.
        defaults = Settings()
        if unused := [n for n in _UNUSED if getattr(settings, n) != getattr(defaults, n)]:
            warnings.warn(f"the paper's sweep ignores {', '.join(unused)}", stacklevel=2)
        manifest = Manifest.describe(
            "paper", settings, realizations=realizations, first_seed=first_seed
        )
        with (
            Backend(workers, scheduler) as backend,
            claim_folder(out or fresh_path("paper"), manifest, overwrite) as folder,
        ):
            work = Work(partial(PaperScorer, settings), is_plain=True, peak_bytes=peak_bytes)
            run_sweep(folder, work, manifest.seeds, list(CLUSTERINGS), backend, progress)
            reproduction = write_paper_report(folder)
    if progress:
        verdicts_table(reproduction.verdicts).without("For / against / open").print(METHOD)
    return reproduction


def write_paper_report(folder: Path) -> Reproduction:
    """Write the page, figures and tables from the records in `folder`."""
    results = PaperResults.read(folder)
    verdicts = [judge(claim, results) for claim in CLAIMS]
    tables = {"verdicts": verdicts_table(verdicts), "rules": rules_table()}
    drawings = {"schemes": figures.schemes_figure, "clusterings": figures.clusterings_figure}
    if results.num_bs > 1:
        tables["disturbance"] = disturbance_table(results)
        drawings["disturbance"] = figures.disturbance_figure
    _write_rates(folder / "results.csv", results)
    write_text(folder / "verdicts.md", "\n".join(table.markdown() for table in tables.values()))
    write_text(folder / "table.tex", tables["verdicts"].without("Where").latex())
    page = Page(folder, results.manifest)
    page.add_figures({name: partial(draw, results) for name, draw in drawings.items()})
    report = page.write("paper.html", tables=tables, method=METHOD, results=results)
    return Reproduction(results, verdicts, report)


def disturbance_table(results: PaperResults) -> Table:
    """The mean number of BSs whose cell-mates change when V changes by one."""
    rows = []
    for name, title in CLUSTERINGS.items():
        changed = results.changed_bs[name]
        overall, extra = changed.mean(axis=1), changed - results.changed_bs["minimax"]
        versus = "" if name == "minimax" else format_spread(mean(extra.mean(axis=1)), "+.2f")
        rows.append([title, format_spread(mean(overall), ".2f"), versus])
    return Table(["Clustering", "BSs disturbed by a step in V", "More than minimax"], rows)


def _write_rates(path: Path, results: PaperResults) -> None:
    rows = (
        (seed, *curve, cells, rate_bps)
        for index, seed in enumerate(results.seeds)
        for curve, rates_bps in results.sum_rate_bps.items()
        for cells, rate_bps in enumerate(rates_bps[index].tolist(), start=1)
    )
    header = ("seed", "clustering", "affiliation", "policy", "num_cells", "sum_rate_bps")
    write_csv(path, header, rows)
