"""Colours, marker shapes and text, shared by the panels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

MAX_LABELLED_BS = 30
SILENT_ALPHA = 0.45
INK = "#222222"
GREY = "#8a8a8a"
FONT = "DejaVu Sans"
# For any text that a user wrote: no mathtext, no TeX, and a font whose glyphs are known.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontfamily": FONT}

# Okabe and Ito's palette, with indigo and brown in place of black and yellow.
COLORS = to_rgba_array(
    ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#332288", "#D55E00", "#56B4E9", "#663300"]
)
# Each colour has a shape of its own, and each shape an area that makes them look equally large.
MARKER_AREAS = {"o": 1.0, "^": 1.15, "s": 0.8, "P": 1.2, "D": 0.7, "v": 1.15, "X": 1.2, "*": 2.0}


@dataclass(frozen=True)
class Cells:
    """The cell (0 to V − 1) of each BS and user, and the style of each cell."""

    of_bs: np.ndarray
    of_user: np.ndarray
    styles: np.ndarray

    def colors(self, cells: np.ndarray) -> np.ndarray:
        """[n, 4] RGBA."""
        return COLORS[self.styles[cells]]

    def scatter(
        self,
        axes: Axes,
        xy: np.ndarray,
        cells: np.ndarray,
        area_pt2: float,
        fill: str | None = None,
        **options: Any,
    ) -> None:
        """Draw points in the shape of their cells, and in their colour unless `fill` is given."""
        for style, (marker, area) in enumerate(MARKER_AREAS.items()):
            chosen = xy[self.styles[cells] == style]
            if len(chosen):
                x, y = chosen.T
                color = fill or COLORS[style]
                axes.scatter(x, y, area * area_pt2, color=color, marker=marker, **options)


def choose_styles(bs_cell: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """[V] a style per cell that its neighbours lack, given [n, 2] pairs of neighbouring BSs."""
    count = bs_cell.max() + 1
    if count <= len(COLORS):
        return np.arange(count)
    touching = np.zeros((count, count), dtype=bool)
    touching[tuple(bs_cell[neighbours].T)] = True
    touching |= touching.T
    np.fill_diagonal(touching, False)
    # Smallest-last order, in which a planar map never needs more than six styles.
    degrees, order = touching.sum(axis=1, dtype=float), []
    for _ in range(count):
        order.append(cell := degrees.argmin())
        degrees -= touching[cell]
        degrees[cell] = np.inf
    holders = np.zeros((count, len(COLORS)), dtype=bool)
    for cell in reversed(order):
        clashes = holders[touching[cell]].sum(axis=0)
        holders[cell, np.lexsort((holders.sum(axis=0), clashes))[0]] = True
    return holders.argmax(axis=1)


def fit_text(text: str, size_pt: float, width_pt: float) -> str:
    """One line of `text` that fits the width, with � for what the font cannot draw."""
    font = font_manager.get_font(font_manager.findfont(FONT))
    font.set_size(size_pt, 72)
    line, used_pt = "", size_pt
    for character in " ".join(str(text).split())[:300]:
        if not (character.isprintable() and font.get_char_index(ord(character))):
            character = "\ufffd"
        used_pt += font.load_char(ord(character)).linearHoriAdvance / 65536
        if used_pt > width_pt:
            return f"{line.rstrip()}…"
        line += character
    return line


def rate_unit(rate_bps: float) -> tuple[float, str]:
    """The size in bit/s and the name of the unit that suits a rate."""
    units = ((1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"))
    return next((unit for unit in units if rate_bps >= unit[0]), (1.0, "bit/s"))


def rate_text(rate_bps: float) -> str:
    size_bps, name = rate_unit(rate_bps)
    return f"{rate_bps / size_bps:.4g} {name}"


def tidy(axes: Axes) -> None:
    """The frame and ticks that every panel has."""
    axes.set_facecolor("white")
    axes.grid(False)
    axes.spines[:].set(color=GREY, linewidth=0.6)
    axes.tick_params(labelsize=9, color=GREY, labelcolor=INK, length=2.5)


def set_title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=11, color=INK)
