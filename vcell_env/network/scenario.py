"""What all episodes of an environment share: its sizes, its area and the files it has read."""

from pathlib import Path

import numpy as np

from ..settings import Columns, Settings
from . import layouts
from .files import Sites, is_saved_network, read_gains, read_sites
from .limits import check_size
from .model import Network, positions
from .propagation import watts


class Scenario:
    """Settings with their files read.

    Attributes:
        shape: (U, B, K).
        trace: [T, U, B, K] gains to replay, or None.
        bs_xy, user_xy: positions from files, or None.
        noise_w, max_power_w, bandwidth_hz: [B, K], [U] and [K].
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = s = settings
        bss = self._read(s.bs_file, s.bs_columns, None, merge=not s.gain_file)
        users = self._read(s.user_file, s.user_columns, bss.origin if bss else None, merge=False)
        if bss and users and (bss.origin is None) != (users.origin is None):
            raise ValueError("one of bs_file and user_file is in degrees and the other in metres")
        self.bs_names = bss.names if bss else None
        self.bs_xy, self.user_xy = (bss.xy if bss else None), (users.xy if users else None)
        saved = Network.load(s.gain_file) if s.gain_file and is_saved_network(s.gain_file) else None
        self.trace: np.ndarray | None = None
        if s.gain_file:
            self.trace = read_gains(
                s.gain_file, axes=s.gain_axes, unit=s.gain_unit, variable=s.gain_variable
            )
        self.shape = num_users, num_bs, num_bands = self._sizes()
        check_size(*self.shape)
        if s.num_cells and s.num_cells > num_bs:
            raise ValueError(f"num_cells={s.num_cells} is more than the {num_bs} base stations")
        if saved:
            self.noise_w, self.max_power_w = saved.noise_w, saved.max_power_w
            self.bandwidth_hz = saved.bandwidth_hz
            self.bs_xy = self.bs_xy if bss else saved.bs_xy
            self.user_xy = self.user_xy if users else saved.user_xy
        else:
            self.noise_w = np.full((num_bs, num_bands), watts(s.noise_dbm_per_hz) * s.bandwidth_hz)
            self.max_power_w = np.full(num_users, watts(s.max_power_dbm))
            self.bandwidth_hz = np.full(num_bands, s.bandwidth_hz)
        is_placed = self.trace is None or not (self.bs_xy is None or self.user_xy is None)
        if s.affiliation == "closest" and not is_placed:
            raise ValueError(
                "affiliation='closest' needs the positions of BSs and users, and gain_file has "
                "only gains: give bs_file and user_file, or use affiliation='best_channel'"
            )
        sites = bss or users
        square = np.array([[0.0, 0.0], [s.area_side_m, s.area_side_m]])
        self.area = layouts.area_around(sites.xy) if sites else square

    def _read(
        self, path: Path | None, columns: Columns | None, origin: tuple | None, merge: bool
    ) -> Sites | None:
        if path is None:
            return None
        s = self.settings
        return read_sites(
            path,
            columns=columns,
            unit=s.site_unit,
            encoding=s.site_encoding,
            origin=origin,
            crop_center=s.crop_center,
            crop_radius_m=s.crop_radius_m,
            crop_box=s.crop_box,
            merge=merge,
        )

    def _sizes(self) -> tuple[int, int, int]:
        s = self.settings
        listed_users = None if self.user_xy is None else len(self.user_xy)
        if self.trace is None and s.num_users and listed_users:
            if s.num_users > listed_users:
                raise ValueError(f"num_users={s.num_users}, but user_file has only {listed_users}")
            listed_users = None  # Each episode samples from them.
        users, bss, bands = (None, None, None) if self.trace is None else self.trace.shape[1:]
        listed_bs = None if self.bs_xy is None else len(self.bs_xy)
        return (
            _agreed("users", num_users=s.num_users, user_file=listed_users, gain_file=users),
            _agreed("base stations", num_bs=s.num_bs, bs_file=listed_bs, gain_file=bss),
            _agreed("bands", num_bands=s.num_bands, gain_file=bands),
        )

    def place(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the positions of one episode's BSs [B, 2] and users [U, 2]."""
        num_users, num_bs, _ = self.shape
        bs_xy = self._lay_out("bs_layout", rng, num_bs) if self.bs_xy is None else self.bs_xy
        if self.user_xy is None:
            return bs_xy, self._lay_out("user_layout", rng, num_users)
        rows = np.sort(rng.choice(len(self.user_xy), num_users, replace=False))
        return bs_xy, self.user_xy[rows]

    def _lay_out(self, setting: str, rng: np.random.Generator, count: int) -> np.ndarray:
        s = self.settings
        layout = getattr(s, setting)
        if callable(layout):
            return positions(
                f"the result of {setting}", layout(rng, count, self.area.copy()), count
            )
        if layout == "hexagonal":
            return layouts.hexagonal(count, self.area)
        if layout == "hotspots":
            return layouts.hotspots(rng, count, self.area, s.num_hotspots, s.hotspot_spread_m)
        return layouts.uniform(rng, count, self.area)


def _agreed(what: str, **counts: int | None) -> int:
    given = {source: count for source, count in counts.items() if count is not None}
    if len(set(given.values())) > 1:
        said = " and ".join(f"{source} gives {count}" for source, count in given.items())
        raise ValueError(f"the number of {what} is in doubt: {said}")
    return next(iter(given.values()))
