"""The errors of drivers. Each names the instrument, what happened and what to do."""

__all__ = [
    "BadReplyError",
    "DeviceError",
    "InstrumentError",
    "LinkError",
    "NoReplyError",
    "OverRangeError",
    "PositionLostError",
    "SensorError",
    "SettingError",
    "WrongInstrumentError",
]

_TRANSIENT_NAMES = ("transient", "passing")


class InstrumentError(Exception):
    """The base class of all errors from instruments.

    Parameters
    ----------
    instrument : str
        Its name in the rig file.
    problem : str
        What happened, without a full stop. A wire log records it, and a replay compares it.
    remedy : str, optional
        What to do, in whole sentences.
    """

    transient: bool = True
    """Whether trying again later can help."""
    passing: bool = True
    """The name of `transient` in release 0.1.0. Setting either one sets both."""

    def __init__(self, instrument: str, problem: str, remedy: str = "") -> None:
        super().__init__(f"{instrument}: {problem}." + (f" {remedy}" if remedy else ""))
        self.instrument = instrument
        self.problem = problem
        self.remedy = remedy

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        stated = (vars(base)[name] for base in cls.__mro__ for name in _TRANSIENT_NAMES if name in vars(base))
        cls.transient = cls.passing = next(stated)

    def __setattr__(self, name: str, value: object) -> None:
        for alias in _TRANSIENT_NAMES if name in _TRANSIENT_NAMES else (name,):
            super().__setattr__(alias, value)


def public_name(error: Exception) -> str:
    """The name of the error's class, or of its nearest public base class in this module."""
    ours = (kind for kind in type(error).__mro__ if kind.__module__ == __name__)
    public = (kind for kind in ours if kind.__name__ in __all__)
    return next(public, type(error)).__name__


class LinkError(InstrumentError):
    """The port cannot be opened, or has gone away."""


class InUseError(LinkError):
    """Another Liquidbench owns the instrument."""

    transient = False


class NoReplyError(InstrumentError):
    """The instrument did not answer in time."""


class BadReplyError(InstrumentError):
    """The reply is incomplete or corrupted, or belongs to another query."""


class DeviceError(InstrumentError):
    """The instrument reports a fault of its own."""


class PositionLostError(DeviceError):
    """A motor does not know where it is, as after a power cut. It does not move until it is told."""


class SensorError(InstrumentError):
    """The instrument answers, but its sensor is open, frozen or out of range."""


class OverRangeError(SensorError):
    """The value is above the sensor's range. From a pressure gauge, this trips a run."""


class SettingError(InstrumentError):
    """The instrument cannot do what was asked."""

    transient = False


class WrongInstrumentError(InstrumentError):
    """The device on this port is not the expected one."""

    transient = False
