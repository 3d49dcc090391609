"""What a faulty rig, plan or calibration file raises."""

__all__ = ["ConfigError"]


class ConfigError(ValueError):
    """A mistake in a file. The message names the file, the key and the remedy.

    Attributes
    ----------
    code : str
        Such as "missing_key" or "bad_value". Unlike the text, it does not change between releases.
    key : str or None
        The dotted key, such as "settling.hold_s". With several mistakes, that of the first.
    option, rows
        Always None and (): they are here so that all of Liquidbench's input errors are alike.
    """

    option: str | None = None
    rows: tuple[int, ...] = ()

    def __init__(self, *args: object, code: str = "bad_file", key: str | None = None) -> None:
        super().__init__(*args)
        self.code, self.key = code, key


def bad_key(key: str, text: str, source: str = "", code: str = "bad_value") -> ConfigError:
    """The error for one key, in the file `source`."""
    return ConfigError(": ".join(filter(None, (source, key, text))), code=code, key=key or None)
