"""Reference policies: the paper's four schemes, stronger baselines, and floors."""

from .allocation import Allocation, allocate
from .allocation import Allocator as Allocator
from .cell_count import CellCountWrapper
from .clustering.env import env_for as env_for
from .clustering.merge import MergeWrapper
from .clustering.own import from_clustering
from .family import KNOWLEDGE_LEVELS
from .own import OwnReference as OwnReference
from .own import Reference as Reference
from .own import as_reference as as_reference
from .own import from_allocator
from .policy import ReferencePolicy as ReferencePolicy
from .policy import make_policy
from .schemes import POLICIES, action_mode_of, knowledge_of
from .schemes import chooses_cells as chooses_cells
from .schemes import default_references as default_references
from .schemes import ignores_cap as ignores_cap
from .schemes import references_for as references_for
from .schemes import yardstick_for as yardstick_for
from .separate import PAPER_SCHEMES
from .traffic.priorities import PriorityWrapper
from .wrapped import spaces_of as spaces_of

# The names imported with `as` serve the project's other packages, and are not public.
__all__ = [
    "KNOWLEDGE_LEVELS",
    "PAPER_SCHEMES",
    "POLICIES",
    "Allocation",
    "CellCountWrapper",
    "MergeWrapper",
    "PriorityWrapper",
    "action_mode_of",
    "allocate",
    "from_allocator",
    "from_clustering",
    "knowledge_of",
    "make_policy",
]
