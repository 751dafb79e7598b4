"""The four action modes: how a batch of actions names links or powers, and back."""

import numpy as np

from ..settings import Settings
from .action_base import ActionMode, Direct, Situation, Staged, bin_centre, to_bin

POWER_RANGE_DB = 60.0


def _useful_signal(share: np.ndarray, at: Situation) -> np.ndarray:
    """Each link's received power, or 0 if that is 20 dB under its slot's total."""
    signal = at.known.snr * share
    received = (at.known.snr * share.sum(axis=2, keepdims=True) * at.in_cell()).sum(axis=1)
    return np.where(signal > 0.01 * received[:, None], signal, 0.0)


class Schedule(Staged):
    """For each BS and band, the rank of its user."""

    def __init__(self, shape: tuple[int, int, int], settings: Settings) -> None:
        super().__init__(shape, settings)
        self._set_space(shape[1] * shape[2], settings.candidates + 1)

    def _links(self, body: np.ndarray, at: Situation) -> np.ndarray:
        return at.links(body)

    def nearest_body(self, links: np.ndarray, share: np.ndarray, at: Situation) -> np.ndarray:
        # A slot's only link is played as it is, so that a schedule maps to itself.
        alone = links & (links.sum(axis=1, keepdims=True) == 1)
        return at.ranks(_useful_signal(share, at) + alone, self.settings.candidates)


class LinkMask(Staged):
    """The paper's γ."""

    def __init__(self, shape: tuple[int, int, int], settings: Settings) -> None:
        super().__init__(shape, settings)
        self._set_space(shape[0] * shape[1] * shape[2], 2)

    def _links(self, body: np.ndarray, at: Situation) -> np.ndarray:
        return np.ascontiguousarray(body != 0).reshape(-1, *self.shape)

    def nearest_body(self, links: np.ndarray, share: np.ndarray, at: Situation) -> np.ndarray:
        return links


class RankAndPower(Direct):
    """For each BS and band a rank, and then for each a power from −60 dB to the full budget."""

    def __init__(self, shape: tuple[int, int, int], settings: Settings) -> None:
        super().__init__(shape, settings)
        self._set_space(2 * shape[1] * shape[2])

    def _asked(self, body: np.ndarray, at: Situation) -> np.ndarray:
        ranks, levels = np.split(body, 2, axis=1)
        share = 10 ** ((levels - 1) * POWER_RANGE_DB / 20)
        links = at.links(to_bin(ranks, self.settings.candidates + 1))
        return links * share.reshape(-1, 1, *self.shape[1:])

    def nearest_body(self, links: np.ndarray, share: np.ndarray, at: Situation) -> np.ndarray:
        ranks = at.ranks(_useful_signal(share, at), self.settings.candidates)
        slot_share = (share * at.links(ranks)).sum(axis=1)
        levels = 1 + np.log10(np.maximum(slot_share, 1e-30)) * 20 / POWER_RANGE_DB
        return np.stack([bin_centre(ranks, self.settings.candidates + 1), levels.clip(-1, 1)], 1)


class Shares(Direct):
    """Each link's share of its user's budget; zero or less is off."""

    def __init__(self, shape: tuple[int, int, int], settings: Settings) -> None:
        super().__init__(shape, settings)
        self._set_space(shape[0] * shape[1] * shape[2])

    def _asked(self, body: np.ndarray, at: Situation) -> np.ndarray:
        return np.maximum(body, 0.0).reshape(-1, *self.shape) * at.in_cell()

    def nearest_body(self, links: np.ndarray, share: np.ndarray, at: Situation) -> np.ndarray:
        return np.minimum(share, 1.0)


ACTION_MODES: dict[str, type[ActionMode]] = {
    "schedule": Schedule,
    "links": LinkMask,
    "power": RankAndPower,
    "allocation": Shares,
}
