import random
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import user_policies
from run_folders import csv_rows, untimed_rows
from user_policies import FAILING_SEED

from vcell_env import VirtualCellEnv, baselines, user_rates
from vcell_env.experiments import Comparison
from vcell_env.experiments.comparison import scoring
from vcell_env.experiments.report.comparison import tables
from vcell_env.experiments.results.scores import METRICS
from vcell_env.experiments.sweep.records import read_records

OUT = Path("out")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "compare_run"


def network_of(seed):
    env = VirtualCellEnv("small")
    env.reset(seed=seed)
    return env.network


def test_every_row_is_what_allocate_gives_on_that_seed(run):
    names = [*baselines.PAPER_SCHEMES, "wmmse", "fp", "full_power"]
    run(names, cells=[1, 3], search=True, realizations=2)
    rows = csv_rows(OUT)
    assert len({(row["seed"], row["policy"], row["num_cells"]) for row in rows}) == len(rows) == 30
    assert {row["seed"] for row in rows} == {"1000000", "1000001"}
    for row in rows:
        network = network_of(int(row["seed"]))
        allocation = baselines.allocate(network, row["policy"], num_cells=int(row["num_cells"]))
        rates = user_rates(network, allocation.power_w)
        assert float(row["sum_rate_bps"]) == pytest.approx(allocation.sum_rate_bps, rel=1e-5)
        assert float(row["reward"]) == pytest.approx(allocation.sum_rate_bps / 1e6, rel=1e-5)
        jain = rates.sum() ** 2 / (16 * (rates**2).sum())
        assert float(row["fairness"]) == pytest.approx(jain, rel=1e-4)
        assert float(row["served_share"]) == (rates >= 1).mean()


def test_a_large_network_gets_fewer_realizations_by_default(run):
    assert len(run("strongest@4", realizations=None, num_users=13_000).seeds) == 20


def test_a_users_policy_meets_the_same_channels(run):
    result = run({"rule": "strongest", "mine": "user_policies:strongest@free,3"}, cells=1)
    np.testing.assert_array_equal(result.rewards["mine", "free"], result.rewards["rule", 1])
    np.testing.assert_array_equal(result.rewards["mine", 3], result.rewards["rule", 3])
    assert result.ratio(("mine", 3), ("rule", 3)) == pytest.approx((1, 1, 1))
    with pytest.raises(ValueError, match=r"not a row .* \('mine', 3\)"):
        result.ratio(("mine", 2), ("rule", 3))


def test_a_sequential_scenario_scores_whole_episodes(run):
    scenario = {"config": "small", "episode_steps": 4}
    result = run(["uc@1", "user_policies:strongest@2"], env_id="VirtualCellDynamic-v0", **scenario)
    env = gym.make("VirtualCellDynamic-v0", num_cells=2, **scenario)
    action = user_policies.strongest(env)(None)
    for seed, reward in zip(
        result.seeds, result.rewards["user_policies:strongest", 2], strict=True
    ):
        env.reset(seed=seed)
        assert reward == pytest.approx(np.mean([env.step(action)[1] for _ in range(4)]))
    for row in csv_rows(OUT):
        terms = [
            float(row[f"term_{name}"]) for name in ("sum_rate", "coordination", "reclustering")
        ]
        assert sum(terms) == pytest.approx(float(row["reward"]))


def test_a_policy_that_draws_on_the_environments_generator_meets_the_same_channels(run):
    def drawing(env):
        decide = user_policies.strongest(env)
        return lambda observation: decide(env.np_random.random())

    result = run(["strongest@1", drawing], csi_delay_steps=1, episode_steps=4)
    np.testing.assert_array_equal(result.rewards["drawing", "free"], result.rewards["strongest", 1])


def test_the_best_reference_is_by_reward_at_a_fixed_v_and_never_search(run):
    result = run(["bsc@all,greedy", "random"], search=True, coordination_price=0.05)
    fixed = np.array([result.rewards["bsc", cells] for cells in range(1, 5)])
    np.testing.assert_allclose(result.rewards["bsc", "greedy"], fixed.max(axis=0))
    assert result.best_reference() == ("bsc", fixed.mean(axis=1).argmax() + 1) != ("bsc", 1)
    assert result.rewards["search", 1].mean() > fixed[0].mean()
    assert result.best_reference(1) == ("bsc", 1)
    assert result.best_reference(2, among=["random"]) == ("random", 2)
    assert result.best_reference("greedy") == ("bsc", "greedy")


def test_a_seeds_result_does_not_depend_on_the_seeds_before_it(run):
    def dice(env):
        return lambda observation: [random.randrange(count) for count in env.action_space.nvec]

    policies = ["random@2", user_policies.Restless, dice]
    before = random.getstate()
    whole = run(policies, realizations=4)
    assert random.getstate() == before
    tail = run(policies, first_seed=1_000_002, realizations=2, out="tail")
    for row, rewards in tail.rewards.items():
        np.testing.assert_array_equal(rewards, whole.rewards[row][2:])


def test_results_are_the_same_when_environments_do_not_fit_in_memory(run, monkeypatch):
    policies = ["uc", "fp", "user_policies:strongest@all"]
    run(policies)
    monkeypatch.setattr(scoring, "_KEPT_GAINS", 0)
    run(policies, out="tight")
    assert untimed_rows(Path("tight")) == untimed_rows(OUT)


def test_decision_time_counts_the_power_stage_once(run, monkeypatch):
    monkeypatch.setattr(VirtualCellEnv, "power_stage_s", 1000.0)

    def slow(env):
        decide = user_policies.strongest(env)
        return lambda observation: time.sleep(0.01) or decide(observation)

    run(["uc@1", slow], realizations=1)
    reference, mine = (float(row["decision_time_s"]) for row in csv_rows(OUT))
    assert reference < 1000 < 1000.01 <= mine


def test_a_policy_that_raises_loses_only_that_seed(run):
    result = run({"rule": "strongest@1", "mine": "user_policies:flaky"})
    (error,) = result.failures["mine", "free"].items()
    assert error[0] == FAILING_SEED
    assert error[1].startswith("RuntimeError: no <b>luck</b> (user_policies.py, line ")
    expected = result.rewards["rule", 1] * [1, np.nan, 1]
    np.testing.assert_array_equal(result.rewards["mine", "free"], expected)
    (failed,) = [row for row in csv_rows(OUT) if row["error"]]
    assert (failed["seed"], failed["policy"], failed["reward"]) == (str(FAILING_SEED), "mine", "")
    assert f"({FAILING_SEED}): RuntimeError: no &lt;b&gt;luck" in result.report.read_text("utf-8")


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda env: lambda observation: [0], "ValueError: an action in 'schedule' mode"),
        (lambda env: lambda observation: env.step(env.action_space.sample()), "stepped or reset"),
        (lambda env: lambda observation: env.reset(seed=1), "stepped or reset"),
        (lambda env: 1 / 0, "ZeroDivisionError"),
        (lambda env: sys.exit(3), "SystemExit"),
    ],
)
def test_a_policy_that_always_fails_leaves_a_report_of_the_others(run, policy, message):
    result = run({"uc": "uc@1", "mine": policy})
    assert [message in error for error in result.failures["mine", "free"].values()] == [True] * 3
    assert result.ranked() == [("uc", 1)]


def test_a_callable_that_returns_no_policy_is_refused_before_anything_is_written(run):
    with pytest.raises(ValueError, match=r"must return an object with predict .* not ndarray"):
        run(lambda env: np.zeros(3))
    assert not OUT.exists()


def test_the_stored_run_of_format_1_opens():
    result = Comparison(FIXTURE)
    assert list(result.seeds) == [1_000_000, 1_000_001, 1_000_002]
    assert list(result.failures["user_policies:flaky", "free"]) == [FAILING_SEED]
    assert result.rewards["bsc", "greedy"] == pytest.approx([1.1704, 1.0514, 0.8257], abs=1e-4)
    assert result.knowledge == {
        "bsc": "cell",
        "user_policies:flaky": "network",
        "search": "network",
    }
    stored = {
        (seed, *label.split("@")): each
        for seed, results in read_records(FIXTURE)
        for label, each in results.items()
    }
    lines = [fields for fields, _ in tables.result_lines(result)]
    assert len(lines) == len(stored)
    for line in lines:
        cells = line["num_cells"] if line["cells_choice"] == "fixed" else line["cells_choice"]
        record = stored[line["seed"], line["policy"], str(cells)]
        assert all(line[name] == record.get(name) for name in (*METRICS, "error"))


def test_what_the_scenario_warns_of_is_said_once_and_kept_as_a_caveat(run):
    Path("late.csv").write_text("time_s,user,bits\n5,0,100\n6,1,100\n")
    queues = {"env_id": "VirtualCellTraffic-v0", "arrivals_file": "late.csv", "episode_steps": 2}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = run(["max_rate@1", user_policies.strongest], num_hotspots=2, **queues)
    assert sorted(result.manifest.caveats) == sorted(f"{each.message}." for each in caught)
    assert len(caught) == 2
