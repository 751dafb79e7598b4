"""Where BSs and users stand, and how users move. An area is [[west, south], [east, north]]."""

import numpy as np

_MIN_SIDE_M = 100.0


def area_around(xy: np.ndarray) -> np.ndarray:
    """The bounding box of `xy`, widened so that one site or one street still has an area."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    margin_m = np.maximum(_MIN_SIDE_M - (high - low), 0) / 2
    return np.array([low - margin_m, high + margin_m])


def uniform(rng: np.random.Generator, count: int, area: np.ndarray) -> np.ndarray:
    """[count, 2] positions from `rng`, equally likely anywhere in `area`."""
    return area[0] + rng.random((count, 2)) * (area[1] - area[0])


def hotspots(
    rng: np.random.Generator, count: int, area: np.ndarray, num_hotspots: int, spread_m: float
) -> np.ndarray:
    """Draw Gaussian crowds around uniformly placed centres.

    Args:
        rng: The episode's generator.
        count: How many users.
        area: Where they stay.
        num_hotspots: How many centres.
        spread_m: A crowd's standard deviation along each axis.

    Returns:
        [count, 2] metres.
    """
    centres = uniform(rng, num_hotspots, area)
    xy = centres[rng.integers(num_hotspots, size=count)] + rng.normal(0, spread_m, (count, 2))
    return reflect(xy, area)


def hexagonal(count: int, area: np.ndarray, turn_deg: float = 0.0) -> np.ndarray:
    """The [count, 2] most central points of a lattice, turned by `turn_deg`, that fills `area`."""
    steps = np.arange(-int(np.sqrt(count)) - 1, int(np.sqrt(count)) + 2)
    lattice = (steps[:, None] + steps * np.exp(1j * np.pi / 3)).ravel()
    nearest = lattice[np.lexsort((np.angle(lattice), np.abs(lattice).round(9)))[:count]]
    nearest *= np.exp(1j * np.radians(turn_deg))
    xy = np.column_stack([nearest.real, nearest.imag])
    # Half a spacing is left between the outer BSs and the border.
    spacing_m = ((area[1] - area[0]) / (np.ptp(xy, axis=0) + 1)).min()
    return area.mean(axis=0) + spacing_m * (xy - (xy.min(axis=0) + xy.max(axis=0)) / 2)


def reflect(xy: np.ndarray, area: np.ndarray) -> np.ndarray:
    """[n, 2] `xy` folded back into `area`, as if its borders were mirrors."""
    side_m = area[1] - area[0]
    return area[1] - np.abs((xy - area[0]) % (2 * side_m) - side_m)
