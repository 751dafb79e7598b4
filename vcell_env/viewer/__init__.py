"""Pictures of a network, its virtual cells and its rates."""

from .cell_map import draw_cells
from .frame import render_scene
from .scene import Scene
from .side_by_side import draw_side_by_side as draw_side_by_side
from .side_by_side import render_side_by_side

__all__ = ["Scene", "draw_cells", "render_scene", "render_side_by_side"]
