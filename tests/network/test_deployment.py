"""`deployment_seed` fixes all but the fading."""

import numpy as np
import pytest
from rollouts import assert_same, gains_of, networks_of, small_env

MOVING = {"speed_m_per_s": 20.0, "doppler_hz": 10.0, "csi_delay_steps": 2}


@pytest.mark.parametrize("settings", [{}, MOVING])
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_positions_and_shadowing_are_the_same_in_every_episode(settings):
    env = small_env(deployment_seed=7, fading="none", **settings)
    for one, other in zip(networks_of(env, 3, seed=0), networks_of(env, 3, seed=1), strict=True):
        assert_same((one.bs_xy, one.user_xy, one.gain), (other.bs_xy, other.user_xy, other.gain))
    assert_same(env.reset(seed=0)[0], env.reset(seed=1)[0])
    elsewhere = small_env(deployment_seed=8, fading="none", **settings)
    assert (gains_of(elsewhere, 1) != gains_of(env, 1)).all()


@pytest.mark.parametrize("settings", [{}, MOVING])
@pytest.mark.filterwarnings("ignore::vcell_env.environment.IdleSettingWarning")
def test_fading_follows_the_episodes_seed_alone(settings):
    def fading(deployment_seed, seed):
        both = settings | {"deployment_seed": deployment_seed}
        return gains_of(small_env(**both), 3, seed) / gains_of(small_env(**both, fading="none"), 3)

    np.testing.assert_allclose(fading(7, 0), fading(8, 0))
    assert (fading(7, 0) != fading(7, 1)).all()


def test_it_is_the_deployment_that_an_episode_of_that_seed_draws():
    fixed, drawn = small_env(deployment_seed=7, fading="none"), small_env(fading="none")
    assert_same(gains_of(fixed, 1, seed=0), gains_of(drawn, 1, seed=7))


def test_replayed_channels_have_no_deployment_to_fix(tmp_path):
    with pytest.raises(ValueError, match="deployment_seed must be unset"):
        small_env(deployment_seed=0, gain_file=tmp_path / "gains.npy")
