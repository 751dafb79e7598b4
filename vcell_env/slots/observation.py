"""A slot's observation: its trials, scaled for a small network. docs/slots.md has the table."""

import gymnasium as gym
import numpy as np

from ..jit import kernel
from .trials import CAPPED_LEVELS, LEVEL_STEP_DB, LEVELS, Slot, can_add, listen, try_user

BOUND = 5.0
WORTH_UNIT = 10.0  # in bit/s/Hz, under the sum rate
DB_UNIT = 30.0
_LEAST_SHARE = 1e-6
_BLOCKS_BY_RANK = ("earned", "outside_harm", "power", "spent")
_SLOT_ENTRIES = ("best_gain", "interference", "present_power", "place")


def observation_slices(candidates: int) -> dict[str, slice]:
    """Where each block lies in the observation of a slot with `candidates` ranks, by name."""
    sizes = {"advantage": candidates + 1}
    sizes |= dict.fromkeys(_BLOCKS_BY_RANK, candidates) | dict.fromkeys(_SLOT_ENTRIES, 1)
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


def observation_space(candidates: int) -> gym.spaces.Box:
    """The bounded float32 space of a slot with `candidates` ranks."""
    size = observation_slices(candidates)[_SLOT_ENTRIES[-1]].stop
    return gym.spaces.Box(-BOUND, BOUND, (size,), np.float32)


@kernel
def observe_slot(
    number: int,
    share: np.ndarray,
    named: np.ndarray,
    candidates: np.ndarray,
    snr: np.ndarray,
    bs_cell: np.ndarray,
    width: np.ndarray,
    worth: np.ndarray,
    pools_signals: bool,
    sets_powers: bool,
    max_sinr: float,
) -> np.ndarray:
    """The observation of one slot.

    Args:
        number: The slot's, bs × K + band.
        share: [U, B, K] the powers that the pass has come to.
        named, candidates: [B, K] each slot's user and [B, K, C] its users by rank; −1 for none.
        snr, bs_cell, width, worth, pools_signals, sets_powers, max_sinr: As in `Slot`. Numba takes
            them faster one by one.

    Returns:
        The blocks, in the order of `observation_slices`.
    """
    num_bs, num_bands, ranks = candidates.shape
    bs, band = divmod(number, num_bands)
    slot = Slot(bs, band, snr, bs_cell, width, worth, pools_signals, sets_powers, max_sinr)
    # The power stage knows no cap, so the power that it would set is found without one.
    uncapped = Slot(bs, band, snr, bs_cell, width, worth, pools_signals, sets_powers, np.inf)
    is_capped = max_sinr < np.inf
    air = listen(slot, share, named)
    uncapped_air = listen(uncapped, share, named) if is_capped and not sets_powers else air
    seen = np.zeros(1 + ranks * (1 + len(_BLOCKS_BY_RANK)) + len(_SLOT_ENTRIES))
    net_gains, best_gain = seen[: ranks + 1], 0.0  # Idling is rank 0, and gains nothing.
    for rank in range(1, ranks + 1):
        user = candidates[bs, band, rank - 1]
        if can_add(slot, air, user):
            freed, first, end = share[user, bs, band], 0, CAPPED_LEVELS if is_capped else LEVELS
            if is_capped and not sets_powers:
                staged = try_user(uncapped, uncapped_air, user, freed, first, LEVELS)
                first = round(-staged.power_db / LEVEL_STEP_DB)
                end = first + 1
            trial = try_user(slot, air, user, freed, first, end)
            net_gains[rank], best_gain = trial.net_gain, max(best_gain, trial.net_gain)
            seen[rank + ranks] = trial.earned / WORTH_UNIT
            seen[rank + 2 * ranks] = trial.outside_harm / WORTH_UNIT
            seen[rank + 3 * ranks] = trial.power_db / DB_UNIT
            seen[rank + 4 * ranks] = trial.spent
    for rank in range(ranks + 1):  # Steep near the best, so that one layer can pick it out.
        seen[rank] = BOUND / (1.0 + best_gain - net_gains[rank])
    present = share[named[bs, band], bs, band] if named[bs, band] >= 0 else 0.0
    seen[-4] = best_gain / WORTH_UNIT
    seen[-3] = 10 * np.log10(air.heard[bs, band]) / DB_UNIT
    seen[-2] = 10 * np.log10(max(present, _LEAST_SHARE)) / DB_UNIT
    seen[-1] = number / (num_bs * num_bands)
    bounded = np.empty(len(seen), np.float32)
    for entry in range(len(seen)):
        bounded[entry] = min(max(seen[entry], -BOUND), BOUND)
    return bounded
