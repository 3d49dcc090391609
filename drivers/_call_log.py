"""Records the calls of a driver in its wire log, so that a replay can repeat them."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, get_type_hints
from zlib import crc32

import numpy as np
from pydantic import TypeAdapter

from . import roles
from .driver import Driver
from .errors import InstrumentError, public_name
from .transport.wirelog import WireLog

_METHODS: dict[str, Callable[..., Any]] = {
    name: method
    for owner in (Driver, *(getattr(roles, role) for role in roles.__all__))
    for name, method in vars(owner).items()
    if inspect.isfunction(method) and not name.startswith("_")
}


def log_calls(driver: Driver[Any], log: WireLog) -> None:
    """Log calls from outside, but not the driver's calls of its own methods."""
    in_call = False

    def logged(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(method)

        def call(*arguments: Any, **keywords: Any) -> Any:
            nonlocal in_call
            if in_call:
                return method(*arguments, **keywords)
            log.record_call(
                driver.name, driver.clock.now(), name, signature.bind(*arguments, **keywords).args
            )
            in_call = True
            try:
                result = method(*arguments, **keywords)
            except Exception as error:
                log.record_outcome(driver.name, driver.clock.now(), summary_of(error))
                raise
            finally:
                in_call = False
            log.record_outcome(driver.name, driver.clock.now(), summary_of(result))
            return result

        return call

    for name in _METHODS:
        if hasattr(driver, name):
            setattr(driver, name, logged(name, getattr(driver, name)))


def arguments_for(method: str, logged: list[Any]) -> list[Any]:
    """From JSON back to the types that the role declares. Raises LookupError or ValueError."""
    return [kind.validate_python(value) for kind, value in zip(_parameters(method), logged, strict=True)]


@cache
def _parameters(method: str) -> list[TypeAdapter[Any]]:
    return [TypeAdapter(kind) for name, kind in get_type_hints(_METHODS[method]).items() if name != "return"]


def summary_of(outcome: object) -> str:
    """A result or an error as text. It is rounded, since the last digit differs between computers."""
    if isinstance(outcome, InstrumentError):
        return f"{public_name(outcome)}: {outcome.problem}"
    if isinstance(outcome, roles.Waveform):
        check = crc32(np.asarray(outcome.volts, "<f4").tobytes())
        return (
            f"{outcome.volts.size} samples from {outcome.start_s:.9g} s, "
            f"every {outcome.sample_interval_s:.9g} s, CRC {check:08x}"
        )
    if isinstance(outcome, roles.Burst):
        return ", ".join(f"{key} {value:.9g}" for key, value in vars(outcome).items())
    return f"{outcome:.9g}" if isinstance(outcome, float) else repr(outcome)
