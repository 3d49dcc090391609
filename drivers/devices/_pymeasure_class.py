"""Finds a PyMeasure class and its properties by name, and lets it talk through one of our channels.

This module needs PyMeasure, so it is imported only when a rig names such an instrument.
"""

import contextlib
import difflib
import inspect
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from pymeasure.adapters import Adapter
from pymeasure.instruments import Channel as InstrumentChannel, Instrument

from ..transport.channel import Channel
from ..transport.links import SerialLine

_PACKAGE = "pymeasure.instruments"
_CLASS_NAME = re.compile(r"(?:pymeasure\.instruments\.)?((?:[a-z][a-z0-9_]*\.)+)([A-Za-z][A-Za-z0-9_]*)")
# One property may take several exchanges, but not for ever.
_MOST_READS = 50
_QUIET_S = 0.1


class _NoDeviceError(Exception):
    """A class has tried to read, or has got as far as was wanted, with no device connected."""


@dataclass(frozen=True)
class Connection:
    """What a class asks of its port."""

    line: SerialLine
    write_termination: str
    read_termination: str


def find_class(name: str) -> type[Instrument]:
    """Nothing outside PyMeasure's instruments is imported. Raises ValueError."""
    example = "Name it as in 'fluke.Fluke7341'."
    if not (match := _CLASS_NAME.fullmatch(name)):
        raise ValueError(f"'{name}' is not the name of a PyMeasure instrument. {example}")
    try:
        module = import_module(f"{_PACKAGE}.{match[1][:-1]}")
    except Exception as error:
        raise ValueError(f"'{name}' cannot be loaded from PyMeasure ({error}). {example}") from None
    classes = {key: value for key, value in vars(module).items() if _is_instrument(value)}
    if match[2] not in classes:
        close = difflib.get_close_matches(match[2], classes, cutoff=0.4)
        remedy = f"Did you mean {' or '.join(close)}?" if close else example
        raise ValueError(f"'{name}' is not one of PyMeasure's instrument classes. {remedy}")
    return classes[match[2]]


def _is_instrument(value: object) -> bool:
    # Those in `fakes` make up their readings.
    return (
        isinstance(value, type)
        and issubclass(value, Instrument)
        and value is not Instrument
        and value.__module__.startswith(f"{_PACKAGE}.")
        and value.__module__ != f"{_PACKAGE}.fakes"
    )


def create(kind: type[Instrument], adapter: Adapter, arguments: Mapping[str, Any]) -> Any:
    with warnings.catch_warnings():
        # These are about PyMeasure's own classes, which a user cannot mend.
        warnings.simplefilter("ignore")
        return kind(adapter, **arguments)  # pyright: ignore[reportCallIssue]


@cache
def connection_of(kind: type[Instrument], arguments: tuple[tuple[str, Any], ...]) -> Connection:
    """PyMeasure drops a class's port settings if it is given an adapter, so they are caught on their way."""
    parameters = list(inspect.signature(kind).parameters.values())
    named = [
        each.name for each in parameters[1:] if each.kind is not each.VAR_KEYWORD and each.name != "name"
    ]
    for key, _ in arguments:
        if key not in named:
            raise ValueError(
                f"{kind.__name__} has no argument '{key}'. It has: {', '.join(named) or 'none'}."
            )
    recorder, found = Recorder(""), {}

    class Catcher(Instrument):
        def __init__(self, adapter: object, *_: object, **keywords: Any) -> None:
            if adapter is recorder:
                found.update({"asrl": {}} | keywords)
            raise _NoDeviceError

    reason = "it makes a connection of its own"
    try:
        bases: tuple[Any, ...] = (kind, Catcher)
        create(type(kind.__name__, bases, {}), recorder, dict(arguments))
    except _NoDeviceError:
        pass
    except Exception as error:
        reason = str(error)
    if not found:
        raise ValueError(f"{kind.__name__} cannot be used on a port of Liquidbench: {reason}.")
    keys = found["asrl"] | found
    line = SerialLine(
        keys.get("baud_rate", 9600),
        keys.get("data_bits", 8),
        ("none", "odd", "even")[int(keys.get("parity", 0)) % 3],
        2 if keys.get("stop_bits") == 20 else 1,
        _HANDSHAKES.get(keys.get("flow_control", 0), "none"),
    )
    ending = keys.get("write_termination")
    return Connection(line, "\r\n" if ending is None else ending, keys.get("read_termination") or "")


_HANDSHAKES: dict[int, Any] = {1: "xon_xoff", 2: "rts_cts", 4: "dsr_dtr"}  # by VISA's numbers


def find_property(instrument: Any, path: str, *, to_set: bool = False) -> tuple[Any, str]:
    """The instrument or channel that has the property, and its name. It calls nothing. Raises ValueError."""
    owner = instrument
    *channels, name = path.split(".")
    for channel in channels:
        children = {key: value for key, value in vars(owner).items() if isinstance(value, InstrumentChannel)}
        owner = _one_of(children, channel, f"{type(owner).__name__} has no channel")
    properties = dict(inspect.getmembers_static(type(owner), lambda value: isinstance(value, property)))
    found = _one_of(properties, name, f"{type(owner).__name__} has no property")
    if to_set and found.fset is None:
        raise ValueError(f"'{path}' cannot be set.")
    return owner, name


def _one_of(choices: Mapping[str, Any], name: str, complaint: str) -> Any:
    public = [key for key in choices if not key.startswith("_")]
    if name not in public:
        close = difflib.get_close_matches(name, public) or sorted(public)[:20]
        raise ValueError(f"{complaint} '{name}'. Choose from: {', '.join(close) or 'none'}.")
    return choices[name]


class _Adapter(Adapter):
    def __init__(self, write_termination: str) -> None:
        super().__init__()
        self._write_termination = write_termination
        # The little of pyvisa's resource that classes use by themselves.
        self.connection: Any = SimpleNamespace(close=lambda: None, clear=self.flush_read_buffer, timeout=2000)

    def _write(self, command: str, **_: Any) -> None:
        self._write_bytes((command + self._write_termination).encode("latin-1"))

    def flush_read_buffer(self) -> None:
        pass


class Recorder(_Adapter):
    """Keeps what a class writes. There is nothing to read."""

    written = b""

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self.written += content

    def _read(self, *_: Any, **__: Any) -> Any:
        raise _NoDeviceError

    _read_bytes = _read


class Rehearsal:
    """A class with no device, on which the names and values of a rig file are checked."""

    def __init__(self, kind: type[Instrument], arguments: Mapping[str, Any], write_termination: str) -> None:
        self._recorder = Recorder(write_termination)
        self._instrument = None
        # A class that asks its device something when it is created is checked only on connecting.
        with contextlib.suppress(Exception):
            self._instrument = create(kind, self._recorder, arguments)

    def get(self, path: str) -> bytes:
        """The first bytes that would be sent. Raises ValueError unless the property can be read."""
        self._recorder.written = b""
        if self._instrument is not None:
            owner, name = find_property(self._instrument, path)
            try:
                getattr(owner, name)
            except (LookupError, NotImplementedError):
                raise ValueError(f"'{path}' cannot be read.") from None
            except Exception:
                pass
        return self._recorder.written

    def require_setter(self, path: str) -> None:
        if self._instrument is not None:
            owner, name = find_property(self._instrument, path, to_set=True)
            try:
                setattr(owner, name, 20.0)
            except Exception as error:
                # That is what a measurement raises. Any other error is about the value.
                if type(error) is LookupError:
                    raise ValueError(f"'{path}' cannot be set.") from None

    def set(self, path: str, value: object) -> bytes:
        """The bytes that would be sent. Raises ValueError if the class refuses the value."""
        self._recorder.written = b""
        if self._instrument is not None:
            owner, name = find_property(self._instrument, path, to_set=True)
            try:
                setattr(owner, name, value)
            except Exception as error:
                if not (self._recorder.written or isinstance(error, _NoDeviceError)):
                    raise ValueError(
                        f"'{path}' cannot be set to {value!r}: {error}".rstrip(".") + "."
                    ) from None
        return self._recorder.written


class ChannelAdapter(_Adapter):
    """So a PyMeasure class gets our ports, timeouts, wire log and simulated wire."""

    def __init__(self, channel: Channel, connection: Connection, timeout_s: float, echo: bool) -> None:
        super().__init__(connection.write_termination)
        self._channel = channel
        self._read_termination = connection.read_termination.encode("latin-1")
        self._timeout_s = timeout_s
        self._echo = echo
        self._last_written = b""
        self.begin()

    def begin(self) -> None:
        """Before each use of a property."""
        self._reads_left = _MOST_READS
        self.ended_on_echo = False

    def flush_read_buffer(self) -> None:
        self._channel.drain()

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self._channel.write(content)
        self._last_written = content.strip()
        if self._echo and (echo := self._line()).strip() != self._last_written:
            raise self._channel.bad_reply(echo, "no echo of the command (see `echo` in the rig file), but")

    def _read(self, **_: Any) -> str:
        line = self._line()
        self.ended_on_echo = line.strip() == self._last_written
        return line.decode("latin-1")

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **_: Any) -> bytes:
        if break_on_termchar:
            return self._line() + self._read_termination
        self._expect_reply()
        if count >= 0:
            return self._channel.read_exactly(count, self._timeout_s)
        return self._channel.read_exactly(1, self._timeout_s) + self._channel.drain(_QUIET_S)

    def _line(self) -> bytes:
        self._expect_reply()
        channel, ending = self._channel, self._read_termination
        if ending:
            return (channel.read_until(ending[-1:], self._timeout_s) + ending[-1:]).removesuffix(ending)
        deadline = channel.deadline(self._timeout_s)
        line = channel.read_until(b"\r\n", self._timeout_s)
        while not line:
            line = channel.read_until(b"\r\n", channel.remaining(deadline))
        return line

    def _expect_reply(self) -> None:
        self._reads_left -= 1
        if self._reads_left < 0:
            raise self._channel.bad_reply(self._channel.drain(), "replies without an end")
        self._channel.expect_reply()
