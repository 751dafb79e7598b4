"""The paper's two figures, and how far a change of V reaches."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcell_env.baselines import PAPER_SCHEMES

from ..report.style import RATE_LABEL, Look, cells_axis, legend, new_figure, plot_estimates
from ..statistics import mean
from .sweep import AFFILIATIONS, CLUSTERINGS, PaperResults


def schemes_figure(results: PaperResults) -> Figure:
    """Sum rate against V, for each scheme and affiliation rule."""
    curves = {
        (scheme, rule): results.sum_rate_bps["minimax", rule, scheme]
        for rule, scheme in product(AFFILIATIONS, PAPER_SCHEMES)
    }
    return _rate_figure(curves, {scheme: scheme for scheme in PAPER_SCHEMES})


def clusterings_figure(results: PaperResults) -> Figure:
    """The best scheme's sum rate against V, for each clustering and affiliation rule."""
    curves = {
        (name, rule): results.best(name, rule) for rule, name in product(AFFILIATIONS, CLUSTERINGS)
    }
    return _rate_figure(curves, CLUSTERINGS)


def disturbance_figure(results: PaperResults) -> Figure:
    """The BSs whose cell-mates change between V and V + 1 cells."""
    figure, axes = new_figure()
    for index, (name, title) in enumerate(CLUSTERINGS.items()):
        _plot_by_cells(axes, results.changed_bs[name], title, Look.numbered(index))
    cells_axis(axes, range(1, results.num_bs))
    axes.set(ylabel="BSs disturbed between V and V + 1", ylim=(0, None))
    legend(axes)
    return figure


def _rate_figure(curves: dict[tuple[str, str], np.ndarray], titles: dict[str, str]) -> Figure:
    figure, axes = new_figure()
    for (name, rule), rates_bps in curves.items():
        look = Look.numbered(list(titles).index(name))._replace(hollow=rule == "closest")
        _plot_by_cells(axes, rates_bps / 1e6, f"{titles[name]}, {AFFILIATIONS[rule]}", look)
    cells_axis(axes, range(1, rates_bps.shape[1] + 1))
    axes.set_ylabel(RATE_LABEL)
    legend(axes)
    return figure


def _plot_by_cells(axes: Axes, samples: np.ndarray, label: str, look: Look) -> None:
    estimates = [mean(column) for column in samples.T]
    plot_estimates(axes, range(1, len(estimates) + 1), estimates, label, look)
