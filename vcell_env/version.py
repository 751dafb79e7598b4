"""The version, which every stored run records."""

from importlib import metadata

__version__ = "0.3.0"


def versions_with(*packages: str) -> dict[str, str]:
    """The version of this source, which need not be installed, and those of `packages`."""
    return {"vcell-env": __version__} | {name: metadata.version(name) for name in packages}
