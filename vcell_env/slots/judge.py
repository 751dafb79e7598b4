"""What a pass would earn as it stands, on the true channels."""

import numpy as np

from ..environment import Simulator
from ..receivers import pre_log
from .air import Air, listen
from .passes import Pass


class Judge:
    """Follows one pass. Where BSs decode alone, it scores only the bands that a slot has changed.

    Args:
        simulator: The environment's, at the step that `current` decides.
        current: The pass.
    """

    def __init__(self, simulator: Simulator, current: Pass) -> None:
        self._simulator, self._pass, self._air = simulator, current, None
        if simulator.receiver.pools_signals:
            return
        noise_w, self._max_power_w, bandwidth_hz = (part[0] for part in simulator.radio)
        snr = simulator.channels[0].true.gain * (self._max_power_w[:, None, None] / noise_w)
        alone = np.arange(len(noise_w))
        self._air = Air.silent(snr, alone, bandwidth_hz, simulator.receiver.max_sinr)
        left = pre_log(current.at.user_cell, simulator.settings.coherence_symbols)
        self._unit_bps = bandwidth_hz.mean() * left

    def utility(self) -> float:
        """The inner reward but for the prices, which no slot can change."""
        current, air = self._pass, self._air
        if air is None:
            return self._simulator.utility(current.share(), current.at).item()
        listen(air[:], current.named, current.sent)
        rates_bps, power_w = air.user_rate * self._unit_bps, air.user_share * self._max_power_w
        return self._simulator.objective.utility(rates_bps, power_w[None]).sum().item()
