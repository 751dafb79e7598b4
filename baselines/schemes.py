"""The reference policies by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from vcell_env.validation import check_name

from . import floors, paper
from .cell import Cell, Plan
from .fractional import fractional_programming
from .search import search
from .wmmse import wmmse


class Scheme(NamedTuple):
    solve: Callable[[Cell], Plan]
    exact_modes: tuple[str, ...] = ("links",)
    sees_whole_network: bool = False


SCHEMES = {
    "continuous": Scheme(paper.continuous),
    "uc": Scheme(partial(paper.alternate, paper.user_centric)),
    "bsc": Scheme(partial(paper.alternate, paper.bs_centric)),
    "msrm": Scheme(partial(paper.alternate, paper.max_sum_rate_matching)),
    "wmmse": Scheme(wmmse, ("allocation",)),
    "fp": Scheme(fractional_programming, ("allocation",)),
    "full_power": Scheme(floors.full_power, ("allocation",)),
    "search": Scheme(search, ("allocation",), sees_whole_network=True),
    "random": Scheme(floors.random),
    "strongest": Scheme(floors.strongest, ("links", "schedule")),
}
POLICIES = tuple(SCHEMES)
PAPER_SCHEMES = POLICIES[:4]


def scheme_named(name: str) -> Scheme:
    check_name("policy", name, SCHEMES)
    return SCHEMES[name]


def action_mode_of(name: str) -> str:
    """The action mode in which a reference policy plays exactly its own allocation."""
    return scheme_named(name).exact_modes[0]
