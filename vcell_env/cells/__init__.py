"""Clustering BSs into virtual cells, and affiliating users with them."""

from .affiliation import AFFILIATIONS, home_bs
from .minimax import minimax_linkage
from .overheads import changed_bs, overheads
from .partitions import (
    CLUSTERINGS,
    Clustering,
    as_partition,
    capped_table,
    cell_table,
    clustering_points,
    count_cells,
    members,
)
from .settings import PARTITION_IDS, CellSettings, PartitionSettings

__all__ = [
    "AFFILIATIONS",
    "CLUSTERINGS",
    "PARTITION_IDS",
    "CellSettings",
    "Clustering",
    "PartitionSettings",
    "as_partition",
    "capped_table",
    "cell_table",
    "changed_bs",
    "clustering_points",
    "count_cells",
    "home_bs",
    "members",
    "minimax_linkage",
    "overheads",
]
