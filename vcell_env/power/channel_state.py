"""Channels as decision makers know them: SNRs at the full budget, in float32 decibels.

The power stage and every allocator work from these numbers, which are the observation's. So a
policy that reads the observation reproduces `allocate` bit for bit, even with the `exact` solver,
whose result turns on rounding. Scores always use the true gains.
"""

import numpy as np

from ..jit import kernel

DB_PER_LEVEL = 50.0
MAX_LEVEL = 4.0  # ±200 dB. The lower end stands for no gain at all.
NEPERS_PER_LEVEL = float(DB_PER_LEVEL / 10 * np.log(10))


@kernel
def _bounded_snr(gain: np.ndarray, noise_w: np.ndarray, max_power_w: np.ndarray) -> np.ndarray:
    count, num_users = max_power_w.shape
    gains = gain.reshape(count, num_users, -1)
    snr = np.empty(gains.shape, np.float32)
    for n in range(count):
        per_watt = 1.0 / noise_w[n].reshape(-1)
        for u in range(num_users):
            budget_w = max_power_w[n, u]
            for slot in range(len(per_watt)):
                snr[n, u, slot] = min(
                    max(gains[n, u, slot] * budget_w * per_watt[slot], 1e-21), 1e21
                )
    return snr.reshape(gain.shape)


def to_levels(gain: np.ndarray, noise_w: np.ndarray, max_power_w: np.ndarray) -> np.ndarray:
    """SNR in dB / 50 as float32 [N, U, B, K], from gains, noise [N, B, K] and budgets [N, U]."""
    levels = _bounded_snr(gain, noise_w, max_power_w)
    np.log(levels, out=levels)
    levels *= 1 / NEPERS_PER_LEVEL
    return levels.clip(-MAX_LEVEL, MAX_LEVEL, out=levels)


def to_snr(levels: np.ndarray) -> np.ndarray:
    """Linear float64 SNRs from float32 levels."""
    snr = levels * NEPERS_PER_LEVEL
    np.exp(snr, out=snr)
    snr[levels <= -MAX_LEVEL] = 0.0
    return snr.astype(np.float64, order="C")


def band_weights(bandwidth_hz: np.ndarray) -> np.ndarray:
    """Bandwidths relative to the widest band."""
    return bandwidth_hz / bandwidth_hz.max(axis=-1, keepdims=True)
