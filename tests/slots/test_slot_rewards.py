"""A slot's reward and trials, against whole steps of the inner environment."""

import gymnasium as gym
import numpy as np
import pytest

import vcell_env
from vcell_env import Network, SlotWrapper, baselines
from vcell_env.slots import pass_for, play_passes
from vcell_env.slots.passes import START_LEVEL

MODES = ("schedule", "power")
SMALL = {"num_bs": 4, "num_users": 12, "num_bands": 2, "candidates": 4}
SLOTS = SMALL["num_bs"] * SMALL["num_bands"]
TASKS = {
    "one cell": {},
    "a cell for each BS": {"num_cells": 4},
    "fair, late and priced": {
        "num_cells": 2,
        "objective": "proportional_fair",
        "speed_m_per_s": 20.0,
        "doppler_hz": 10.0,
        "csi_delay_steps": 1,
        "coordination_price": 0.01,
    },
    "capped, with pilots": {"num_cells": 2, "max_sinr_db": 15, "coherence_symbols": 14},
    "goodput": {"env_id": "VirtualCellTraffic-v0", "num_cells": 2, "packet_bits": 2000},
    "delay": {"env_id": "VirtualCellTraffic-v0", "objective": "delay", "packet_bits": 2000},
    "joint": {"env_id": "VirtualCellJoint-v0", "num_cells": 2},
}
ANTENNAS = {"antennas": TASKS["joint"] | {"bs_antennas": 2}}


def first_action(mode):
    """Rank 1 of 4 everywhere, at the fewest cells."""
    if mode == "schedule":
        return np.r_[0, np.ones(SLOTS, int)]
    return np.r_[-1.0, np.full(SLOTS, -0.4), np.full(SLOTS, START_LEVEL)].astype(np.float32)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("task", TASKS | ANTENNAS)
def test_each_reward_is_the_change_in_the_true_one(task, mode):
    settings = SMALL | (TASKS | ANTENNAS)[task] | {"action_mode": mode}
    env = gym.make("VirtualCellSlot-v0", reward_scale=7, **settings)
    judge = gym.make_vec(settings.pop("env_id", "VirtualCell-v0"), 1, **settings)
    env.reset(seed=3), judge.reset(seed=3), env.action_space.seed(0)
    changes = []
    for _ in range(4):
        whole = first_action(mode)
        before = judge.try_actions(whole[None])[0][0]
        for slot in range(SLOTS):
            whole[1 + slot :: SLOTS] = action = env.action_space.sample()
            observation, reward, _, _, info = env.step(action)
            after = judge.try_actions(whole[None])[0][0]
            assert reward / 7 == pytest.approx(after - before, abs=1e-11)
            assert observation in env.observation_space
            assert bool(info) == (slot == SLOTS - 1)
            changes.append(after - before)
            before = after
        assert info["sum_rate_bps"] == judge.step(whole[None])[4]["sum_rate_bps"][0]
    assert np.count_nonzero(changes) > SLOTS


def two_cells():
    """Each BS has one user, who is heard at the other, on one band of 1 MHz."""
    snr = np.array([[1000.0, 30.0], [100.0, 10000.0]])[:, :, None]
    xy = np.array([[0.0, 0.0], [500.0, 0.0]])
    return Network(snr, np.ones((2, 1)), np.ones(2), np.array([1e6]), xy, xy + 1)


def test_the_observation_of_two_links_is_the_rate_formula():
    env = gym.make("VirtualCellSlot-v0", num_bs=2, num_users=2, num_bands=1, num_cells=2)
    observation, _ = env.reset(options={"network": two_cells()})
    seen = {name: observation[where] for name, where in env.slices.items()}
    earned, harm = np.log2(1 + 1000 / 101), np.log2(1 + 10000) - np.log2(1 + 10000 / 31)
    expected = {
        "advantage": [5, 5 / (1 + harm - earned), *[5] * 7],  # Sending does more harm than good.
        "earned": [earned / 10, *[0] * 7],
        "outside_harm": [harm / 10, *[0] * 7],
        "power": [0] * 8,
        "spent": [0] * 8,
        "best_gain": [0],
        "interference": [np.log10(101) / 3],
        "present_power": [0],
        "place": [0],
    }
    assert list(seen) == list(expected)
    for name, values in expected.items():
        assert seen[name] == pytest.approx(values, abs=1e-4), name
    assert env.action_masks().tolist() == [True, True, *[False] * 7]
    assert env.step(0)[1] == pytest.approx(30 * (harm - earned), abs=1e-3)


@pytest.mark.parametrize(
    ("limits", "levels"), [({}, 9), ({"max_sinr_db": 15, "coherence_symbols": 8}, 11)]
)
def test_with_one_band_and_a_cell_for_each_bs_the_best_trial_is_the_best_of_all(limits, levels):
    settings = SMALL | {"num_bands": 1, "num_cells": 4, "action_mode": "power"} | limits
    env, judge = gym.make("VirtualCellSlot-v0", **settings), gym.make("VirtualCell-v0", **settings)
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        action = pass_for(judge.unwrapped.settings).best_net_gain(observation[None], 4)[0]
        reward, tried = env.step(action)[1], []
        for rank_entry, power_db in np.ndindex(5, levels):
            env.reset(seed=seed)
            tried.append(env.step([0.4 * rank_entry - 0.8, 1 - power_db / 5])[1])
        assert reward == pytest.approx(max(tried), abs=1e-3)


def test_under_a_cap_a_schedules_trial_has_the_stages_power_and_earns_the_capped_rate():
    sizes = {"num_bs": 2, "num_users": 2, "num_bands": 1, "num_cells": 2}
    env = gym.make("VirtualCellSlot-v0", **sizes, max_sinr_db=30)
    observation, _ = env.reset(options={"network": two_cells()})
    seen = {name: observation[where][0] for name, where in env.slices.items()}
    harm = np.log2(1 + 1000) - np.log2(1 + 10000 / 31)
    assert (seen["power"], seen["outside_harm"]) == pytest.approx((0, harm / 10), abs=1e-4)
    assert env.step(0)[1] == pytest.approx(30 * (harm - 10 * seen["earned"]), abs=1e-3)


def rule_of(env):
    settings = env.unwrapped.settings
    return lambda seen: pass_for(settings).best_net_gain(seen, settings.candidates)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("task", TASKS)
def test_following_the_trials_gains_and_playing_without_stepping_agrees(task, mode):
    settings = SMALL | TASKS[task] | {"action_mode": mode, "episode_steps": 12}
    env, whole = gym.make("VirtualCellSlot-v0", **settings), vcell_env.VirtualCellEnv(**settings)
    (observation, _), (central, _), lead = env.reset(seed=1), whole.reset(seed=1), 0.0
    for _ in range(12):
        for _ in range(SLOTS):
            observation, reward, _, is_over, info = env.step(rule_of(env)(observation[None])[0])
            lead += reward
        action = play_passes(whole.simulator, central[None], rule_of(env))[0]
        central, _, _, expected_end, expected = whole.step(action)
        np.testing.assert_equal((info, is_over), (expected, expected_end))
    assert lead > 0


@pytest.mark.parametrize("num_cells", [1, 3, 10])
@pytest.mark.parametrize(("name", "mode"), [("net_gain", "schedule"), ("net_gain_power", "power")])
@pytest.mark.parametrize("limits", [{}, {"max_sinr_db": 22, "coherence_symbols": 100}])
def test_the_reference_is_the_rule_on_the_wrappers_observations(name, mode, num_cells, limits):
    env = SlotWrapper(gym.make("VirtualCell-v0", num_cells=num_cells, action_mode=mode, **limits))
    observation, info = env.reset(seed=5)
    expected_bps = baselines.allocate(env.unwrapped.network, name, num_cells, **limits).sum_rate_bps
    while not info:
        observation, _, _, _, info = env.step(rule_of(env)(observation[None])[0])
    assert info["sum_rate_bps"] == pytest.approx(expected_bps, rel=1e-6)
