"""Environments on users' own sites, gains and functions."""

import numpy as np
import pytest
from rollouts import gains_of, networks_of, random_steps, small_env
from scipy.spatial.distance import cdist

from vcell_env import Network, VirtualCellEnv, sum_rate

BS_XY = np.array([[5000, 100], [5400, 100], [5200, 400]])
USER_XY = np.random.default_rng(0).integers([5000, 100], [5400, 400], (12, 2))
TRACE = 10 ** np.random.default_rng(0).uniform(-13, -9, (5, 12, 3, 2))


@pytest.fixture
def files(tmp_path):
    for name, xy in (("bs.csv", BS_XY), ("users.csv", USER_XY)):
        np.savetxt(tmp_path / name, xy, "%d", ",", header="x_m,y_m", comments="")
    np.save(tmp_path / "trace.npy", TRACE)
    trace = {"gain_axes": "time,user,bs,band", "gain_unit": "linear"}
    return {
        "bs": {"bs_file": tmp_path / "bs.csv"},
        "users": {"user_file": tmp_path / "users.csv"},
        "trace": {"gain_file": tmp_path / "trace.npy", **trace},
    }


@pytest.mark.parametrize("user_layout", ["uniform", "hotspots"])
def test_users_are_drawn_over_the_sites_area(files, user_layout):
    (network,) = networks_of(VirtualCellEnv(**files["bs"], user_layout=user_layout), 1)
    np.testing.assert_array_equal(network.bs_xy, BS_XY)
    assert network.num_users == 80
    assert ((network.user_xy >= [5000, 100]) & (network.user_xy <= [5400, 400])).all()


def test_episodes_sample_the_user_file(files):
    env = VirtualCellEnv(**files["bs"], **files["users"], num_users=5)
    samples = [{*map(tuple, networks_of(env, 1, seed)[0].user_xy)} for seed in range(20)]
    assert {len(sample) for sample in samples} == {5}
    assert set.union(*samples) == {*map(tuple, USER_XY)}
    everyone = VirtualCellEnv(**files["bs"], **files["users"])
    np.testing.assert_array_equal(networks_of(everyone, 1)[0].user_xy, USER_XY)


def test_files_in_degrees_share_one_origin(tmp_path):
    (tmp_path / "bs.csv").write_text("lat,lon\n0.0,10.0\n0.0,10.002\n")
    (tmp_path / "users.csv").write_text("lat,lon\n0.0,10.01\n")
    env = VirtualCellEnv(bs_file=tmp_path / "bs.csv", user_file=tmp_path / "users.csv")
    (network,) = networks_of(env, 1)
    assert cdist(network.user_xy, network.bs_xy)[0] == pytest.approx([1113.2, 890.6], abs=0.5)


def test_a_trace_is_replayed_in_order_from_a_seeded_start(files):
    env, starts = VirtualCellEnv(**files["trace"]), set()
    for seed in range(15):
        played = gains_of(env, 7, seed)
        (start,) = np.flatnonzero((played[0] == TRACE).all(axis=(1, 2, 3)))
        np.testing.assert_array_equal(played, TRACE[(start + np.arange(7)) % 5])
        starts.add(start)
    assert len(starts) > 3


def test_a_delayed_trace_shows_its_previous_snapshot(files):
    prompt, late = (VirtualCellEnv(**files["trace"], csi_delay_steps=delay) for delay in (0, 1))
    *_, (_, (previous, *_)) = random_steps(prompt, 4)  # One step short of a whole round.
    np.testing.assert_array_equal(late.reset(seed=0)[0], previous)


def test_without_positions_bss_that_hear_alike_share_a_cell():
    gain = np.array([[1e-9, 1e-13, 2e-9, 1e-13], [1e-13, 1e-9, 1e-13, 3e-9]])[:, :, None]
    env = VirtualCellEnv(num_users=2, num_bs=4, num_bands=1, num_cells=2)
    env.reset(options={"network": Network(gain)})
    env.step(np.array([0, 1, 1, 0, 0]))
    assert env.outcome.bs_cell.tolist() == [[0, 1, 0, 1]]
    assert env.outcome.user_cell.tolist() == [[0, 1]]


def test_site_files_place_a_trace_for_the_closest_rule(files):
    env = VirtualCellEnv(**files["trace"], **files["bs"], **files["users"], affiliation="closest")
    home = env.layout.decode(env.reset(seed=0)[0]).home[0]
    np.testing.assert_array_equal(home, cdist(USER_XY, BS_XY).argmin(axis=1))


def test_a_saved_network_plays_with_its_own_noise_budgets_and_bands(tmp_path):
    saved = Network(TRACE[0], 1e-15, np.linspace(0.1, 1, 12), [1e4, 3e4], BS_XY, USER_XY)
    saved.save(tmp_path / "town.npz")
    env = VirtualCellEnv(gain_file=tmp_path / "town.npz", affiliation="closest")
    for _, (_, reward, *_) in random_steps(env, 2):
        assert reward * 1e6 == pytest.approx(sum_rate(saved, env.power_w))
        assert (env.power_w.sum(axis=(1, 2)) / saved.max_power_w).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("file", "settings", "message"),
    [
        ("bs", {"num_bs": 4}, "num_bs gives 4 and bs_file gives 3"),
        ("bs", {"num_cells": 4}, "more than the 3 base stations"),
        ("bs", {"num_users": 10**6}, "20 million"),
        ("users", {"num_users": 13}, "user_file has only 12"),
        ("trace", {"num_bands": 8}, "num_bands gives 8 and gain_file gives 2"),
        ("trace", {"affiliation": "closest"}, "needs the positions"),
        ("trace", {"doppler_hz": 10}, "replays its own channels"),
    ],
)
def test_settings_that_contradict_a_file_are_named(files, file, settings, message):
    with pytest.raises(ValueError, match=message):
        VirtualCellEnv(**files[file], **settings)


def test_own_path_loss_layout_and_clustering():
    env = small_env(
        path_loss=lambda distance_m: 20 * np.log10(distance_m),
        bs_layout=lambda rng, count, area: np.linspace(*area, count),
        clustering=lambda xy, num_cells: [f"cell {-b % num_cells}" for b in range(len(xy))],
        shadowing_db=0,
        fading="none",
    )
    labels = env.layout.decode(env.reset(seed=0)[0]).labels[0]
    network = env.network
    assert network.bs_xy[:, 0].tolist() == [0, 200, 400, 600]
    np.testing.assert_allclose(network.gain[:, :, 0], cdist(network.user_xy, network.bs_xy) ** -2)
    assert labels[1:3].tolist() == [[0, 1, 0, 1], [0, 1, 2, 0]]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"path_loss": lambda distance_m: 100}, "one loss in dB per distance"),
        ({"path_loss": lambda distance_m: distance_m * np.nan}, "path_loss holds NaN"),
        ({"user_layout": lambda *_: np.zeros((3, 2))}, r"user_layout must have shape \(16, 2\)"),
        ({"clustering": lambda xy, num_cells: np.zeros(len(xy))}, "with 2 distinct values"),
    ],
)
def test_a_wrong_result_of_an_own_function_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        small_env(**settings).reset(seed=0)
