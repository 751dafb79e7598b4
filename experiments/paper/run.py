"""Running the paper's sweep and writing its report."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from vcell_env.settings import load_settings
from vcell_env.storage import PathLike

from ..report.page import Page
from ..report.table import Table, format_spread, write_csv, write_text
from ..statistics import mean
from ..sweep.backends import Backend
from ..sweep.folder import claim_folder
from ..sweep.manifest import Manifest
from ..sweep.runner import each_warning_once, run_sweep
from . import figures
from .claims import CLAIMS
from .sweep import CLUSTERINGS, PaperResults, PaperScorer
from .verdicts import METHOD, Verdict, judge, rules_table, verdicts_table


@dataclass(frozen=True)
class Reproduction:
    """The outcome of `reproduce_paper`."""

    results: PaperResults
    verdicts: list[Verdict]
    report: Path


def reproduce_paper(
    *,
    out: PathLike,
    realizations: int = 1000,
    config: Any = None,
    solver: str = "exact",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Reproduction:
    """Draw the paper's figures and judge its claims, in the folder `out`.

    `config` and `overrides` set the scenario, as in `gym.make`. The same call resumes.
    """
    with each_warning_once():
        settings = load_settings(config, solver=solver, **overrides)
        PaperScorer(settings)  # Refuses an unfit scenario before the folder exists.
        manifest = Manifest.describe("paper", settings, realizations=realizations)
        backend = Backend(workers, scheduler)
        with claim_folder(out, manifest, overwrite) as folder:
            if progress:
                rules_table().print(METHOD, stderr=True)
            scorer = partial(PaperScorer, settings)
            run_sweep(folder, scorer, manifest.seeds, list(CLUSTERINGS), backend, progress)
            return write_paper_report(folder)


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
    write_text(folder / "table.tex", tables["verdicts"].latex())
    page = Page(folder, results.manifest)
    for name, draw in drawings.items():
        page.add_figure(name, partial(draw, results))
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
