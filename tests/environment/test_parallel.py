import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from rollouts import ACTION_MODES, EVERYTHING, assert_same, small_env

from vcell_env import Network, parallel_env

with warnings.catch_warnings():  # It imports one of its own games in a way that it deprecates.
    warnings.filterwarnings("ignore", "The old environment creation API", DeprecationWarning)
    from pettingzoo.test import parallel_api_test, parallel_seed_test


def random_actions(env):
    for seed, agent in enumerate(env.agents):
        env.action_space(agent).seed(seed + 10 * env.simulator.steps)
    return {agent: env.action_space(agent).sample() for agent in env.agents}


@pytest.mark.parametrize(
    "settings",
    [
        {"config": None, "num_cells": 3},
        {"num_cells": 1},
        {"leakage": True, "rewards": "per_cell", **EVERYTHING},
        *({"action_mode": mode, "num_cells": 2} for mode in ACTION_MODES[1:]),
    ],
)
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_pettingzoos_api_and_seed_tests_pass(settings):
    def make():
        return parallel_env(**{"config": "small", "episode_steps": 4} | settings)

    parallel_api_test(make())
    parallel_seed_test(make)
    env = make()
    env.reset(seed=0)
    for agent, observation in env.step(random_actions(env))[0].items():
        assert observation in env.observation_space(agent)
    assert env.state() in env.state_space


def test_there_is_one_agent_per_bs_unless_num_cells_is_set():
    assert parallel_env().possible_agents == [f"cell_{cell}" for cell in range(10)]
    assert parallel_env(num_cells=3).possible_agents == ["cell_0", "cell_1", "cell_2"]


@pytest.mark.parametrize("rewards", ["shared", "per_cell"])
@pytest.mark.parametrize("action_mode", ACTION_MODES)
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_a_joint_action_earns_what_it_does_centrally(action_mode, rewards):
    settings = {"num_cells": 3, "action_mode": action_mode, **EVERYTHING}
    env, central = parallel_env("small", rewards=rewards, **settings), small_env(**settings)
    env.reset(seed=4)
    bs_cell = central.layout.decode(central.reset(seed=4)[0]).labels[0, 2]
    for _ in range(3):
        actions = random_actions(env)
        joint = actions["cell_0"].copy()
        for bs, cell in enumerate(bs_cell):
            joint[1:].reshape(-1, 4, 2)[:, bs] = actions[f"cell_{cell}"][1:].reshape(-1, 4, 2)[
                :, bs
            ]
        state, reward, _, _, info = central.step(joint)
        _, earned, _, _, infos = env.step(actions)
        assert_same(env.state(), state)
        assert infos["cell_1"]["sum_rate_bps"] == info["sum_rate_bps"]
        for cell, agent in enumerate(env.agents):
            own_bps = info["user_rates_bps"][central.outcome.user_cell[0] == cell].sum()
            assert infos[agent]["cell_rate_bps"] == pytest.approx(own_bps)
        if rewards == "shared":
            assert list(earned.values()) == pytest.approx([reward] * 3)
        else:
            assert sum(earned.values()) == pytest.approx(reward)


def test_a_cells_own_reward_is_its_users_rate():
    env = parallel_env("small", rewards="per_cell")
    env.reset(seed=0)
    _, rewards, _, _, infos = env.step(random_actions(env))
    assert rewards == pytest.approx({a: info["cell_rate_bps"] / 1e6 for a, info in infos.items()})


@pytest.mark.parametrize("leakage", [False, True])
def test_an_agent_sees_exactly_its_own_channels_and_by_choice_their_leakage(leakage):
    env = parallel_env(num_users=4, num_bs=3, num_bands=1, num_cells=2, leakage=leakage)
    gain = np.array([[9, 2, 1], [2, 9, 1], [1, 2, 9], [2, 1, 9]])[:, :, None] * 1e-10

    def seen(gain):
        network = Network(gain, bs_xy=[[0, 0], [10, 0], [500, 0]])
        return env.reset(options={"network": network})[0]["cell_0"]

    noticed = np.zeros(gain.shape, bool)
    for link in np.ndindex(gain.shape):
        nudged = gain.copy()
        nudged[link] *= 1.5
        noticed[link] = (seen(nudged) != seen(gain)).any()
    assert noticed[:, :, 0].tolist() == [[True, True, leakage]] * 2 + [[False] * 3] * 2
    assert env.layout.views(seen(gain))["own_bs"].tolist() == [1, 1, 0]
    assert env.layout.decode(seen(gain)).home.tolist() == [[0, 1, -1, -1]]


@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_a_copy_carries_on_mid_episode():
    env = parallel_env("small", **EVERYTHING)
    env.reset(seed=0)
    env.step(random_actions(env))
    twin, actions = copy.deepcopy(env), random_actions(env)
    assert_same(env.step(actions), twin.step(actions))


def test_misuse_is_named():
    with pytest.raises(ValueError, match="did you mean 'per_cell'"):
        parallel_env(rewards="percell")
    with pytest.raises(ValueError, match="True or False"):
        parallel_env(leakage="no")
    env = parallel_env("small", num_cells=2)
    with pytest.raises(gym.error.ResetNeeded):
        env.step({})
    env.reset(seed=0)
    with pytest.raises(ValueError, match="one action for each"):
        env.step({"cell_0": np.zeros(9)})
    with pytest.raises(ValueError, match="entry 1 is 9"):
        env.step({"cell_0": np.zeros(9), "cell_1": [0] + [9] * 8})
