"""Powers for given links, when SINR above a cap earns nothing.

This is the power stage's fixed point (5), with one more multiplier for each link: the part of its
weight that counts. A link above the cap lowers that part, and so its power and the price that it
puts on interference, until it sits at the cap. At a fixed point the parts are the multipliers of
the constraints SINR ≤ cap, and the powers are a stationary point of the capped rate.
"""

import numpy as np

from vcell_env.jit import kernel, subroutine
from vcell_env.power import measure, pack, price, respond

from ..visits import softly_under

MIN_GAIN = 1e-5  # of the rate
PATIENCE = 10  # The rate does not rise at every sweep. So many without that gain end the climb.
_LN2 = float(np.log(2.0))
_LEAST_PART, _LEAST_ALPHA, _LARGEST_STEP = 1e-12, 1e-100, 5.0


@subroutine
def next_part(part: float, bits: float, cap_bits: float, blur_bits: float) -> float:
    """A Newton step towards the part that is the slope of `softly_under` at the link's `bits`."""
    excess = bits - cap_bits - blur_bits * (1.0 - 2.0 * part)
    step = -_LN2 * excess / (1.0 + 2.0 * _LN2 * blur_bits * part)
    return max(min(part * np.exp(min(step, _LARGEST_STEP)), 1.0), _LEAST_PART)


@kernel
def settle(
    snr: np.ndarray,
    start: np.ndarray,
    user_weight: np.ndarray,
    band_weight: np.ndarray,
    cap_bits: float,
    blur_bits: float,
    stops: tuple[float, int],
) -> tuple[np.ndarray, np.ndarray]:
    """Climb the weighted rate from the shares `start` [U, B, K], on the links that they use.

    Args:
        snr, start, user_weight, band_weight: As in `Cell` and `Plan`.
        cap_bits, blur_bits: As in `Goal`.
        stops: `MIN_GAIN` and `PATIENCE`.

    Returns:
        The best shares that it met, and the users' rates [U] under them, in bit/s/Hz.
    """
    num_users, num_bs, num_bands = snr.shape
    users, bss, (min_gain, patience) = np.arange(num_users), np.arange(num_bs), stops
    links, counts = pack(snr, start > 0, users, bss, user_weight, band_weight)
    origin, size = links.origin[: counts.links], counts.links
    quiet, harm, scratch, part = np.empty(size), np.empty(size), np.empty(size), np.ones(size)
    per_sender, per_slot = np.empty(counts.senders), np.empty(links.width * num_bands)
    counted, best_counted, best_power = np.empty(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        links.power[i] = start.flat[origin[i]]
    bend = 0.25 / blur_bits if blur_bits > 0.0 else 0.0
    best = to_beat = -1.0
    fruitless = 0
    while fruitless < patience:
        measure(links, counts, per_sender, per_slot, quiet)
        rate = 0.0
        for i in range(size):
            sinr = links.gain[i] * links.power[i] * quiet[i]
            bits = np.log1p(sinr) / _LN2
            counted[i] = softly_under(cap_bits, bits, blur_bits, bend)
            rate += links.weight[i] * counted[i]
            part[i] = next_part(part[i], bits, cap_bits, blur_bits)
            links.alpha[i] = max(links.weight[i] * part[i] * sinr / (1.0 + sinr), _LEAST_ALPHA)
        fruitless += 1
        if rate > to_beat:
            to_beat, fruitless = rate * (1.0 + min_gain), 0
        if rate > best:
            best = rate
            for i in range(size):
                best_counted[i], best_power[i] = counted[i], links.power[i]
        price(links, counts, quiet, per_sender, per_slot, harm)
        respond(links, counts, harm, scratch)
    share, rates = np.zeros(snr.shape), np.zeros(num_users)
    for i in range(size):
        share.flat[origin[i]] = best_power[i]
        user, band = origin[i] // (num_bs * num_bands), origin[i] % num_bands
        rates[user] += band_weight[band] * best_counted[i]
    return share, rates
