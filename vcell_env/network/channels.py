"""The channels of one episode, step by step. They depend on the random generator alone."""

import copy
from collections import deque
from typing import NamedTuple

import numpy as np

from . import layouts, propagation
from .model import Network
from .scenario import Scenario


class Snapshot(NamedTuple):
    """One step's channels. Its arrays are never written to."""

    gain: np.ndarray  # [U, B, K]
    bs_xy: np.ndarray | None  # [B, 2]
    user_xy: np.ndarray | None  # [U, 2]

    @property
    def has_positions(self) -> bool:
        return self.bs_xy is not None and self.user_xy is not None


class Simulated:
    """A drawn deployment under path loss, shadowing and fading, with users who may move."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._settings = s = scenario.settings
        self._rng, self._shape = rng, scenario.shape
        self._bs_xy, self._user_xy = scenario.place(rng)
        per_band = self._shape[2] if s.shadowing_per_band else 1
        self._shadowing = rng.standard_normal((*self._shape[:2], per_band))
        self._mean_gain = self._large_scale()
        # In-phase and quadrature parts, kept only when fading has memory.
        self._parts = None if s.doppler_hz is None else rng.standard_normal((2, *self._shape))
        self._correlation = propagation.fading_correlation(s)
        if s.speed_m_per_s:
            heading = rng.uniform(0, 2 * np.pi, self._shape[0])
            step_m = s.speed_m_per_s * s.step_s
            self._stride_m = step_m * np.column_stack([np.cos(heading), np.sin(heading)])
            self._unfolded_xy = self._user_xy
            self._area = layouts.area_around(np.vstack([scenario.area, self._user_xy]))
        self.now = self._fade()

    def advance(self) -> None:
        s = self._settings
        if s.speed_m_per_s:
            self._unfolded_xy = self._unfolded_xy + self._stride_m
            self._user_xy = layouts.reflect(self._unfolded_xy, self._area)
            correlation = propagation.shadowing_correlation(s)
            self._shadowing = propagation.gauss_markov(self._rng, self._shadowing, correlation)
            self._mean_gain = self._large_scale()
        if self._parts is not None:
            self._parts = propagation.gauss_markov(self._rng, self._parts, self._correlation)
        self.now = self._fade()

    def backwards(self) -> "Simulated":
        """A copy that advances into the past, which has the statistics of the future."""
        past = copy.copy(self)
        # Seeded from a copy, so that the future is the same with and without a past.
        past._rng = np.random.default_rng(copy.deepcopy(self._rng).integers(2**63))
        if self._settings.speed_m_per_s:
            past._stride_m = -self._stride_m
        return past

    def _large_scale(self) -> np.ndarray:
        shadowing_db = self._settings.shadowing_db * self._shadowing
        gain = propagation.mean_gain(self._settings, self._bs_xy, self._user_xy, shadowing_db)
        return gain.repeat(self._shape[2] // gain.shape[2], axis=2)

    def _fade(self) -> Snapshot:
        if self._settings.fading == "none":
            gain = np.ones(self._shape)
        elif self._parts is None:
            gain = self._rng.standard_exponential(self._shape)
        else:
            gain = (self._parts[0] ** 2 + self._parts[1] ** 2) / 2
        gain *= self._mean_gain
        return Snapshot(gain, self._bs_xy, self._user_xy)


class Replayed:
    """Given gains [T, U, B, K], in order from `start` and then round again."""

    def __init__(
        self, trace: np.ndarray, start: int, bs_xy: np.ndarray | None, user_xy: np.ndarray | None
    ) -> None:
        self._trace, self._time, self._direction = trace, start, 1
        self.now = Snapshot(trace[start], bs_xy, user_xy)

    def advance(self) -> None:
        self._time = (self._time + self._direction) % len(self._trace)
        self.now = self.now._replace(gain=self._trace[self._time])

    def backwards(self) -> "Replayed":
        past = copy.copy(self)
        past._direction = -1
        return past


class Channels:
    """The true channels of the coming step, and the older ones that decision makers know."""

    def __init__(
        self, scenario: Scenario, rng: np.random.Generator, network: Network | None = None
    ) -> None:
        self._source: Simulated | Replayed
        if network is not None:
            self._source = Replayed(network.gain[None], 0, network.bs_xy, network.user_xy)
        elif scenario.trace is not None:
            start = int(rng.integers(len(scenario.trace)))
            self._source = Replayed(scenario.trace, start, scenario.bs_xy, scenario.user_xy)
        else:
            self._source = Simulated(scenario, rng)
        self.radio = network or scenario  # holds noise_w, max_power_w and bandwidth_hz
        delay = scenario.settings.csi_delay_steps
        self._history = deque([self._source.now], maxlen=delay + 1)
        if delay:
            past = self._source.backwards()
            for _ in range(delay):
                past.advance()
                self._history.appendleft(past.now)

    @property
    def true(self) -> Snapshot:
        return self._history[-1]

    @property
    def known(self) -> Snapshot:
        return self._history[0]

    def advance(self) -> None:
        self._source.advance()
        self._history.append(self._source.now)

    def network(self, snapshot: Snapshot) -> Network:
        gain, bs_xy, user_xy = snapshot
        radio = self.radio
        return Network(gain, radio.noise_w, radio.max_power_w, radio.bandwidth_hz, bs_xy, user_xy)
