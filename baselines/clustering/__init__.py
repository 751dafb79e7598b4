"""Choosing the cells: the environments, and the references that meet the paper's clustering."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vcell_env.cells import CLUSTERINGS
from vcell_env.settings import Settings

from . import climbing, hierarchies
from .partition import Partition
from .survey import Survey
from .trials import Trials

HIERARCHIES: dict[str, Callable[[Survey, Settings], np.ndarray]] = {
    **{name: partial(hierarchies.by_position, name) for name in CLUSTERINGS},
    "capped_minimax": hierarchies.capped_minimax,
    "strongest_pairs": hierarchies.strongest_pairs,
}
"""Each gives a table of partitions, one for every V."""
CLIMBERS: dict[str, Callable[[Trials], Partition]] = {
    "sampled": climbing.sampled,
    "search": climbing.search,
}
"""Each finds one partition, and so chooses V."""
CLUSTER_POLICIES = (*HIERARCHIES, *CLIMBERS)
