"""A request is honoured or refused by name."""

import gymnasium as gym
import numpy as np
import pytest
from rollouts import schedule, small_env

import vcell_env

PRICES = {"coordination_price": 0.02, "reclustering_price": 0.1}
MAKERS = {
    "scalar": lambda: small_env(**PRICES),
    "vector": lambda: gym.make_vec("VirtualCell-v0", 2, config="small", num_threads=2, **PRICES),
    "parallel": lambda: vcell_env.parallel_env("small", num_cells=2, **PRICES),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_settings_cannot_be_assigned(kind):
    env = MAKERS[kind]()
    with pytest.raises(AttributeError, match="make a new environment"):
        env.settings = env.settings.replace(num_bands=1)
    assert env.settings.num_bands == 2


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_an_unknown_option_of_reset_is_named(kind):
    env = MAKERS[kind]()
    with pytest.warns(UserWarning, match="no option 'num_cells': settings go to gym.make"):
        env.reset(options={"num_cells": 2})
    with pytest.warns(UserWarning, match="no option 'netwrok': it takes 'network'"):
        env.reset(options={"netwrok": None})


def test_new_prices_hold_from_the_next_episode_as_if_it_were_made_with_them():
    env, cheap = small_env(**PRICES), small_env(**PRICES | {"coordination_price": 0.005})
    env.reset(seed=0)
    env.set_prices(coordination_price=0.005)
    dear = env.step(schedule(env, 1))[4]["reward_terms"]["coordination"]
    assert dear == pytest.approx(-0.02 * 16 * 3)
    np.testing.assert_array_equal(env.reset(seed=0)[0], cheap.reset(seed=0)[0])
    for num_cells in (1, 3):
        assert env.step(schedule(env, num_cells))[1] == cheap.step(schedule(env, num_cells))[1]


def test_new_prices_reach_every_thread():
    vector = MAKERS["vector"]()
    vector.set_prices(coordination_price=0.01)
    vector.reset(seed=0)
    info = vector.step(np.zeros(vector.action_space.shape, int))[4]
    assert info["reward_terms"]["coordination"] == pytest.approx([-0.01 * 16 * 3] * 2)


def test_frameskip_is_refused_in_the_words_that_torchrl_retries_on():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make("VirtualCell-v0", frameskip=1)
