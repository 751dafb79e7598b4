"""`VirtualCellField-v0`, and the score of proportional fairness."""

import gymnasium as gym
import numpy as np
import pytest
from rollouts import random_steps, schedule, small_env
from scipy.stats import gmean


def metrics_of(env, infos):
    return {metric.name: metric.of(infos) for metric in env.settings.reward.metrics}


def test_the_score_is_the_geometric_mean_of_the_average_rates_and_follows_the_return():
    env = small_env(objective="proportional_fair")
    steps = [step for _, step in random_steps(env, 6)]
    rates_bps = np.array([info["user_rates_bps"] for *_, info in steps])
    start_bps = average_bps = 2 * 2e4 * 4 / 16
    for each in rates_bps:
        average_bps = 0.9 * average_bps + 0.1 * each
    found = metrics_of(env, [info for *_, info in steps])
    earned = sum(reward for _, reward, *_ in steps)
    assert found[env.settings.reward.score] == pytest.approx(gmean(average_bps))
    assert found["geometric_mean_bps"] == pytest.approx(start_bps * np.exp(earned / 16))
    assert found["p5_rate_bps"] == pytest.approx(np.percentile(rates_bps.mean(axis=0), 5))


def test_users_who_are_never_served_leave_the_score_above_zero():
    env = small_env(objective="proportional_fair")
    env.reset(seed=0)
    found = metrics_of(env, [env.step(schedule(env, 1, rank=0))[-1] for _ in range(3)])
    assert found == pytest.approx({"geometric_mean_bps": 1e4 * 0.9**3, "p5_rate_bps": 0})


def test_the_rewards_of_the_field_id_are_a_promise():
    env = gym.make("VirtualCellField-v0")
    env.reset(seed=2024)
    actions = [np.cos(np.arange(161.0) * turn).astype(np.float32) for turn in (1, 2, 3)]
    assert env.unwrapped.settings.episode_steps == 50
    released = [-1.5228, -0.4069, -3.6555]
    assert [env.step(action)[1] for action in actions] == pytest.approx(released, abs=1e-3)
