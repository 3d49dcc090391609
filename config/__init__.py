"""Typed rig, plan and calibration files."""

from .calibration import Calibrations
from .errors import ConfigError
from .loading import example_files, load_plan, load_rig, parse_plan, parse_rig, to_toml
from .plan import Plan
from .rig import Rig

__all__ = [
    "Calibrations",
    "ConfigError",
    "Plan",
    "Rig",
    "example_files",
    "load_plan",
    "load_rig",
    "parse_plan",
    "parse_rig",
    "to_toml",
]
