"""Joint decoding: a cell's BSs share their signals, and act as one receiver with many antennas."""

from .rates import joint_rates, last_decoded_first
from .receiver import Joint
from .waterfilling import TOLERANCES, waterfill
from .whitening import Whitener, absorb, clear, make_whitener, mmse_filter, whiten

__all__ = [
    "TOLERANCES",
    "Joint",
    "Whitener",
    "absorb",
    "clear",
    "joint_rates",
    "last_decoded_first",
    "make_whitener",
    "mmse_filter",
    "waterfill",
    "whiten",
]
