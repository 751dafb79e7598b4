"""The paper's two figures, and how far a change of V reaches."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from vcell_env.baselines import PAPER_SCHEMES

from ..report.style import RATE_LABEL, Curve, Look, cells_axis, legend, new_figure, plot_curves
from ..statistics import Estimate, mean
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
    curves = [
        Curve(title, Look.numbered(index), _means(results.changed_bs[name]))
        for index, (name, title) in enumerate(CLUSTERINGS.items())
    ]
    plot_curves(axes, curves)
    cells_axis(axes, range(1, results.num_bs))
    axes.set(ylabel="BSs disturbed between V and V + 1", ylim=(0, None))
    legend(axes)
    return figure


def _rate_figure(curves: dict[tuple[str, str], np.ndarray], titles: dict[str, str]) -> Figure:
    figure, axes = new_figure()
    drawn = []
    for (name, rule), rates_bps in curves.items():
        look = Look.numbered(list(titles).index(name))._replace(hollow=rule == "closest")
        drawn.append(Curve(f"{titles[name]}, {AFFILIATIONS[rule]}", look, _means(rates_bps / 1e6)))
    plot_curves(axes, drawn)
    cells_axis(axes, range(1, rates_bps.shape[1] + 1))
    axes.set_ylabel(RATE_LABEL)
    legend(axes)
    return figure


def _means(samples: np.ndarray) -> dict[int, Estimate]:
    return {cells: mean(column) for cells, column in enumerate(samples.T, start=1)}
