"""The best possible sum rates: published ones, and brute force on tiny networks."""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from vcell_env import Network


def published(folder, pairs):
    """Matthiesen et al.'s networks of fixed pairs, and their optima, which are at most 0.01 low."""
    with np.load(folder / "global_optima.npz") as data:
        networks = [Network(g[:pairs, :pairs, None], 0.01, 1.0, 1.0) for g in data["gains"]]
        return networks, data[f"optimum_{pairs}"]


def brute_force(network, levels=13, max_sinr=np.inf, weights=1.0):
    """The best rate on one band, over every assignment of users to BSs and a grid of powers.

    For given powers each user takes its best BS. The best points of the grid are then refined.
    """
    snr = (network.gain * network.max_power_w[:, None, None] / network.noise_w)[:, :, 0]
    others = 1 - np.eye(len(snr))

    def nats(share):
        heard = share[..., None] * snr
        sinr = (heard / (1 + others @ heard)).max(axis=-1)
        return (weights * np.log1p(np.minimum(sinr, max_sinr))).sum(axis=-1)

    grid = np.array(list(product([-40.0, *np.linspace(-12, 0, levels - 1)], repeat=len(snr))))
    starts = grid[np.argsort(nats(np.exp(grid)))[-5:]]
    bounds = [(-40, 0)] * len(snr)
    how = {"bounds": bounds, "method": None if max_sinr == np.inf else "Nelder-Mead"}  # for kinks
    least = min(minimize(lambda x: -nats(np.exp(x)), x, **how).fun for x in starts)
    return -least / np.log(2) * network.bandwidth_hz[0]
