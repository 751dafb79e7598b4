"""One realization of a network: gains, noise, budgets and positions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..storage import PathLike, check_version, read_arrays, write_arrays
from .limits import MAX_GAINS, check_size

FORMAT_VERSION = 1
_FIELDS = ("gain", "noise_w", "max_power_w", "bandwidth_hz", "bs_xy", "user_xy")


def _rectangular(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    """A float64 copy of `values`, which must be real and finite."""
    given = _rectangular(name, values)
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {given.dtype.name}")
    array = np.array(given, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return array


def _positive(name: str, values: ArrayLike, shape: tuple[int, ...], per: str) -> np.ndarray:
    array = real_array(name, values)
    if array.ndim not in (0, len(shape)) or any(
        size not in (1, wanted) for size, wanted in zip(array.shape, shape, strict=False)
    ):
        raise ValueError(f"{name} must be one number or {per} {shape}, not shape {array.shape}")
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive, but holds {array.min():g}")
    return np.broadcast_to(array, shape).copy()


def positions(name: str, values: ArrayLike, count: int) -> np.ndarray:
    """`count` checked positions in the plane."""
    array = real_array(name, values)
    if array.shape != (count, 2):
        raise ValueError(f"{name} must have shape ({count}, 2), not {array.shape}")
    return array


class Network:
    """U users, B base stations and K bands. It copies its inputs, and its arrays are read-only.

    The defaults are the paper's, rounded.

    Attributes:
        gain: [U, B, K] linear power gains |h|².
        noise_w: [B, K] noise power.
        max_power_w: [U] each user's budget over all bands.
        bandwidth_hz: [K] width of each band.
        bs_xy: [B, 2] metres, or None.
        user_xy: [U, 2] metres, or None.
    """

    def __init__(
        self,
        gain: ArrayLike,
        noise_w: ArrayLike = 8e-17,
        max_power_w: ArrayLike = 0.2,
        bandwidth_hz: ArrayLike = 2e4,
        bs_xy: ArrayLike | None = None,
        user_xy: ArrayLike | None = None,
    ) -> None:
        gain = _rectangular("gain", gain)
        shape = gain.shape
        if len(shape) != 3 or 0 in shape:
            raise ValueError(f"gain must be a non-empty [user, bs, band] array, not shape {shape}")
        users, bss, bands = shape
        check_size(users, bss, bands)
        self.gain = real_array("gain", gain)
        if (self.gain < 0).any():
            raise ValueError("gain holds negative values: it must be linear power, not dB")
        self.noise_w = _positive("noise_w", noise_w, (bss, bands), "one per BS and band")
        self.max_power_w = _positive("max_power_w", max_power_w, (users,), "one per user")
        self.bandwidth_hz = _positive("bandwidth_hz", bandwidth_hz, (bands,), "one per band")
        self.bs_xy = None if bs_xy is None else positions("bs_xy", bs_xy, bss)
        self.user_xy = None if user_xy is None else positions("user_xy", user_xy, users)
        for array in self._arrays().values():
            array.flags.writeable = False

    @property
    def num_users(self) -> int:
        return self.gain.shape[0]

    @property
    def num_bs(self) -> int:
        return self.gain.shape[1]

    @property
    def num_bands(self) -> int:
        return self.gain.shape[2]

    def save(self, path: PathLike) -> None:
        """Write the whole network to `path` in .npz format."""
        write_arrays(path, {"format_version": FORMAT_VERSION, **self._arrays()})

    @classmethod
    def load(cls, path: PathLike) -> "Network":
        """Read a file written by `save`."""
        arrays = read_arrays(path, max_numbers=MAX_GAINS)
        check_version(path, arrays.get("format_version", np.array(0)).tolist(), FORMAT_VERSION)
        missing = [name for name in _FIELDS[:4] if name not in arrays]
        if missing:
            raise ValueError(f"{path}: not a saved Network, as it has no {missing[0]}")
        try:
            return cls(**{name: arrays[name] for name in _FIELDS if name in arrays})
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: array for name in _FIELDS if (array := getattr(self, name)) is not None}

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that copies are read-only too.
        return type(self), tuple(getattr(self, name) for name in _FIELDS)

    def __repr__(self) -> str:
        return f"Network({self.num_users} users, {self.num_bs} BSs, {self.num_bands} bands)"
