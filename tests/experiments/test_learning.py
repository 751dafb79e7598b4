"""What a report says of an agent's training."""

from pathlib import Path

import numpy as np
import pytest
from run_folders import csv_rows

from vcell_env import agents, load_settings
from vcell_env.experiments.report.comparison.learning import learning_curves
from vcell_env.experiments.report.comparison.standings import Standings

pytest.importorskip("stable_baselines3")

SCENARIO = {"config": "small", "num_cells": 2}


@pytest.fixture(scope="module")
def agent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    (folder / "tiny.toml").write_text(
        'algorithm = "ppo"\nsteps = 8\nnum_envs = 1\nvalidation_seeds = 3\n'
        'references = ["strongest"]\n[hyperparameters]\nn_steps = 8\nbatch_size = 8\nn_epochs = 1'
    )
    return agents.train(folder / "tiny.toml", out=folder / "agent", progress=False, **SCENARIO)


def ratio_line(result, agent):
    s = Standings(result, load_settings(result.manifest.settings))
    return learning_curves(s, {"mine": agents.describe(agent)}).axes[1].lines[0]


def test_the_curve_is_against_the_headlines_reference_and_validation_seeds_are_noted(run, agent):
    result = run(
        {"mine": agent, "strongest": "strongest", "coordinated": "coordinated"},
        first_seed=900_000,
        num_cells=2,
    )
    line = ratio_line(result, agent)
    assert line.get_label() == "mine, against coordinated, V = 2"
    # On the validation seeds themselves, the best point is the headline's ratio.
    ratio = result.rewards["mine", 2].mean() / result.rewards["coordinated", 2].mean()
    assert np.max(line.get_ydata()) == pytest.approx(ratio)
    noted = {row["policy"] for row in csv_rows(Path("out")) if "validation seeds" in row["caveats"]}
    assert noted == {"mine"}


def test_in_another_scenario_the_curve_names_the_reference_of_its_training(run, agent):
    result = run(
        {"mine": agent, "strongest": "strongest", "coordinated": "coordinated"},
        num_cells=2,
        max_power_dbm=0,
    )
    line = ratio_line(result, agent)
    assert line.get_label() == "mine, against strongest, V = 2 (as in its training)"
    assert list(line.get_ydata()) == [
        at["ratio_to_reference"] for at in agents.describe(agent).curve
    ]
