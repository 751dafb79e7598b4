"""Pictures through Gymnasium."""

import gymnasium as gym
import numpy as np
import pytest

from vcell_env import Network
from vcell_env.viewer import render_scene
from vcell_env.viewer.style import COLORS

SMALL = {"num_bs": 4, "num_users": 9, "num_bands": 2, "num_cells": 3}
GAIN = np.random.default_rng(0).exponential(1e-10, (5, 3, 2))
USER_XY = np.random.default_rng(0).uniform(0, 100, (5, 2))


def strongest(env):
    action = np.ones(env.action_space.shape, dtype=int)
    action[0] = 0
    return action


def colors_shown(frame):
    """How many of the cells' colours the left panel has."""
    panel = frame[90:665, 58:694]
    return sum((panel == np.round(255 * color[:3])).all(axis=2).any() for color in COLORS)


def test_a_frame_shows_the_step_just_played_and_leaves_the_episode_alone():
    env, twin = (gym.make("VirtualCell-v0", render_mode=m, **SMALL) for m in ("rgb_array", None))
    for each in (env, twin):
        each.reset(seed=0)
    idle, played = env.render(), env.unwrapped.network
    (_, reward, *_), _ = (each.step(strongest(env)) for each in (env, twin))
    frame, scene = env.render(), env.unwrapped.scene()
    assert (frame.shape, frame.dtype) == ((720, 1280, 3), np.uint8)
    assert colors_shown(frame) == 3
    assert (frame != idle).any()
    np.testing.assert_array_equal(scene.network.gain, played.gain)
    assert scene.link_rates_bps.sum() == pytest.approx(reward * 1e6)
    np.testing.assert_array_equal(*(each.step(strongest(env))[0] for each in (env, twin)))


DEGENERATE = {
    "one of everything": Network([[[1e-9]]], bs_xy=[[5, 5]], user_xy=[[5, 5]]),
    "one of everything, no positions": Network([[[1e-9]]]),
    "coincident BSs": Network(GAIN, bs_xy=np.zeros((3, 2)), user_xy=USER_XY),
    "a street in UTM": Network(GAIN, bs_xy=[[5e5 + 90 * n, 5.2e6] for n in range(3)]),
    "cells without users": Network(GAIN[:1], bs_xy=USER_XY[:3], user_xy=USER_XY[3:4]),
    "zero gains, no positions": Network(0 * GAIN),
    "no positions": Network(GAIN),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_networks_show_their_cells(name):
    network = DEGENERATE[name]
    sizes = dict(zip(("num_users", "num_bs", "num_bands"), network.gain.shape, strict=True))
    env = gym.make("VirtualCell-v0", num_cells=network.num_bs, **sizes)
    env.reset(seed=0, options={"network": network})
    env.step(strongest(env))
    scene = env.unwrapped.scene()
    # The gain matrix has a block for each cell with users.
    drawn = scene.user_cell if network.bs_xy is None else scene.bs_cell
    assert colors_shown(render_scene(scene)) == len(set(drawn))


def test_125_bss():
    env = gym.make("VirtualCell-v0", render_mode="rgb_array", num_bs=125, num_cells=7)
    env.reset(seed=0)
    env.step(strongest(env))
    assert colors_shown(env.render()) == 7


def test_human_mode_shows_the_frame_in_a_window(monkeypatch):
    for driver in ("SDL_VIDEODRIVER", "SDL_AUDIODRIVER"):
        monkeypatch.setenv(driver, "dummy")
    pygame = pytest.importorskip("pygame")
    with pytest.warns(UserWarning, match="HumanRendering"):
        env = gym.make("VirtualCell-v0", render_mode="human", **SMALL)
    with env:
        env.reset(seed=0)
        env.step(strongest(env))
        shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
        np.testing.assert_array_equal(shown, render_scene(env.unwrapped.scene()))


def test_record_video_writes_the_reset_and_each_step(tmp_path):
    imageio_ffmpeg = pytest.importorskip("imageio_ffmpeg")
    env = gym.make("VirtualCell-v0", render_mode="rgb_array", episode_steps=2, **SMALL)
    with gym.wrappers.RecordVideo(env, str(tmp_path / "videos")) as recorded:
        recorded.reset(seed=0)
        for _ in range(2):
            recorded.step(strongest(env))
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert imageio_ffmpeg.count_frames_and_secs(str(video))[0] == 3
