"""What a faulty rig, plan or calibration file raises."""

__all__ = ["ConfigError"]


class ConfigError(ValueError):
    """The message names the file, the key and the remedy."""
