"""The flat observation, its named blocks, and what a decision maker reads from them."""

import math
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..jit import kernel
from ..power.channel_state import MAX_LEVEL, to_snr
from ..settings import Settings

MAX_RATE_DECADES = 4.0


class Block(NamedTuple):
    shape: tuple[int, ...]
    low: float
    high: float


@kernel
def _cells(
    labels: np.ndarray, home: np.ndarray, num_cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    count, num_bs, _ = labels.shape
    bs_cell, user_cell = np.empty((len(num_cells), num_bs), np.int64), np.full(home.shape, -1)
    if len(num_cells) != count or num_cells.min() < 1 or num_cells.max() > num_bs:
        raise ValueError("each network needs a number of cells, from 1 to the number of BSs")
    for n in range(count):
        for b in range(num_bs):
            bs_cell[n, b] = labels[n, num_cells[n] - 1, b]
        for u, b in enumerate(home[n]):
            if b >= num_bs:
                raise ValueError("the observation names a home BS that the network lacks")
            if b >= 0:
                user_cell[n, u] = bs_cell[n, b]
    return bs_cell, user_cell


class Knowledge(NamedTuple):
    """The observation of N networks in natural units."""

    snr: np.ndarray  # [N, U, B, K] linear, at the full budget
    home: np.ndarray  # [N, U] BS index; −1 for a user that is hidden
    labels: np.ndarray  # [N, B, B] row V − 1 holds each BS's cell
    weights: np.ndarray | None  # [N, U] under proportional fairness

    def cells(self, num_cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each BS [N, B] and of each user [N, U]; −1 for a user that is hidden."""
        return _cells(self.labels, self.home, num_cells)

    def merit(self) -> np.ndarray:
        """What candidates are ranked by: the gain, or the weighted rate that it would give."""
        if self.weights is None:
            return self.snr
        return np.log1p(self.snr) * self.weights[:, :, None, None]

    def user_weights(self) -> np.ndarray:
        return np.ones(self.home.shape) if self.weights is None else self.weights


class ObservationLayout:
    """Where each block lies in the flat observation. docs/environment.md describes the blocks."""

    def __init__(
        self, shape: tuple[int, int, int], settings: Settings, per_cell: bool = False
    ) -> None:
        self.num_users, self.num_bs, self.num_bands = users, bss, _ = shape
        self.blocks = {
            "gain": Block(shape, -MAX_LEVEL, MAX_LEVEL),
            "home_bs": Block((users,), -1.0, 1.0),
            "cell_labels": Block((bss, bss), 0.0, 1.0),
        }
        if settings.has_prices and not per_cell:
            most = (settings.coordination_price * users + settings.reclustering_price) * bss
            self.blocks["prices"] = Block((bss,), 0.0, most * 1.001)
        if settings.reclustering_price and not per_cell:
            self.blocks["previous_labels"] = Block((bss,), -1.0, 1.0)
        if settings.is_fair:
            self.blocks["average_rates"] = Block((users,), -MAX_RATE_DECADES, MAX_RATE_DECADES)
        if per_cell:
            self.blocks["own_bs"] = Block((bss,), 0.0, 1.0)
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, block in self.blocks.items():
            self.slices[name] = slice(self.size, self.size + math.prod(block.shape))
            self.size = self.slices[name].stop

    def space(self) -> gym.spaces.Box:
        low, high = np.empty((2, self.size), np.float32)
        for name, block in self.blocks.items():
            low[self.slices[name]], high[self.slices[name]] = block.low, block.high
        return gym.spaces.Box(low, high, dtype=np.float32)

    def views(self, observation: Any) -> dict[str, Any]:
        """Named, shaped views of a NumPy array or torch tensor, keeping any leading axes."""
        if tuple(observation.shape[-1:]) != (self.size,):
            raise ValueError(
                f"an observation of this environment has {self.size} entries, "
                f"but this one has shape {tuple(observation.shape)}"
            )
        leading = tuple(observation.shape[:-1])
        return {
            name: observation[..., self.slices[name]].reshape(leading + block.shape)
            for name, block in self.blocks.items()
        }

    def decode(self, observation: np.ndarray) -> Knowledge:
        """Undo the scaling of one observation or a batch; the result always has a batch axis."""
        views = self.views(np.atleast_2d(np.asarray(observation, np.float32)))
        home, labels = (
            np.rint(views[name] * self.num_bs).astype(np.int64)
            for name in ("home_bs", "cell_labels")
        )
        return Knowledge(to_snr(views["gain"]), home, labels, fair_weights(views))


def fair_weights(views: dict[str, np.ndarray]) -> np.ndarray | None:
    """Proportional-fair weights, inverse to the observed average rates."""
    if "average_rates" not in views:
        return None
    return 10.0 ** -views["average_rates"].astype(np.float64)
