"""Clustering BSs into virtual cells, and affiliating users with them."""

from .affiliation import AFFILIATIONS, home_bs
from .minimax import minimax_linkage
from .overheads import changed_bs, overheads
from .partitions import (
    CLUSTERINGS,
    Clustering,
    as_partition,
    cell_table,
    clustering_points,
    count_cells,
    members,
)
from .settings import CellSettings

__all__ = [
    "AFFILIATIONS",
    "CLUSTERINGS",
    "CellSettings",
    "Clustering",
    "as_partition",
    "cell_table",
    "changed_bs",
    "clustering_points",
    "count_cells",
    "home_bs",
    "members",
    "minimax_linkage",
    "overheads",
]
