"""The sectors of a site: where they point, and their antennas (3GPP TR 38.901, 7.3)."""

import numpy as np

# So far from its mast, a sector is the closest BS to the users that it faces, and clustering
# joins the sectors of a site before any two sites. Propagation starts at the mast itself.
MAST_RADIUS_M = 1.0
_FIRST_BORESIGHT_DEG = 30.0
_PEAK_DBI, _BEAMWIDTH_DEG, _FRONT_TO_BACK_DB = 8.0, 65.0, 30.0
_ROLL_OFF_DB = 12.0  # a beamwidth off the boresight, so 3 dB at half of that
_DEEPEST_NULL = 1e-6


def boresights_deg(sectors: int) -> np.ndarray:
    """The directions of a site's `sectors`, anticlockwise from east: for three, 30, 150 and 270."""
    return _FIRST_BORESIGHT_DEG + 360 * np.arange(sectors) / sectors


def lattice_turn_deg(sectors: int) -> float:
    """How far to turn a hexagonal lattice so that each of three `sectors` faces a neighbour."""
    return _FIRST_BORESIGHT_DEG if sectors > 1 else 0.0


def sector_positions(site_xy: np.ndarray, sectors: int) -> np.ndarray:
    """The positions that BSs have for clustering, affiliation and pictures.

    Args:
        site_xy: [S, 2] metres.
        sectors: The BSs at each site.

    Returns:
        [S · sectors, 2] metres, site by site.
    """
    if sectors == 1:
        return site_xy
    angles = np.radians(boresights_deg(sectors))
    arms_m = MAST_RADIUS_M * np.column_stack([np.cos(angles), np.sin(angles)])
    return (site_xy[:, None] + arms_m).reshape(-1, 2)


def antenna_gain_db(
    azimuth_deg: np.ndarray, dip_deg: np.ndarray, elements: int, downtilt_deg: float
) -> np.ndarray:
    """The gain of a column of the elements of Table 7.3-1, half a wavelength apart.

    Args:
        azimuth_deg: The user's direction, from the boresight.
        dip_deg: The user's direction, below the horizon.
        elements: How many the column has.
        downtilt_deg: Where their phases steer the beam, below the horizon.

    Returns:
        The gain in dBi.
    """
    sideways_deg = (azimuth_deg + 180) % 360 - 180
    off_peak_db = _ROLL_OFF_DB * (sideways_deg**2 + dip_deg**2) / _BEAMWIDTH_DEG**2
    # The sum of the elements' phasors, as a ratio of sincs that is also right at the peak.
    turns = (np.sin(np.radians(dip_deg)) - np.sin(np.radians(downtilt_deg))) / 2
    column = elements * (np.sinc(elements * turns) / np.sinc(turns)) ** 2
    element_db = _PEAK_DBI - np.minimum(off_peak_db, _FRONT_TO_BACK_DB)
    return element_db + 10 * np.log10(np.maximum(column, _DEEPEST_NULL))
