"""A user's own objective, fading and allocators, where workers can import them."""

import numpy as np

from vcell_env import Metric, Objective


def mean_power_w(infos):
    return float(np.mean([info["user_power_w"].sum() for info in infos]))


class Efficiency(Objective):
    term, title, unit = "efficiency", "Energy efficiency", "Mbit/J"
    description = "the network's Mbit/J"
    metrics = (Metric("power_w", "Power sent (W)", mean_power_w),)

    def __init__(self, settings, shape, circuit_w=0.01):
        super().__init__(settings, shape)
        self.circuit_w = circuit_w

    def utility(self, rates_bps, power_w):
        return rates_bps / 1e6 / (power_w + self.circuit_w).sum(axis=1, keepdims=True)

    def info(self, rates_bps, power_w):
        return {"user_power_w": power_w}


def rician(rng, shape, k_factor=4.0):
    scattered = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    direct = np.exp(2j * np.pi * rng.random(shape))
    return (np.sqrt(k_factor) * direct + scattered) / np.sqrt(k_factor + 1)


def loudest(network, bs_cell, user_cell):
    """Each slot's strongest user in its cell sends an equal share of its budget."""
    gain = network.gain * (user_cell[:, None] == bs_cell)[:, :, None]
    links = (gain == gain.max(axis=0)) & (gain > 0)
    counts = np.maximum(links.sum(axis=(1, 2)), 1)
    return links * (network.max_power_w / counts)[:, None, None]
