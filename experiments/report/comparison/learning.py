"""The agents' learning curves, against the reference that the headline measures each by."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from vcell_env.agents.runs.description import Description
from vcell_env.settings import with_later_settings

from ...results.rows import Row
from ..style import WIDTH_IN, level_line, papers_name, short_label
from .looks import legend_name, look_of
from .standings import Standings

Trained = Mapping[str, Description]
"""By name, the agents that have a learning curve."""

_RATIO = "ratio_to_reference"
_HOW_IT_ACTS = {"action_mode", "candidates", "num_cells"}


def learning_curves(s: Standings, trained: Trained) -> Figure | None:
    """Each agent's validation scores in the course of its training."""
    if not trained:
        return None
    labels = {
        "reward": "Mean reward",
        _RATIO: "Ratio to the reference named",
        "num_cells": "Mean V",
    }
    if not any(_RATIO in point for agent in trained.values() for point in agent.curve):
        del labels[_RATIO]
    figure = Figure(figsize=(WIDTH_IN, 2.6 + 0.18 * len(trained)), layout="constrained")
    panels = dict(zip(labels, figure.subplots(1, len(labels)), strict=True))
    for name, agent in trained.items():
        curve = agent.curve
        label, (reference, factor) = short_label(s.results.labels[name]), _reference(s, name, agent)
        label += f", against {reference}" if _RATIO in labels else ""
        line = look_of(s, Row(name, 1)).line(markersize=3, markevery=max(len(curve) // 10, 1))
        for metric, axes in panels.items():
            steps, values = np.array([(at["steps"], at.get(metric)) for at in curve], float).T
            axes.plot(steps, values * (factor if metric == _RATIO else 1), label=label, **line)
    for metric, axes in panels.items():
        axes.set(xlabel="Training steps", ylabel=labels[metric])
        axes.xaxis.set(major_locator=MaxNLocator(3), major_formatter=EngFormatter(sep=""))
    if _RATIO in panels:
        level_line(panels[_RATIO], 1)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center")
    return figure


def _reference(s: Standings, name: str, agent: Description) -> tuple[str, float]:
    """What an agent's ratios are shown against, and the factor that turns them into that.

    Training measures against a quick reference. If that played here too, in the same scenario,
    this report's ratio of the two references carries the curve over to the headline's.
    """
    if agent.record is None or agent.curve_reference is None:
        return "its preset's reference", 1.0
    source, _, cells = agent.curve_reference.rpartition("@")
    trained_by = Row(source, int(cells) if cells.isdecimal() else cells)
    own = next((row for row in s.ranked if row.policy == name), None)
    headlines = own and s.results.rival_of(own)
    if headlines and s.uses_ratios and _is_same_scenario(s, agent.record.settings):
        for row in s.played:
            if row._replace(policy=s.results.sources[row.policy]) == trained_by:
                return legend_name(s, headlines), s.advantage(row, headlines).value
    return f"{trained_by._replace(policy=papers_name(source))} (as in its training)", 1.0


def _is_same_scenario(s: Standings, trained: Mapping[str, object]) -> bool:
    apart = _HOW_IT_ACTS | (set() if s.settings.is_sequential else {"episode_steps"})
    stored, here = with_later_settings(dict(trained)), s.results.manifest.settings
    return all(stored.get(name) == value for name, value in here.items() if name not in apart)
