"""The logic of a step, for a batch of N networks. Every environment is a view of this class."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..cells import cell_table, clustering_points, home_bs
from ..cells.overheads import overheads
from ..network.channels import Channels
from ..network.model import Network
from ..network.scenario import Scenario
from ..power.channel_state import band_weights, to_levels, to_snr
from ..power.rates import score
from . import reward
from .action_base import Situation
from .actions import ACTION_MODES
from .observation import Knowledge, ObservationLayout, fair_weights


class Outcome(NamedTuple):
    """What a batch of actions achieved."""

    num_cells: np.ndarray  # [N]
    bs_cell: np.ndarray  # [N, B]
    user_cell: np.ndarray  # [N, U]
    power_w: np.ndarray  # [N, U, B, K]
    link_rates_bps: np.ndarray  # [N, U, B, K]
    user_rates_bps: np.ndarray  # [N, U]
    band_rates_bps: np.ndarray  # [N, K]
    changed: np.ndarray  # [N, B] 1 if the BS's cell changed
    user_terms: dict[str, np.ndarray]  # [N, U] each
    bs_terms: dict[str, np.ndarray]  # [N, B] each
    power_stage_s: float

    def report(self) -> tuple[np.ndarray, dict[str, Any]]:
        """The rewards [N], and `info` with a leading axis of N."""
        terms = {name: part.sum(axis=1) for name, part in (self.user_terms | self.bs_terms).items()}
        return np.add.reduce(list(terms.values())), {
            "sum_rate_bps": self.user_rates_bps.sum(axis=1),
            "user_rates_bps": self.user_rates_bps.copy(),
            "band_rates_bps": self.band_rates_bps.copy(),
            "num_cells": self.num_cells.copy(),
            "reclustered_bs": self.changed.sum(axis=1),
            "reward_terms": terms,
        }


class Simulator:
    """`play` scores actions and changes nothing; `advance` then moves to the next step."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.settings = scenario, scenario.settings
        self.layout = ObservationLayout(scenario.shape, self.settings)
        self.mode = ACTION_MODES[self.settings.action_mode](scenario.shape, self.settings)
        self.channels: list[Channels] = []
        self.steps = 0

    @property
    def is_over(self) -> bool:
        return self.steps >= self.settings.episode_steps

    def reset(self, rngs: Sequence[np.random.Generator], network: Any = None) -> np.ndarray:
        """Start one episode for each generator, and return the observations [N, size]."""
        if network is not None:
            self._check_fits(network)
        self.channels = [Channels(self.scenario, rng, network) for rng in rngs]
        self.steps = 0
        self._noise_w, self._max_power_w, self._bandwidth_hz = (
            np.array([getattr(channels.radio, name) for channels in self.channels])
            for name in ("noise_w", "max_power_w", "bandwidth_hz")
        )
        self._band_weight = band_weights(self._bandwidth_hz)
        self._rate_unit_bps = reward.starting_rate_bps(self.scenario.shape, self._bandwidth_hz)
        self._average = np.ones(self._max_power_w.shape)
        self._previous = np.full((len(rngs), self.layout.num_bs), -1)
        try:
            return self._observe()
        except Exception:
            self.channels = []  # Half an episode must not be stepped.
            raise

    def play(self, actions: np.ndarray) -> Outcome:
        """Score checked actions [N, size] on the true channels."""
        started = time.perf_counter()
        num_cells = self.mode.num_cells(actions)
        at = Situation(self.known, *self.known.cells(num_cells))
        power_w = self.mode.shares(actions[:, 1:], at, self._band_weight)
        power_w *= self._max_power_w[:, :, None, None]
        power_stage_s = time.perf_counter() - started
        link_bps, user_bps, band_bps = score(self._gain, self._noise_w, self._bandwidth_hz, power_w)
        if self.settings.is_fair:
            rate = user_bps / self._rate_unit_bps
            user_terms = {"fair_utility": reward.utility(self.settings, self._average, rate)}
        else:
            user_terms = {"sum_rate": user_bps / 1e6}
        shared, changed = overheads(at.bs_cell[:, None], self.known.home, self._previous)
        bs_terms = reward.price_terms(self.settings, shared[:, 0], changed[:, 0])
        return Outcome(
            num_cells, at.bs_cell, at.user_cell, power_w, link_bps, user_bps, band_bps,
            changed[:, 0], user_terms, bs_terms, power_stage_s,
        )  # fmt: skip

    def advance(self, outcome: Outcome) -> np.ndarray:
        """Commit `outcome`, draw the next channels, and return the observations [N, size]."""
        self.steps += 1
        self._previous = outcome.bs_cell
        if self.settings.is_fair:
            rate = outcome.user_rates_bps / self._rate_unit_bps
            self._average = reward.next_average(self.settings, self._average, rate)
        for channels in self.channels:
            channels.advance()
        return self._observe()

    def _observe(self) -> np.ndarray:
        s, num_bs = self.settings, self.layout.num_bs
        known = [channels.known for channels in self.channels]
        self._gain = gain = np.array([channels.true.gain for channels in self.channels])
        if s.csi_delay_steps:
            gain = np.array([snapshot.gain for snapshot in known])
        bs_xy = user_xy = None
        if s.affiliation == "closest" and known[0].has_positions:
            bs_xy = np.array([snapshot.bs_xy for snapshot in known])
            user_xy = np.array([snapshot.user_xy for snapshot in known])
        home = home_bs(s.affiliation, gain, bs_xy, user_xy)
        # Without positions the cells follow the gains, and so may change at every step.
        if self.steps == 0 or known[0].bs_xy is None:
            points = [clustering_points(snapshot.gain, snapshot.bs_xy) for snapshot in known]
            self._labels = np.array(
                [cell_table(p, s.clustering, s.spectral_sigma_m) for p in points]
            )
        levels = to_levels(gain, self._noise_w, self._max_power_w)

        observation = np.empty((len(known), self.layout.size), np.float32)
        views = self.layout.views(observation)
        views["gain"][:] = levels
        views["home_bs"][:] = home / num_bs
        views["cell_labels"][:] = self._labels / num_bs
        if s.has_prices:
            terms = reward.price_terms(s, *overheads(self._labels, home, self._previous))
            views["prices"][:] = np.abs(sum(term.sum(axis=2) for term in terms.values()))
        if s.reclustering_price:
            views["previous_labels"][:] = self._previous / num_bs
        if s.is_fair:
            views["average_rates"][:] = np.log10(self._average)
        self.known = Knowledge(to_snr(levels), home, self._labels, fair_weights(views))
        return observation

    def _check_fits(self, network: Any) -> None:
        if not isinstance(network, Network):
            raise ValueError(f"options['network'] must be a Network, not {type(network).__name__}")
        if network.gain.shape != self.scenario.shape:
            users, bss, bands = network.gain.shape
            raise ValueError(
                f"the network has shape {network.gain.shape} and the environment "
                f"{self.scenario.shape}: make it with num_users={users}, num_bs={bss}, "
                f"num_bands={bands}"
            )


def info_of(info: dict[str, Any], index: int) -> dict[str, Any]:
    """One network's part of a batched `info`, with plain Python numbers."""
    one = {}
    for name, values in info.items():
        if isinstance(values, dict):
            one[name] = info_of(values, index)
        elif not name.startswith("_"):
            one[name] = values[index] if values.ndim > 1 else values.item(index)
    return one
