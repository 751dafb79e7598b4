"""Reference policies: the paper's four schemes, stronger baselines, and floors."""

from .allocation import Allocation, allocate
from .cell_count import CellCountWrapper
from .policy import make_policy
from .schemes import PAPER_SCHEMES, POLICIES, action_mode_of

__all__ = [
    "PAPER_SCHEMES",
    "POLICIES",
    "Allocation",
    "CellCountWrapper",
    "action_mode_of",
    "allocate",
    "make_policy",
]
