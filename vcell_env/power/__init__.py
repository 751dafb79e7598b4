"""The paper's power stage and scorer, and the SNRs that they work from."""

from .channel_state import (
    MAX_LEVEL,
    NEPERS_PER_LEVEL,
    band_weights,
    to_levels,
    to_snr,
    write_levels,
)
from .links import Counts, Links, drop_dead, pack
from .rates import CAP_RANGE_DB, linear_cap, score, sum_rate, user_rates
from .simd import LANES, add_scaled, dot
from .stage import SOLVERS, Solver, keep_best_links, power_stage, solve_cell
from .sweep import measure, price, respond

__all__ = [
    "CAP_RANGE_DB",
    "LANES",
    "MAX_LEVEL",
    "NEPERS_PER_LEVEL",
    "SOLVERS",
    "Counts",
    "Links",
    "Solver",
    "add_scaled",
    "band_weights",
    "dot",
    "drop_dead",
    "keep_best_links",
    "linear_cap",
    "measure",
    "pack",
    "power_stage",
    "price",
    "respond",
    "score",
    "solve_cell",
    "sum_rate",
    "to_levels",
    "to_snr",
    "user_rates",
    "write_levels",
]
