"""Pictures of a network, its virtual cells and its rates."""

from .cell_map import draw_cells
from .frame import render_scene
from .scene import Scene

__all__ = ["Scene", "draw_cells", "render_scene"]
