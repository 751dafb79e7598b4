"""Sweeps and reports: comparing policies, and reproducing the paper."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison.results import Comparison
    from .comparison.run import compare
    from .paper.run import reproduce_paper

__all__ = ["Comparison", "compare", "reproduce_paper"]
_HOMES = {
    "Comparison": ".comparison.results",
    "compare": ".comparison.run",
    "reproduce_paper": ".paper.run",
}


def __getattr__(name: str) -> Any:
    # On first use, so that a sweep's workers never load matplotlib.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
