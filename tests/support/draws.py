"""Networks as the environment draws them."""

from vcell_env import VirtualCellEnv


def networks(count, **settings):
    env = VirtualCellEnv(**settings)
    drawn = []
    for seed in range(count):
        env.reset(seed=seed)
        drawn.append(env.network)
    return drawn
