"""The reward's terms: the users' utility, less the prices of coordination and reclustering."""

import numpy as np

from ..settings import Settings
from .observation import MAX_RATE_DECADES


def starting_rate_bps(shape: tuple[int, int, int], bandwidth_hz: np.ndarray) -> np.ndarray:
    """The average rate [N, 1] that users start from: an equal share of the slots at 1 bit/s/Hz."""
    return bandwidth_hz.sum(axis=1, keepdims=True) * shape[1] / shape[0]


def next_average(settings: Settings, average: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The moving average of rates, in units of the starting rate, within its observed range."""
    moved = average + (rate - average) / settings.fairness_window_steps
    return moved.clip(10**-MAX_RATE_DECADES, 10**MAX_RATE_DECADES)


def utility(settings: Settings, average: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Each user's gain in log average rate. An episode's gains sum to the fair utility."""
    return np.log(next_average(settings, average, rate) / average)


def price_terms(
    settings: Settings, shared: np.ndarray, changed: np.ndarray
) -> dict[str, np.ndarray]:
    """The charge to each BS, as negative reward, for each price that is set."""
    prices = {
        "coordination": (settings.coordination_price, shared),
        "reclustering": (settings.reclustering_price, changed),
    }
    return {name: -price * count for name, (price, count) in prices.items() if price}
