"""A check, the driver under test, and the assertions that checks use."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import SkipTest

from ..driver import Driver
from ..errors import InstrumentError
from ..roles import Burst


class ConformanceError(AssertionError):
    """The driver breaks the contract of its role."""


@dataclass(frozen=True)
class Subject:
    """A fresh, unopened driver, and the test's direct access to its device.

    The checks switch outputs on. A check that needs something left out here raises unittest.SkipTest.
    """

    driver: Any
    true_value: Callable[[str], float] | None = None
    """By probe, in the role's unit. A thermostat's probe is "liquid"."""
    set_true_value: Callable[[str, float], None] | None = None
    true_wavelength_nm: Callable[[], float | None] | None = None
    """Of the light that leaves the monochromator or enters the spectrometer; None in the dark."""
    output_is_on: Callable[[], bool] | None = None
    unplug: Callable[[float], None] | None = None
    """Disconnect the device now, for this many seconds."""
    tolerance: float = 0.1
    """Of a reading, in its unit."""
    longest_call_s: float = 90.0
    wavelength_nm: float = 589.3
    target_K: float = 288.15
    heater: tuple[int, float] = (1, 18.0)
    """A channel, and the ohms on it."""
    burst: Burst = Burst(8e6, 10, 1.0, 5e-3)  # noqa: RUF009  (it is frozen)
    pressure_MPa: float = 2.0
    """A pump is taken to this pressure, with its limit at twice that."""
    valve_is_open: Callable[[], bool] | None = None

    def need(self, name: str) -> Any:
        if getattr(self, name) is None:
            raise SkipTest(f"the Subject has no {name}")
        return getattr(self, name)


@dataclass(frozen=True)
class Check:
    name: str
    roles: tuple[type, ...]
    """It is for drivers that fill any of these; for all if there are none."""
    _work: Callable[[Subject], None]

    def __call__(self, subject: Subject) -> None:
        """Raise ConformanceError if the driver fails. It is made safe and closed afterwards."""
        with closing(subject.driver):
            try:
                self._work(subject)
            finally:
                subject.driver.make_safe()

    def __str__(self) -> str:
        return self.name


_CHECKS: list[Check] = []


def checks_for(driver: type[Driver[Any]]) -> list[Check]:
    """Return the checks of every role that the class `driver` fills, and those for all drivers."""
    return [each for each in _CHECKS if not each.roles or issubclass(driver, each.roles)]


def check(*roles: type) -> Callable[[Callable[[Subject], None]], None]:
    return lambda work: _CHECKS.append(Check(work.__name__, roles, work))


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ConformanceError(otherwise)


def require_near(value: float, expected: float, tolerance: float, what: str) -> None:
    require(abs(value - expected) <= tolerance, f"{what} is {value}, not {expected} ± {tolerance:.3g}")


@contextmanager
def expect_error(
    subject: Subject, what: str, kind: type[InstrumentError] = InstrumentError
) -> Iterator[None]:
    """The block must raise `kind`, naming the instrument, in a bounded time."""
    driver = subject.driver
    start_s = driver.clock.now()
    try:
        yield
    except kind as error:
        require(
            error.instrument == driver.name, f"the error for {what} does not name '{driver.name}': {error}"
        )
    except Exception as error:
        raise ConformanceError(f"{what} raises {error!r}, not a {kind.__name__}") from error
    else:
        raise ConformanceError(f"{what} raises no {kind.__name__}")
    require(driver.clock.now() - start_s <= subject.longest_call_s, f"refusing {what} takes too long")
