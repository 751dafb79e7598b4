"""Cells can be told apart, with any colour vision."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist

from vcell_env import Network
from vcell_env.viewer import draw_cells
from vcell_env.viewer.style import COLORS

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB_TO_XYZ = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])


def least_difference(rgb, vision):
    """The smallest CIE76 ΔE between two colours; about 2 is just noticeable."""
    seen = (rgb**2.2 @ np.transpose(VISION[vision])).clip(0, 1)
    x, y, z = np.cbrt(seen @ RGB_TO_XYZ.T / RGB_TO_XYZ.sum(axis=1)).T
    return pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min()


@pytest.mark.parametrize("vision", VISION)
def test_the_palette_stays_distinct(vision):
    assert least_difference(COLORS[:, :3], vision) > 15


def test_125_cells_differ_from_their_neighbours_in_colour_and_in_shape():
    bs_xy = np.random.default_rng(0).uniform(0, 2000, (125, 2))
    axes = Figure().subplots()
    draw_cells(axes, Network(np.ones((1, 125, 1)), bs_xy=bs_xy), np.arange(125), [0])
    looks = {
        tuple(xy): (tuple(dots.get_facecolor()[0]), dots.get_paths()[0].vertices.tobytes())
        for dots in axes.collections[2:]
        for xy in dots.get_offsets().data
    }
    triangles = Delaunay(bs_xy)
    for corners in triangles.simplices[(triangles.neighbors >= 0).all(axis=1)]:
        colors, shapes = zip(*(looks[tuple(bs_xy[bs])] for bs in corners), strict=True)
        assert len(set(colors)) == len(set(shapes)) == 3
