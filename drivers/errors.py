"""What drivers raise. Every error names the instrument, what happened and what to do."""

__all__ = [
    "BadReplyError",
    "DeviceError",
    "InstrumentError",
    "LinkError",
    "NoReplyError",
    "OverRangeError",
    "SensorError",
    "SettingError",
    "WrongInstrumentError",
]


class InstrumentError(Exception):
    """Base class. `passing` says whether trying again later can help."""

    passing: bool = True

    def __init__(self, instrument: str, problem: str, remedy: str = "") -> None:
        super().__init__(f"{instrument}: {problem}." + (f" {remedy}" if remedy else ""))
        self.instrument = instrument
        self.problem = problem
        self.remedy = remedy


def _public_name(error: Exception) -> str:
    """Of the class that is offered here, for a driver's private subclass."""
    offered = (kind for kind in type(error).__mro__ if kind.__module__ == __name__)
    return next(offered, type(error)).__name__


class LinkError(InstrumentError):
    """The port cannot be opened, or has gone away."""


class NoReplyError(InstrumentError):
    """The instrument did not answer in time."""


class BadReplyError(InstrumentError):
    """The answer is incomplete, corrupted or belongs to another question."""


class DeviceError(InstrumentError):
    """The instrument reports a fault of its own."""


class SensorError(InstrumentError):
    """The instrument answers, but its sensor is open, held or out of range."""


class OverRangeError(SensorError):
    """The sensor feels more than it can measure. From a pressure gauge, this trips a run."""


class SettingError(InstrumentError):
    """The instrument cannot do what was asked."""

    passing = False


class WrongInstrumentError(InstrumentError):
    """Another device than the expected one is on this port."""

    passing = False
