"""The self-contained HTML page, and the figure files beside it."""

import base64
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from vcell_env.storage import write_atomically

from ..sweep.folder import OWN_FILES
from ..sweep.manifest import Manifest
from .style import STYLE
from .table import write_text


class Page:
    """Collects the figures of a report, then writes index.html."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest
        self._images: dict[str, str] = {}

    def add_figure(self, name: str, draw: Callable[[], Figure | None]) -> None:
        """Save what `draw` returns, if anything, as PDF and PNG, and keep it for the page."""
        assert f"figures/{name}.pdf" in OWN_FILES, "--overwrite would leave this figure behind"
        with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
            # A name in a script that the font lacks is still right in every table.
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            if (figure := draw()) is None:
                return
            (self._folder / "figures").mkdir(exist_ok=True)
            with write_atomically(self._folder / "figures" / f"{name}.png") as file:
                figure.savefig(file, format="png", dpi=200)
            figure.set_layout_engine("none")  # Laid out once, for all three formats.
            with write_atomically(self._folder / "figures" / f"{name}.pdf") as file:
                figure.savefig(file, format="pdf", metadata={"CreationDate": None})
            svg = io.BytesIO()
            figure.savefig(svg, format="svg", metadata={"Date": None})
        self._images[name] = base64.b64encode(svg.getvalue()).decode()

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
            manifest=self._manifest, images=self._images, **content
        )
        write_text(self._folder / "index.html", html)
        return self._folder / "index.html"
