"""The sum rate against V, under both receivers or with pilots: prints a table and draws curves.

Run as: python benchmarks/cells_figures.py docs/images/receivers.png (or pilots.png)
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib

from vcell_env.experiments import compare
from vcell_env.experiments.report import style
from vcell_env.experiments.statistics import mean

REALIZATIONS = 50


class Picture(NamedTuple):
    cells: Sequence[int]
    tabulated: Sequence[int]
    ticks: Sequence[int]
    # By title: the settings, and the references. A second one's line is dashed.
    cases: dict[str, tuple[dict[str, Any], tuple[str, ...]]]


_JOINT = {"decoding": "joint"}
_LARGER = _JOINT | {"num_bs": 20, "num_users": 160, "area_side_m": 1414.0}
PICTURES = {
    "receivers": Picture(
        range(1, 11),
        (1, 3, 10),
        (10, 20, 30, 50, 100),
        {
            "Joint, 4 antennas": (_JOINT | {"bs_antennas": 4}, ("coordinated", "waterfilling")),
            "Joint, 1 antenna": (_JOINT, ("coordinated", "waterfilling")),
            "Separate": ({}, ("coordinated", "uc")),
        },
    ),
    "pilots": Picture(
        (1, 2, 3, 4, 5, 7, 10, 14, 20),
        (1, 2, 3, 5, 10, 20),
        (10, 15, 20, 30, 40, 60),
        {
            "No pilots": (_LARGER, ("strongest",)),
            "τ = 400": (_LARGER | {"coherence_symbols": 400}, ("strongest",)),
            "τ = 200": (_LARGER | {"coherence_symbols": 200}, ("strongest",)),
        },
    ),
}


def main(path: Path) -> None:
    """Compare in each case, in folders under runs/ that resume, and write the picture `path`."""
    picture, curves = PICTURES[path.stem], []
    options = {"realizations": REALIZATIONS, "search": False, "progress": False, "workers": 1}
    for index, (title, (settings, names)) in enumerate(picture.cases.items()):
        out = f"runs/{path.stem}-{index}"
        result = compare(names, out=out, cells=picture.cells, **options, **settings)
        for name in names:
            rates = {cells: mean(result.sum_rate_bps[name, cells] / 1e6) for cells in picture.cells}
            look = style.Look.numbered(index)._replace(hollow=name != names[0])
            curves.append(style.Curve(f"{title}: {name}", look, rates))
            means = " | ".join(f"{rates[cells].value:.1f}" for cells in picture.tabulated)
            print(f"| {title} | `{name}` | {means} |")
    figure, axes = style.new_figure()
    style.plot_curves(axes, curves)
    style.cells_axis(axes, picture.cells)
    axes.set(yscale="log", ylabel=style.RATE_LABEL)
    axes.set_yticks(picture.ticks, map(str, picture.ticks))
    axes.minorticks_off()
    style.legend(axes)
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    with matplotlib.rc_context(style.STYLE):
        main(Path(sys.argv[1]))
