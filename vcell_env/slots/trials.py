"""Trial scores: what each candidate of one slot would earn, and what it would cost the others.

They are estimates from the observed SNRs, with the other slots at their present powers. Where a
cell pools its signals, its own links are taken not to disturb each other. Noise and budgets are 1,
and rates and worth are in the units of `worth.py`.
"""

from typing import NamedTuple

import numpy as np

from ..jit import allocating_subroutine, subroutine
from .worth import worth_of

LEVELS = 9  # how many powers are tried, from the full budget down
CAPPED_LEVELS = 11  # Under a cap the strongest users need the lowest that an action can name.
LEVEL_STEP_DB = 6.0
_LEVEL_FACTOR = 10 ** (-LEVEL_STEP_DB / 10)
_LEAST_RATE = 1e-3  # A link with less has nothing to lose.
_FULL_BUDGET = 0.999
_BITS_PER_NAT = float(1 / np.log(2.0))


class Slot(NamedTuple):
    """The slot on trial, and what stays the same throughout its pass."""

    bs: int
    band: int
    snr: np.ndarray  # [U, B, K] at the full budget
    bs_cell: np.ndarray  # [B]
    width: np.ndarray  # [K] the bandwidths, over their mean
    worth: np.ndarray  # [U, entries] from `worth.py`
    pools_signals: bool
    sets_powers: bool  # If not, the power stage does, and it ignores the harm outside its cell.
    max_sinr: float


class Air(NamedTuple):
    """The links [B, K] of all slots but the one on trial."""

    user: np.ndarray  # −1 for a silent slot
    share: np.ndarray  # of its user's budget
    signal: np.ndarray
    heard: np.ndarray  # noise and interference
    rate: np.ndarray
    price: np.ndarray  # the worth that its user loses with each unit of that rate
    user_rate: np.ndarray  # [U]


class Budget(NamedTuple):
    """A candidate's other links, whose powers fall if it takes the slot at too high a power."""

    spent: float  # their share of its budget
    asked: float  # the same before it was scaled to fit
    inside_slope: float  # the worth that its cell gains as their log-powers rise
    outside_slope: float  # and that the other cells lose


class Trial(NamedTuple):
    """A candidate in the slot, at the power that it would have there."""

    net_gain: float  # for the whole network, over idling
    earned: float  # the worth of its own rate
    outside_harm: float  # what the other cells lose on this band
    power_db: float  # of its budget
    spent: float  # as in `Budget`


@subroutine
def _disturbs(slot: Slot, bs: int, other: int) -> bool:
    """Whether a link to `bs` is interference at the BS `other`."""
    return slot.bs_cell[bs] != slot.bs_cell[other] if slot.pools_signals else bs != other


@subroutine
def _rate(slot: Slot, band: int, sinr: float) -> float:
    return slot.width[band] * np.log2(1.0 + min(sinr, slot.max_sinr))


@allocating_subroutine
def listen(slot: Slot, share: np.ndarray, named: np.ndarray) -> Air:
    """The air while the other slots carry their `named` users [B, K] at `share` [U, B, K]."""
    num_users, num_bs, num_bands = share.shape
    user, floats = np.empty((num_bs, num_bands), np.int64), np.zeros((5, num_bs, num_bands))
    air = Air(user, floats[0], floats[1], floats[2], floats[3], floats[4], np.zeros(num_users))
    for k in range(num_bands):
        for b in range(num_bs):
            u, user[b, k] = named[b, k], -1
            air.heard[b, k] += 1.0
            if u >= 0 and share[u, b, k] > 0.0 and (b != slot.bs or k != slot.band):
                user[b, k], air.share[b, k] = u, share[u, b, k]
                air.signal[b, k] = slot.snr[u, b, k] * share[u, b, k]
                for other in range(num_bs):
                    if _disturbs(slot, b, other):
                        air.heard[other, k] += slot.snr[u, other, k] * share[u, b, k]
        for b in range(num_bs):
            if user[b, k] >= 0:
                air.rate[b, k] = _rate(slot, k, air.signal[b, k] / air.heard[b, k])
                air.user_rate[user[b, k]] += air.rate[b, k]
    _price_links(air, slot.worth)
    return air


@subroutine
def _price_links(air: Air, worth: np.ndarray) -> None:
    for b in range(air.rate.shape[0]):
        for k in range(air.rate.shape[1]):
            u, rate = air.user[b, k], air.rate[b, k]
            if rate > _LEAST_RATE:
                total = air.user_rate[u]
                lost = worth_of(worth, u, total) - worth_of(worth, u, total - rate)
                air.price[b, k] = lost / rate


@subroutine
def _harm(slot: Slot, air: Air, user: int, sent: float, inside: bool) -> float:
    """The worth that the band's links `inside` the cell, or outside, lose if `user` sends."""
    harm, k = 0.0, slot.band
    for b in range(len(slot.bs_cell)):
        is_inside = slot.bs_cell[b] == slot.bs_cell[slot.bs]
        if is_inside == inside and air.price[b, k] > 0.0 and _disturbs(slot, slot.bs, b):
            sinr = air.signal[b, k] / (air.heard[b, k] + slot.snr[user, b, k] * sent)
            harm += air.price[b, k] * (air.rate[b, k] - _rate(slot, k, sinr))
    return harm


@subroutine
def _budget(slot: Slot, air: Air, user: int, freed: float) -> Budget:
    """The budget of `user`, who has just been `freed` of a share in the slot on trial."""
    num_bs, num_bands = air.user.shape
    spent = largest = inside_slope = outside_slope = 0.0
    for own in range(num_bs):
        for k in range(num_bands):
            if air.user[own, k] != user:
                continue
            sent = air.share[own, k]
            spent, largest = spent + sent, max(largest, sent)
            for b in range(num_bs):
                if air.signal[b, k] > slot.max_sinr * air.heard[b, k]:
                    continue  # A small change leaves it at the cap.
                useful = air.signal[b, k] / (air.signal[b, k] + air.heard[b, k])
                slope = air.price[b, k] * slot.width[k] * useful * _BITS_PER_NAT
                blame = slot.snr[user, b, k] * sent / air.heard[b, k]
                if b == own:
                    inside_slope += slope
                elif slot.bs_cell[b] != slot.bs_cell[own]:
                    outside_slope += slope * blame
                elif _disturbs(slot, own, b):
                    inside_slope -= slope * blame
    is_scaled = spent > 0.0 and spent + freed > _FULL_BUDGET
    asked = spent / max(largest, freed) if is_scaled else spent
    return Budget(spent, asked, inside_slope, outside_slope)


@subroutine
def can_add(slot: Slot, air: Air, user: int) -> bool:
    """Whether there is such a `user`, and its cell does not decode it on this band already."""
    for b in range(len(slot.bs_cell) if slot.pools_signals else 0):
        if air.user[b, slot.band] == user:
            return False
    return user >= 0


@subroutine
def try_user(slot: Slot, air: Air, user: int, freed: float, first: int, end: int) -> Trial:
    """Try `user` at each power, and keep the best for whoever sets the powers.

    Args:
        slot, air: Where it is tried.
        user: A candidate.
        freed: The share of its budget that it has in this slot now.
        first, end: The range of levels that it tries.
    """
    budget, rate_before = _budget(slot, air, user, freed), air.user_rate[user]
    worth_before = worth_of(slot.worth, user, rate_before)
    sinr_per_share = slot.snr[user, slot.bs, slot.band] / air.heard[slot.bs, slot.band]
    best, best_merit, asked = Trial(0.0, 0.0, 0.0, 0.0, 0.0), -np.inf, _LEVEL_FACTOR**first
    for level in range(first, end):
        scale = 1.0 / max(budget.asked + asked, 1.0)
        sent, asked = asked * scale, asked * _LEVEL_FACTOR
        rate = _rate(slot, slot.band, sinr_per_share * sent)
        earned = worth_of(slot.worth, user, rate_before + rate) - worth_before
        others_fall = np.log(scale * max(budget.asked, 1.0)) if scale < 1.0 else 0.0
        cell_gain = earned + others_fall * budget.inside_slope - _harm(slot, air, user, sent, True)
        if not slot.sets_powers and cell_gain <= best_merit:
            continue
        outside_harm = _harm(slot, air, user, sent, False)
        net_gain = cell_gain - outside_harm - others_fall * budget.outside_slope
        merit = net_gain if slot.sets_powers else cell_gain
        if merit > best_merit:
            best_merit = merit
            best = Trial(net_gain, earned, outside_harm, -level * LEVEL_STEP_DB, budget.spent)
    return best
