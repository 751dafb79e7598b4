"""The figures of a comparison. Each returns None when it has nothing to show."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from vcell_env import VirtualCellEnv
from vcell_env.environment import overlooking_idle
from vcell_env.objectives import Histogram
from vcell_env.viewer import draw_cells

from ...results.rows import LEVELS_PER_DECADE, Row
from ...statistics import Estimate
from ..measures import Measure
from ..style import (
    WIDTH_IN,
    Curve,
    cells_axis,
    legend,
    level_line,
    log_axis,
    new_figure,
    plot_curves,
    short_label,
)
from .looks import legend_name, look_of
from .standings import Standings


def ranking(s: Standings) -> Figure | None:
    """Each leading row's mean, and beside it how it stands against the best reference."""
    if s.best is None:
        return None
    figure = Figure(figsize=(WIDTH_IN, rows_height_in(s.leading)), layout="constrained")
    means, advantages = figure.subplots(1, 2, sharey=True)
    for place, row in enumerate(s.leading):
        estimates = s.score.mean(s.scores[row]), s.advantage(row, s.best)
        for axes, (value, low, high) in zip((means, advantages), estimates, strict=True):
            axes.hlines(place, low, high, color=look_of(s, row).color)
            axes.plot(value, place, **look_of(s, row).line(linestyle=""))
    level_line(advantages, int(s.uses_ratios), is_upright=True)
    advantages.tick_params(left=False)
    means.set_xlabel(s.score.title)
    advantages.set_xlabel(_against_best(s))
    name_rows(means, s)
    return figure


def by_cells(s: Standings, measure: Measure) -> Figure | None:
    """A measure against V. Whoever chooses V is a level line, marked at its mean choice."""
    if len(s.fixed_cells) < 2:
        return None
    figure, axes = new_figure()
    _plot_curves(axes, s, lambda row: measure.mean(s.scores[row]))
    levels = [*s.choosers, *([s.bound] if s.bound and s.bound.policy not in s.curves else [])]
    for row in levels:
        look, value = look_of(s, row), measure.mean(s.scores[row]).value
        axes.axhline(value, color=look.color, linestyle=":", linewidth=1)
        cells = s.scores[row].mean("num_cells").value
        axes.plot(cells, value, label=legend_name(s, row), **look.line(linestyle=":", markersize=7))
    axes.set_ylabel(measure.title)
    legend(axes)
    return figure


def advantage_by_cells(s: Standings) -> Figure | None:
    """Each policy against the best reference at the same V, with paired intervals."""
    if len(s.curves) < 2 or sum(map(bool, s.best_at.values())) < 2:
        return None
    figure, axes = new_figure()
    _plot_curves(axes, s, lambda row: s.advantage(row, s.best_at[row.cells]))
    axes.set_ylabel(f"{_against_best(s)} at that V")
    legend(axes)
    return figure


def user_rates(s: Standings, num_users: int) -> Figure | None:
    """The share of users above each rate."""
    counts = {row: s.scores[row].user_rate_levels for row in s.leading}
    if not any(counts.values()):
        return None
    figure, axes = new_figure()
    top = max(max(each, default=0) for each in counts.values()) + 1
    levels = np.arange(max(top - 4 * LEVELS_PER_DECADE, 0), top + 1)
    rates_bps, percent = 10 ** (levels / LEVELS_PER_DECADE), {}
    for row, each in counts.items():
        above = np.cumsum([each[level] for level in levels[::-1].tolist()])[::-1]
        percent[row] = 100 * above / (num_users * s.scores[row].count)
    _plot_shares(axes, s, rates_bps, percent)
    axes.set(xscale="log", xlabel="User rate (bit/s)", ylim=(0, None))
    axes.set_ylabel("Users with at least this rate (%)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    legend(axes)
    return figure


def distribution(s: Standings, histogram: Histogram) -> Figure | None:
    """One of the objective's histograms, as the share that lies at or below each value."""
    counts = {row: s.scores[row].histograms.get(histogram.name, Counter()) for row in s.leading}
    top = max((value for each in counts.values() for value in +each), default=0)
    if not top:
        return None
    figure, axes = new_figure()
    values = np.arange(1, top + 1)
    percent = {
        row: 100 * np.cumsum([each[value] for value in values.tolist()]) / each.total()
        for row, each in counts.items()
        if each.total()
    }
    _plot_shares(axes, s, values, percent)
    axes.set(xlabel=histogram.label, ylabel="Share at or below (%)", ylim=(0, 102))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend(axes)
    return figure


def decision_time(s: Standings) -> Figure | None:
    """The score of each leading row against the time that it takes to decide."""
    if not s.leading:
        return None
    figure, axes = new_figure()
    for row in s.leading:
        look, time_ms = look_of(s, row), 1e3 * s.scores[row].decision_time_s
        value, low, high = s.advantage(row, s.best) if s.best else s.score.mean(s.scores[row])
        axes.vlines(time_ms, low, high, color=look.color, linewidth=0.8)
        axes.plot(time_ms, value, label=legend_name(s, row), **look.line(linestyle="", ms=6))
    axes.set_xlabel("Median decision time (ms)")
    axes.set_ylabel(_against_best(s) if s.best else s.score.title)
    log_axis(axes)
    legend(axes)
    return figure


def chosen_cells(s: Standings, num_bs: int) -> Figure | None:
    """A histogram of V for each row that chooses it."""
    if not s.choosers:
        return None
    figure = Figure(figsize=(WIDTH_IN, 0.7 + 0.95 * len(s.choosers)), layout="constrained")
    panels = figure.subplots(len(s.choosers), sharex=True, squeeze=False)[:, 0]
    for axes, row in zip(panels, s.choosers, strict=True):
        played = s.scores[row].cells_played
        percent = [100 * count / played.total() for count in played.values()]
        color = look_of(s, row).color
        axes.bar(list(played), percent, width=0.7, color=color, edgecolor=color)
        axes.set_title(legend_name(s, row), loc="left", fontsize="medium")
        axes.set_ylabel("Steps (%)")
        axes.grid(False, axis="x")
    cells_axis(axes, range(1, num_bs + 1))
    axes.set_xlim(0.4 - num_bs / 200, num_bs + 0.6)
    return figure


def reward_terms(s: Standings) -> Figure | None:
    """The mean of each named term, a panel for each."""
    if not (s.reward.price_titles and s.leading):
        return None
    objective, prices = s.reward.objective, s.reward.price_titles
    terms = {objective.term: objective.title} | prices
    figure = Figure(figsize=(WIDTH_IN, rows_height_in(s.leading)), layout="constrained")
    panels = figure.subplots(1, len(terms), sharey=True)
    for axes, term in zip(panels, terms, strict=True):
        sign = -1 if term in prices else 1
        means = [sign * np.nanmean(s.scores[row].reward_terms[term]) for row in s.leading]
        colors = [look_of(s, row).color for row in s.leading]
        bars = axes.barh(range(len(means)), np.add(means, 0.0), height=0.6, color=colors)
        axes.bar_label(bars, fmt="{:.3g}", padding=2, fontsize="small")
        axes.set(xlabel=terms[term], xmargin=0.3)
        axes.tick_params(left=False)
        axes.grid(False)
    name_rows(panels[0], s)
    return figure


def cell_map(s: Standings, num_cells: int) -> Figure:
    """The first realization's BSs and users, in `num_cells` cells."""
    with overlooking_idle():
        env = VirtualCellEnv(s.settings.replace(num_cells=num_cells))
    env.reset(seed=s.results.seeds[0])
    scene = env.scene()
    figure, axes = new_figure(height_in=4.8)
    draw_cells(axes, scene.network, scene.bs_cell, scene.user_cell)
    axes.spines[:].set_visible(True)
    return figure


def _plot_curves(axes: Axes, s: Standings, estimate: Callable[[Row], Estimate]) -> None:
    curves = [
        Curve(
            legend_name(s, *rows, with_cells=False),
            look_of(s, rows[0]),
            {int(row.cells): estimate(row) for row in rows},
        )
        for name, rows in s.curves.items()
    ]
    plot_curves(axes, curves)
    cells_axis(axes, s.fixed_cells)


def _plot_shares(axes: Axes, s: Standings, x: np.ndarray, shares: dict[Row, np.ndarray]) -> None:
    curves = [
        Curve(legend_name(s, row), look_of(s, row), dict(zip(x, map(Estimate, y), strict=True)))
        for row, y in shares.items()
    ]
    plot_curves(axes, curves)


def _against_best(s: Standings) -> str:
    return f"{s.relation} {short_label(s.best_name)}"


def rows_height_in(rows: Sequence[Row]) -> float:
    """The height of a figure that has a line for each of `rows`."""
    return 0.7 + 0.24 * len(rows)


def name_rows(axes: Axes, s: Standings) -> None:
    """Make the leading rows the vertical axis."""
    axes.set_yticks(range(len(s.leading)), [legend_name(s, row) for row in s.leading])
    axes.set_ylim(len(s.leading) - 0.4, -0.6)
