"""Every setting of the simulator and the environment. docs/settings.md describes each."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from .network.limits import check_size
from .presets import find_config, read_toml
from .storage import PathLike
from .validation import Validated, callable_name, check_name, import_callable

# Each id's defaults are the preset of this name.
ENV_PRESETS = {
    "VirtualCell-v0": "paper",
    "VirtualCellCost-v0": "cost",
    "VirtualCellDynamic-v0": "dynamic",
}
_FILES = ("bs_file", "user_file", "gain_file")
_NAMED = {
    "bs_layout": ("uniform", "hexagonal"),
    "user_layout": ("uniform", "hotspots"),
    "path_loss": ("log_distance",),
    "clustering": ("minimax", "kmeans", "spectral"),
}
# A setting on the left does nothing without one of those on the right.
_NEEDS = {
    "bs_columns": ("bs_file",),
    "user_columns": ("user_file",),
    "crop_center": ("bs_file", "user_file"),
    "crop_radius_m": ("crop_center",),
    "crop_box": ("bs_file", "user_file"),
    "gain_axes": ("gain_file",),
    "gain_unit": ("gain_file",),
    "gain_variable": ("gain_file",),
}

Decibels = Annotated[float, Field(ge=-300, le=300)]
Price = Annotated[float, Field(ge=0, le=1e9)]
NameOrCallable = str | Callable[..., Any]
Columns = tuple[str | PositiveInt, str | PositiveInt]


class Settings(Validated):
    """The defaults are the paper's. A size that a file decides is None unless stated."""

    num_bs: PositiveInt | None = None
    num_users: PositiveInt | None = None
    num_bands: PositiveInt | None = None
    bandwidth_hz: PositiveFloat = 20e3
    noise_dbm_per_hz: Decibels = -174.0
    max_power_dbm: Decibels = 23.0

    area_side_m: Annotated[float, Field(gt=0, le=1e9)] = 1000.0
    bs_layout: NameOrCallable = "uniform"
    user_layout: NameOrCallable = "uniform"
    num_hotspots: PositiveInt = 4
    hotspot_spread_m: PositiveFloat = 60.0

    path_loss: NameOrCallable = "log_distance"
    path_loss_slope_db: Annotated[float, Field(ge=0, le=300)] = 35.0
    path_loss_intercept_db: Decibels = 34.0
    min_distance_m: PositiveFloat = 1.0
    shadowing_db: Annotated[float, Field(ge=0, le=100)] = 8.0
    shadowing_per_band: bool = False
    fading: Literal["rayleigh", "none"] = "rayleigh"

    bs_file: Path | None = None
    user_file: Path | None = None
    bs_columns: Columns | None = None
    user_columns: Columns | None = None
    site_unit: Literal["m", "degrees"] | None = None
    site_encoding: str | None = None
    crop_center: tuple[float, float] | None = None
    crop_radius_m: PositiveFloat | None = None
    crop_box: tuple[float, float, float, float] | None = None
    gain_file: Path | None = None
    gain_axes: str | None = None
    gain_unit: str | None = None
    gain_variable: str | None = None

    clustering: NameOrCallable = "minimax"
    spectral_sigma_m: Annotated[float, Field(ge=1e-3, le=1e9)] = 1000.0
    affiliation: Literal["best_channel", "closest"] = "best_channel"
    solver: Literal["fast", "exact"] = "fast"
    action_mode: Literal["schedule", "links", "power", "allocation"] = "schedule"
    num_cells: PositiveInt | None = None
    candidates: Annotated[int, Field(gt=0, le=1000)] = 8
    episode_steps: PositiveInt = 20

    step_s: PositiveFloat = 0.02
    speed_m_per_s: NonNegativeFloat = 0.0
    shadowing_distance_m: PositiveFloat = 50.0
    doppler_hz: NonNegativeFloat | None = None
    csi_delay_steps: Annotated[NonNegativeInt, Field(le=100)] = 0

    objective: Literal["sum_rate", "proportional_fair"] = "sum_rate"
    fairness_window_steps: Annotated[float, Field(gt=1)] = 10.0
    coordination_price: Price = 0.0
    reclustering_price: Price = 0.0

    @pydantic.field_validator(*_NAMED, mode="before")
    @classmethod
    def _name_or_callable(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        if isinstance(value, str) and ":" in value:
            return import_callable(value)
        if not callable(value):
            check_name(str(info.field_name), value, _NAMED[str(info.field_name)])
        return value

    @pydantic.field_validator(*_FILES)
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and Path(os.path.abspath(path.expanduser()))

    @pydantic.model_validator(mode="after")
    def _check_together(self) -> Self:
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and not any(getattr(self, n) for n in needed):
                raise ValueError(f"{name} has no effect without {' or '.join(needed)}")
        if self.gain_file and (self.speed_m_per_s or self.doppler_hz is not None):
            raise ValueError(
                "gain_file replays its own channels: speed_m_per_s must be 0 and doppler_hz unset"
            )
        paper = {"num_bs": (10, self.bs_file), "num_users": (80, self.user_file)}
        for name, (size, file) in {**paper, "num_bands": (8, None)}.items():
            if getattr(self, name) is None and not (file or self.gain_file):
                # Not marked as set, so a file that is named later may still decide it.
                self.__dict__[name] = size
        check_size(self.num_users or 1, self.num_bs or 1, self.num_bands or 1)
        return self

    @property
    def has_prices(self) -> bool:
        return self.coordination_price > 0 or self.reclustering_price > 0

    @property
    def is_fair(self) -> bool:
        return self.objective == "proportional_fair"

    @property
    def reward_is_sum_rate(self) -> bool:
        return not (self.has_prices or self.is_fair)

    @property
    def is_sequential(self) -> bool:
        """Whether one step bears on the next, so that only whole episodes are comparable."""
        return self.reclustering_price > 0 or self.is_fair or self.csi_delay_steps > 0

    def stated(self) -> dict[str, Any]:
        """The settings that were given, rather than left to their defaults."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def replace(self, **changes: Any) -> "Settings":
        """A validated copy with `changes`."""
        return Settings.parse({**self.stated(), **changes})

    def input_files(self) -> list[Path]:
        return [path for name in _FILES if (path := getattr(self, name))]

    def to_json(self) -> dict[str, Any]:
        """All settings as JSON values, which `load_settings` reads back."""
        values = self.model_dump(mode="json", exclude=set(_NAMED))
        for name in _NAMED:
            value = getattr(self, name)
            values[name] = callable_name(value) if callable(value) else value
        return {name: values[name] for name in Settings.model_fields}


Config = Settings | Mapping[str, Any] | PathLike | None


def with_files_under(folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """Read the file names in a TOML table as relative to that file's folder."""
    files = {name: values[name] for name in _FILES if isinstance(values.get(name), str)}
    return {**values, **{name: folder / Path(file).expanduser() for name, file in files.items()}}


def load_settings(
    config: Config = None, *, env_id: str = "VirtualCell-v0", **overrides: Any
) -> Settings:
    """Lay `config` (a preset, a TOML path or a mapping) and keywords over an id's defaults."""
    check_name("environment", env_id, ENV_PRESETS)
    values = read_toml(find_config("scenarios", ENV_PRESETS[env_id]))
    if isinstance(config, Settings):
        values |= config.stated()
    elif isinstance(config, Mapping):
        values |= config
    elif config is not None:
        path = find_config("scenarios", config)
        values |= with_files_under(path.parent, read_toml(path))
    return Settings.parse(values | overrides)
