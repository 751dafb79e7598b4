"""Distances on the WGS 84 ellipsoid, without a projection library."""

import numpy as np
from scipy.spatial.distance import pdist


def chords_m(lon_lat):
    """Straight lines between all pairs. Up to 10 km they are within 2 mm of the geodesic."""
    lon, lat = np.radians(lon_lat).T
    flattening = 1 / 298.257223563
    eccentricity2 = flattening * (2 - flattening)
    normal_m = 6378137 / np.sqrt(1 - eccentricity2 * np.sin(lat) ** 2)
    ring_m, height_m = normal_m * np.cos(lat), normal_m * (1 - eccentricity2) * np.sin(lat)
    return pdist(np.column_stack([ring_m * np.cos(lon), ring_m * np.sin(lon), height_m]))


def assert_true_distances(xy, lon_lat):
    np.testing.assert_allclose(pdist(xy), chords_m(lon_lat), rtol=0, atol=0.005)
