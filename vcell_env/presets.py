"""Reading TOML files, given by path or by the name of a shipped preset."""

import codecs
import os
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from .storage import PathLike, check_version
from .validation import unknown_name

FORMAT_VERSION = 1


def _folder(kind: str) -> Path:
    return Path(str(resources.files("vcell_env.configs"))) / kind


def preset_names(kind: str) -> list[str]:
    """The presets in `configs/<kind>/`."""
    return sorted(path.stem for path in _folder(kind).glob("*.toml"))


def find_config(kind: str, source: PathLike) -> Path:
    """The file that a preset's name or a path stands for."""
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"config must be a preset's name or a TOML file's path, not {source!r}")
    if source in preset_names(kind):
        return _folder(kind) / f"{source}.toml"
    path = Path(source).expanduser()
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise ValueError(f"{path}: no such file")
    raise unknown_name("preset", os.fspath(source), preset_names(kind))


def read_toml(path: Path) -> dict[str, Any]:
    """The file's table. It may state a `format_version`; one that does not is version 1."""
    try:
        raw = path.read_bytes()
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: not valid TOML: {error}") from error
    check_version(path, table.pop("format_version", 1), FORMAT_VERSION)
    return table
