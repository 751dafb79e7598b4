"""Reading all the files that the settings name."""

from pathlib import Path

from ..network import Inputs
from .gains import GainOptions, Gains, load_gains
from .problems import as_settings
from .settings import FileSettings
from .sites import Crop, ListOptions, Sites, check_columns, load_sites


def read_inputs(settings: FileSettings, phases: bool = True) -> Inputs:
    """Read the files of positions and gains. Messages name the settings that mend a fault.

    Args:
        settings: They name the files, and say how to read them.
        phases: Whether to keep a file's complex channels beside its gains.

    Returns:
        What the files say of the network.
    """
    bss, users = _read_lists(settings)
    inputs = Inputs(
        bs_xy=bss.xy if bss else None,
        user_xy=users.xy if users else None,
        bs_names=bss.names if bss else None,
    )
    if settings.gain_file is None:
        return inputs
    gains = _read_gains(settings, settings.gain_file, phases)
    return inputs._replace(
        trace=gains.gain,
        saved=gains.saved,
        channel_trace=gains.channel,
        num_antennas=gains.num_antennas,
    )


def _read_lists(settings: FileSettings) -> tuple[Sites | None, Sites | None]:
    bss = _read_list(settings, "bs", None)
    users = _read_list(settings, "user", bss.origin if bss else None)
    if not (bss and users):
        return bss, users
    if bss.grid and (users.origin or users.grid not in (None, bss.grid)):
        raise ValueError(
            f"bs_file is in {bss.grid}, and user_file in {users.grid or 'degrees'}: to bring both "
            'to one map, set site_unit="degrees"'
        )
    if (bss.origin is None) != (users.origin is None):
        raise ValueError("one of bs_file and user_file is in degrees and the other in metres")
    return bss, users


def _read_list(s: FileSettings, whose: str, origin: tuple[float, float] | None) -> Sites | None:
    """The list of `whose`, "bs" or "user"."""
    path, columns, table = (getattr(s, f"{whose}_{name}") for name in ("file", "columns", "table"))
    if path is None:
        return None
    names = {"unit": "site_unit", "encoding": "site_encoding"}
    with as_settings(names | {name: f"{whose}_{name}" for name in ("columns", "table")}) as doubts:
        options = ListOptions(check_columns(columns), s.site_unit, s.site_encoding, table)
        crop = Crop.parse(s.crop_center, s.crop_radius_m, s.crop_box)
        loaded = load_sites(path, options, crop, origin, merge=whose == "bs" and not s.gain_file)
        if loaded.skipped and s.gain_file:
            raise ValueError(f"{loaded.skipped}, but its rows must match gain_file: fill that in")
        doubts += loaded.doubts
    return loaded.sites


def _read_gains(s: FileSettings, path: Path, phases: bool) -> Gains:
    names = {name: f"gain_{name}" for name in GainOptions._fields} | {"encoding": "site_encoding"}
    options = GainOptions(**{option: getattr(s, setting) for option, setting in names.items()})
    with as_settings(names) as doubts:
        gains = load_gains(path, options, phases)
        doubts += gains.doubts
    return gains
