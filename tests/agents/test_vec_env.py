import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import vcell_env
from vcell_env import agents, baselines
from vcell_env.agents.roles import PerCellRole, RoleOptions

SETTINGS = {"config": "small", "episode_steps": 3}


def side_by_side(autoreset_mode="NextStep", **settings):
    settings = SETTINGS | settings
    vector = gym.make_vec("VirtualCell-v0", 3, autoreset_mode=autoreset_mode, **settings)
    theirs = DummyVecEnv([lambda: Monitor(gym.make("VirtualCell-v0", **settings))] * 3)
    both = agents.VirtualCellVecEnv(vector), theirs
    for env in both:
        env.seed(5)
    return both


def assert_same_play(ours, theirs, steps=7):
    ours.action_space.seed(0)
    assert np.array_equal(ours.reset(), theirs.reset())
    assert ours.reset_infos == theirs.reset_infos
    for _ in range(steps):
        networks = zip(ours.get_attr("network"), theirs.get_attr("network"), strict=True)
        assert all(np.array_equal(left.gain, right.gain) for left, right in networks)
        actions = np.stack([ours.action_space.sample() for _ in range(3)])
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        for array, wanted in zip(arrays, expected, strict=True):
            np.testing.assert_array_equal(array, wanted, strict=True)
        for info, wanted in zip(infos, expected_infos, strict=True):
            if "episode" in wanted:
                episode = wanted.pop("episode") | {"t": info["episode"]["t"]}
                assert info.pop("episode") == pytest.approx(episode, abs=1e-6)
            np.testing.assert_equal(info, wanted)


def drawn_network(seed):
    env = vcell_env.VirtualCellEnv(**SETTINGS)
    env.reset(seed=seed)
    return env.network


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_the_adapter_equals_sb3s_own_vec_env(mode):
    assert_same_play(*side_by_side(mode))


def test_each_environment_gets_its_own_options_once():
    both = side_by_side()
    for options in (
        [{"network": drawn_network(1)}, {}, {"network": drawn_network(2)}],
        {"network": drawn_network(3)},
    ):
        for env in both:
            env.set_options(options)
        assert_same_play(*both, steps=4)
    both[0].set_options([{}])
    with pytest.raises(ValueError, match="1 options for 3"):
        both[0].reset()
    both[0].set_options([{}, {"num_users": 3}, {}])
    with pytest.warns(UserWarning, match="no option 'num_users'"):
        both[0].reset()


@pytest.mark.parametrize("indices", [None, 1, -1, [2, 0], []])
def test_attributes_and_methods_follow_their_indices(indices):
    results = []
    for env in side_by_side():
        env.reset()
        env.set_attr("label", "all")
        env.set_attr("label", "some", indices)
        results.append(
            [
                env.get_attr("label"),
                env.get_attr("action_space", indices),
                env.get_attr("settings", indices),
                [network.gain.sum() for network in env.get_attr("network", indices)],
                env.env_method("get_wrapper_attr", "render_mode", indices=indices),
                env.env_is_wrapped(Monitor, indices),
                env.env_is_wrapped(gym.wrappers.ClipAction, indices),
                env.has_attr("action_masks"),
            ]
        )
        with pytest.raises(IndexError):
            env.get_attr("settings", 3)
    assert results[0] == results[1]


def test_prices_change_as_in_sb3s_own_vec_env():
    both = side_by_side(coordination_price=0.01)
    for env in both:
        assert env.env_method("set_prices", coordination_price=0.002) == [None] * 3
    assert_same_play(*both, steps=2)


@pytest.mark.parametrize(
    ("request_", "error", "message"),
    [
        (lambda env: env.env_method("set_prices", indices=0), ValueError, "share set_prices"),
        (lambda env: env.env_method("reset"), ValueError, "reset together"),
        (lambda env: env.set_attr("render_mode", None, [1]), ValueError, "share render_mode"),
        (lambda env: env.set_attr("network", None), AttributeError, "set_options"),
        (lambda env: env.set_attr("coordination_price", 0), AttributeError, "set_prices"),
        (lambda env: env.set_attr("settings", None), AttributeError, "cannot be assigned"),
        (lambda env: env.step(np.ones((3, 9))), gym.error.ResetNeeded, "reset"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(request_, error, message):
    with pytest.raises(error, match=message):
        request_(side_by_side()[0])


def test_sb3_logs_the_return_before_subtraction():
    returns = []
    for subtract in (None, "strongest"):
        env = agents.VirtualCellVecEnv(gym.make_vec("VirtualCell-v0", 2, **SETTINGS), subtract)
        model = A2C("MlpPolicy", env, n_steps=3, seed=0)
        model.set_logger(Logger(None, []))
        model.logger.dump = lambda step: None
        returns.append(model.learn(6, log_interval=1).logger.name_to_value["rollout/ep_rew_mean"])
    assert returns[0] == returns[1] > 0


def test_subtracting_takes_the_reference_rate_on_the_same_channels():
    env = agents.VirtualCellVecEnv(gym.make_vec("VirtualCell-v0", 1, **SETTINGS), "strongest")
    scalar = gym.make("VirtualCell-v0", **SETTINGS)
    env.seed(2), env.reset(), scalar.reset(seed=2)
    reference_bps = baselines.allocate(scalar.unwrapped.network, "strongest").sum_rate_bps
    action = np.full(9, 2)
    expected = scalar.step(action)[1] - reference_bps / 1e6
    assert env.step(action[None])[1][0] == pytest.approx(expected)


def test_training_per_cell_is_the_pettingzoo_environment():
    vector = gym.make_vec("VirtualCell-v0", 1, num_cells=3, **SETTINGS)
    env = agents.VirtualCellVecEnv(vector, role=PerCellRole(vector, RoleOptions(leakage=True)))
    parallel = vcell_env.parallel_env(num_cells=3, leakage=True, **SETTINGS)
    env.seed(1), env.action_space.seed(0)
    assert np.array_equal(env.reset(), list(parallel.reset(seed=1)[0].values()))
    actions = np.stack([env.action_space.sample() for _ in range(3)])
    observations, rewards, *_ = env.step(actions)
    seen, paid, *_ = parallel.step(dict(zip(parallel.agents, actions, strict=True)))
    assert np.array_equal(observations, list(seen.values()))
    assert rewards == pytest.approx(list(paid.values()))
    given = drawn_network(1)
    env.set_options([{}, {"network": given}, {}])
    env.reset()
    assert np.array_equal(env.get_attr("network", 2)[0].gain, given.gain)
    env.set_options([{"network": drawn_network(2)}, {"network": given}, {}])
    with pytest.raises(ValueError, match="different networks"):
        env.reset()
