"""A stored comparison for each value of a setting."""

from pathlib import Path
from typing import Any

from vcell_env.storage import PathLike

from ..sweep.manifest import MANIFEST_FILE, Manifest
from .comparison import Comparison


class Variation:
    """The results of `compare` with `vary`, read from its folder.

    Args:
        folder: The one that was given as `out`.

    Attributes:
        setting: The name of the setting that was varied.
        comparisons: By value, in the order given. A value that is a list is a tuple here.
        report: The path of index.html.
    """

    def __init__(self, folder: PathLike) -> None:
        self.manifest = Manifest.read(folder, "compare")
        if not self.manifest.parts:
            raise ValueError(f"{folder} holds one comparison: open it as a Comparison")
        self.report = Path(folder) / "index.html"
        ((self.setting, values),) = self.manifest.options["vary"].items()
        self.comparisons = {
            tuple(value) if isinstance(value, list) else value: Comparison(Path(folder, part))
            for value, part in zip(values, self.manifest.parts, strict=True)
            if Path(folder, part, MANIFEST_FILE).exists()  # An interrupted run may lack some.
        }

    def failure_lines(self) -> list[str]:
        """For each value and row that raised, a line that says on which seeds, and why."""
        return [
            f"at {self.setting}={value_text(value)}, {line}"
            for value, results in self.comparisons.items()
            for line in results.failure_lines()
        ]


def value_text(value: Any) -> str:
    """A setting's value as one would type it; a file by its name alone."""
    if isinstance(value, list | tuple):
        return ",".join(map(value_text, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str):
        return Path(value).name if Path(value).is_absolute() else value
    return str(value).lower()
