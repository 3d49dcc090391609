"""Typed rig and plan files."""

from .errors import ConfigError
from .loading import example_files, load_rig, parse_rig
from .rig import Rig

__all__ = ["ConfigError", "Rig", "example_files", "load_rig", "parse_rig"]
