"""Each user's home BS, whose cell it joins."""

import numpy as np

AFFILIATIONS = ("best_channel", "closest")


def home_bs(
    affiliation: str, gain: np.ndarray, bs_xy: np.ndarray | None, user_xy: np.ndarray | None
) -> np.ndarray:
    """The home BS [..., U] of each user. The arrays may share leading axes."""
    if affiliation == "best_channel":
        return gain.reshape(*gain.shape[:-2], -1).argmax(axis=-1) // gain.shape[-1]
    if bs_xy is None or user_xy is None:
        raise ValueError(
            "affiliation='closest' needs the positions of BSs and users, and this network has "
            "only gains: give positions, or use affiliation='best_channel'"
        )
    east_m, north_m = (user_xy[..., None, axis] - bs_xy[..., None, :, axis] for axis in (0, 1))
    return (east_m**2 + north_m**2).argmin(axis=-1)
