"""What one picture shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..network import Network, real_array


@dataclass(frozen=True, eq=False)
class Scene:
    """A network after one step. Each argument becomes an attribute of the same name.

    Args:
        network: The channels that the step was scored on.
        bs_cell: [B] the virtual cell of each BS.
        user_cell: [U] the virtual cell of each user.
        link_rates_bps: [U, B, K] the rate of each user at each BS and band.
        linkage: [B − 1, 4] SciPy linkage matrix, or None if the cells come from no hierarchy.
            Its heights are in metres, or in dB for a network without positions. It is drawn only
            if the cells are a cut of it.
        bs_names: A name for each BS, or None.
        title: The frame's heading.
        queued_packets: [U] the packets that wait at each user, or None without queues.
        joint_decoding: Whether a cell's BSs decode together. A rate then belongs to the cell, and
            it does not matter at which of its BSs `link_rates_bps` counts it.
    """

    network: Network
    bs_cell: np.ndarray
    user_cell: np.ndarray
    link_rates_bps: np.ndarray
    linkage: np.ndarray | None
    bs_names: tuple[str, ...] | None = None
    title: str = ""
    queued_packets: np.ndarray | None = None
    joint_decoding: bool = False

    def __post_init__(self) -> None:
        number_cells(self.network, self.bs_cell, self.user_cell)
        num_bs = self.network.num_bs
        shapes = {
            "link_rates_bps": self.network.gain.shape,
            "linkage": (num_bs - 1, 4),
            "queued_packets": (self.network.num_users,),
        }
        for name, shape in shapes.items():
            if name != "link_rates_bps" and getattr(self, name) is None:
                continue
            array = real_array(name, getattr(self, name))
            if array.shape != shape:
                raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
            object.__setattr__(self, name, array)
        if self.bs_names is not None and len(self.bs_names) != num_bs:
            raise ValueError(f"bs_names must hold {num_bs} names, not {len(self.bs_names)}")


def number_cells(
    network: Network, bs_cell: ArrayLike, user_cell: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Check the labels of a network's cells.

    Args:
        network: The network that they divide.
        bs_cell: [B] any whole numbers.
        user_cell: [U] of those numbers.

    Returns:
        The cells of the BSs and of the users, numbered from 0 to V − 1.
    """
    bs_labels, user_labels = np.asarray(bs_cell), np.asarray(user_cell)
    for name, labels, count in (
        ("bs_cell", bs_labels, network.num_bs),
        ("user_cell", user_labels, network.num_users),
    ):
        if labels.shape != (count,) or labels.dtype.kind not in "iu":
            raise ValueError(f"{name} must be {count} integers, not {labels.dtype} {labels.shape}")
    cells = np.unique(bs_labels)
    if len(strays := np.setdiff1d(user_labels, cells)):
        raise ValueError(f"user_cell names cell {strays[0]}, which has no BS")
    return np.searchsorted(cells, bs_labels), np.searchsorted(cells, user_labels)
