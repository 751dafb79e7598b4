"""The self-contained HTML page, and the figure files beside it."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from vcell_env.settings import Settings
from vcell_env.storage import write_atomically

from ..sweep.manifest import Manifest
from .style import STYLE
from .table import write_text

_DOTS_PER_INCH = 200
_SIZES = ("num_bs", "num_users", "num_bands")

Draw = Callable[[], Figure | None]


class Page:
    """Collects the figures of a report, then writes index.html."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest
        self._images: dict[str, str] = {}

    def add_figures(self, drawings: Mapping[str, Draw]) -> None:
        """Save what each drawing returns, if anything, as PDF and PNG, and keep it for the page."""
        with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
            # A name in a script that the font lacks is still right in every table.
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            for name, draw in drawings.items():
                if (figure := draw()) is not None:
                    self._save(name, figure)

    def write(self, template: str, **content: Any) -> Path:
        """Fill in `template`, escaping every value, and return the page's path."""
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        html = templates.get_template(template).render(
            manifest=self._manifest,
            images=self._images,
            changed_settings=_changed_settings(self._manifest),
            deployment_note=deployment_note(self._manifest),
            **content,
        )
        write_text(self._folder / "index.html", html)
        return self._folder / "index.html"

    def _save(self, name: str, figure: Figure) -> None:
        folder, png = self._folder / "figures", io.BytesIO()
        folder.mkdir(exist_ok=True)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
        self._images[name] = base64.b64encode(png.getvalue()).decode()
        with write_atomically(folder / f"{name}.png") as file:
            file.write(png.getvalue())
        figure.set_layout_engine(None)  # It is laid out, for both formats.
        with write_atomically(folder / f"{name}.pdf") as file:
            figure.savefig(file, format="pdf", metadata={"CreationDate": None})


def deployment_note(manifest: Manifest) -> list[str]:
    """What the intervals mean if every realization has the same deployment; else nothing."""
    if manifest.settings.get("deployment_seed") is None:
        return []
    return [
        "Every realization has the same deployment (deployment_seed), so the intervals cover "
        "what happens within it, such as fading, and say nothing of other deployments."
    ]


def _changed_settings(manifest: Manifest) -> dict[str, Any]:
    """The settings that are not the paper's, but for the sizes and a varied one."""
    usual, shown_elsewhere = Settings().to_json(), (*_SIZES, *manifest.options.get("vary", ()))
    return {
        name: Path(value).name if name.endswith("_file") else value
        for name, value in manifest.settings.items()
        if value != usual.get(name) and name not in shown_elsewhere
    }
