"""The paper's objective."""

import numpy as np

from .base import OfRates


class SumRate(OfRates):
    """Every bit counts alike."""

    term, title, unit = "sum_rate", "Sum rate", "Mbit/s"
    description = "the sum rate in Mbit/s"
    references_maximise = "the sum rate"
    is_sum_rate, uses = True, ()

    def utility(self, rates_bps: np.ndarray, power_w: np.ndarray) -> np.ndarray:
        return rates_bps / 1e6
