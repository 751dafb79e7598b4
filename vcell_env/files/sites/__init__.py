"""Lists of base stations or users, from any of their formats to positions in metres."""

from .columns import check_columns
from .crop import Crop
from .gis import shapefile_parts
from .reading import Sites, load_sites, read_sites
from .sources import ListOptions

__all__ = [
    "Crop",
    "ListOptions",
    "Sites",
    "check_columns",
    "load_sites",
    "read_sites",
    "shapefile_parts",
]
