"""Running a scheme in each cell of one network, and showing it no more than it may know."""

from collections.abc import Callable

import numpy as np

from vcell_env.power import SOLVERS
from vcell_env.receivers import pre_log

from .cell import Cell, Observed, Phases, Plan
from .family import Scheme

# Solved cells are forgotten beyond this many links, so that trying every V stays within memory.
_KEPT_NETWORKS, _KEPT_AT_LEAST = 2, 1_000_000


class Planner:
    """Solves each distinct cell once, however many partitions contain it.

    Args:
        snr: [U, B, K] at the full budget.
        user_weight: [U]. A user of weight 0 is left out of its cell, and so stays silent.
        band_weight: [K].
        observed: What else the schemes may read.
        seed: For the schemes that draw.
        allowed: A mask [U, B, K] or [U, B, 1] of the links that may be used, if not all.
        channel: [U, B, K, antennas] complex, if the receiver uses phases.
    """

    def __init__(
        self,
        snr: np.ndarray,
        user_weight: np.ndarray,
        band_weight: np.ndarray,
        observed: Observed,
        seed: int,
        allowed: np.ndarray | None = None,
        channel: np.ndarray | None = None,
    ) -> None:
        self._snr, self._user_weight, self._band_weight = snr, user_weight, band_weight
        self._observed, self._seed, self._allowed = observed, seed, allowed
        self._channel = channel
        self._solved: dict[tuple[Callable[[Cell], Plan], bytes, bytes], Plan] = {}
        self._kept_links = 0

    def plan(self, scheme: Scheme, bs_cell: np.ndarray, user_cell: np.ndarray) -> Plan:
        """The whole network's links and shares. A user whose cell is −1 stays silent."""
        sender_cell = np.where(self._user_weight > 0, user_cell, -1)
        if scheme.knowledge == "network":
            groups = [((sender_cell >= 0).nonzero()[0], np.arange(len(bs_cell)))]
        else:
            groups = [
                ((sender_cell == cell).nonzero()[0], (bs_cell == cell).nonzero()[0])
                for cell in range(bs_cell.max() + 1)
            ]
        plan = Plan(np.zeros(self._snr.shape, bool), np.zeros(self._snr.shape))
        for users, bss in groups:
            if not len(users):
                continue
            if scheme.knowledge == "network":
                part = scheme.solve(self._whole(users, bs_cell, user_cell))
            else:
                part = self.plan_cell(scheme, users, bss)
            if part.share.shape == plan.share.shape:
                return part
            plan.links[users[:, None], bss], plan.share[users[:, None], bss] = part
        return plan

    def plan_cell(self, scheme: Scheme, users: np.ndarray, bss: np.ndarray) -> Plan:
        """The plan of the one cell of `bss` and `users`, each of whom has something to send."""
        key = scheme.solve, users.tobytes(), bss.tobytes()
        if key not in self._solved:
            cell = self._cell(users, bss, knows_leakage=scheme.knowledge == "leakage")
            self._kept_links += cell.snr.size
            if self._kept_links > max(_KEPT_NETWORKS * self._snr.size, _KEPT_AT_LEAST):
                self._solved, self._kept_links = {}, cell.snr.size
            self._solved[key] = scheme.solve(cell)
        return self._solved[key]

    def _whole(self, users: np.ndarray, bs_cell: np.ndarray, user_cell: np.ndarray) -> Cell:
        whole = self._cell(users, np.arange(len(bs_cell)), knows_leakage=False)
        return whole._replace(
            allowed=whole.allowed & (user_cell[users, None] == bs_cell)[:, :, None],
            pre_log=pre_log(user_cell, self._observed.settings.coherence_symbols)[users],
            user_cell=user_cell[users],
            bs_cell=bs_cell,
            observed=self._observed._replace(user_cell=user_cell),
        )

    def _cell(self, users: np.ndarray, bss: np.ndarray, knows_leakage: bool) -> Cell:
        num_users, num_bs, _ = self._snr.shape
        is_whole = (len(users), len(bss)) == (num_users, num_bs)
        snr = self._snr if is_whole else self._snr[users[:, None], bss]
        allowed = snr > 0
        if self._allowed is not None:
            allowed &= self._allowed[users[:, None], bss]
        outside = np.delete(np.arange(num_bs), bss) if knows_leakage else bss[:0]
        phases = None
        if self._channel is not None:
            inside = self._channel if is_whole else self._channel[users[:, None], bss]
            phases = Phases(inside, self._channel[users[:, None], outside])
        return Cell(
            snr=snr,
            allowed=allowed,
            user_weight=self._user_weight[users],
            band_weight=self._band_weight,
            # A cell alone is not told of its users with nothing to send.
            pre_log=pre_log(np.zeros_like(users), self._observed.settings.coherence_symbols),
            solver=SOLVERS[self._observed.settings.solver],
            seed=self._seed,
            users=users,
            bss=bss,
            user_cell=np.zeros_like(users),
            bs_cell=np.zeros_like(bss),
            outside_snr=self._snr[users[:, None], outside],
            outside_users=num_users - len(users),
            phases=phases,
            observed=self._observed,
        )
