"""Readers for users' own files: lists of sites or users, and arrays of gains."""

from .gains import is_saved_network, read_gains
from .problems import InputFileWarning
from .sites import Sites, read_sites

__all__ = ["InputFileWarning", "Sites", "is_saved_network", "read_gains", "read_sites"]
