"""Readers for users' own files: lists of sites or users, gains, and packets."""

from .arrivals import Arrivals, read_arrivals
from .formats import Format, kind_of
from .gains import read_gains
from .inputs import read_inputs
from .problems import InputFileWarning
from .settings import FILE_SETTINGS, FileSettings
from .sites import read_sites, shapefile_parts

__all__ = [
    "FILE_SETTINGS",
    "Arrivals",
    "FileSettings",
    "Format",
    "InputFileWarning",
    "kind_of",
    "read_arrivals",
    "read_gains",
    "read_inputs",
    "read_sites",
    "shapefile_parts",
]
