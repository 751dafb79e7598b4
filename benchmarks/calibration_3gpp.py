"""The 3GPP presets against the published calibration: prints the table and draws the curves.

Run as: python benchmarks/calibration_3gpp.py docs/images/calibration-3gpp.png
"""

import sys
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from vcell_env.experiments.report.style import STYLE, WIDTH_IN, Look

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from calibration import PERCENTILES, PUBLISHED_DB, dropped_db

NUM_USERS = 100_000
TITLES = {"3gpp-uma": "UMa", "3gpp-umi": "UMi"}
CURVE_PERCENTILES = np.linspace(0.5, 99.5, 199)


def main(picture: Path) -> None:
    """Print how far our percentiles lie from the published ones, and write `picture`."""
    figure = Figure((WIDTH_IN, 2.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for index, (preset, title) in enumerate(TITLES.items()):
        look = Look.numbered(index)
        for axes, (name, values_db) in zip(
            panels, dropped_db(preset, NUM_USERS).items(), strict=True
        ):
            published_db = PUBLISHED_DB[preset][name]
            pairs = zip(np.percentile(values_db, PERCENTILES), published_db, strict=True)
            cells = (f"{ours - theirs:+.1f}" for ours, theirs in pairs)
            print(f"| {title}: {name} | {' | '.join(cells)} |")
            curve_db = np.percentile(values_db, CURVE_PERCENTILES)
            axes.plot(curve_db, CURVE_PERCENTILES, color=look.color, label=preset)
            axes.plot(
                published_db,
                PERCENTILES,
                look.marker,
                color=look.color,
                label=f"{title}, published",
            )
            axes.set(xlabel=f"{name} (dB)", ylim=(0, 100))
    panels[0].set_ylabel("Users at or below (%)")
    panels[1].legend(loc="lower right")
    figure.savefig(picture, dpi=150)


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        main(Path(sys.argv[1]))
