"""Checks for thermometers, pressure gauges, hygrometers and vacuum gauges."""

from collections.abc import Callable
from unittest import SkipTest

from ...config.rig_keys import probe_quantity
from ..errors import SettingError
from ..roles import Hygrometer, PressureGauge, Thermometer, VacuumGauge
from ._check import Subject, check, expect_error, require_near

_SENSORS = (Thermometer, PressureGauge, Hygrometer, VacuumGauge)
_HUMID_AIR_K = 295.0
# Apart by many tolerances, and within any such sensor's range.
_LEVELS = {
    "temperature": (283.15, 313.15),
    "pressure": (1.0, 8.0),
    "humidity": (10.0, 60.0),
    "vacuum": (2.0, 50.0),
}


def _readers(subject: Subject) -> dict[str, Callable[[str], float]]:
    driver = subject.driver
    by_quantity = {
        "temperature": lambda probe: driver.temperature_K(probe),
        "pressure": lambda probe: driver.pressure_MPa(probe),
        "humidity": lambda probe: driver.humidity_percent(probe, _HUMID_AIR_K),
        "vacuum": lambda probe: driver.vacuum_Pa(probe),
    }
    probes = getattr(driver.settings, "probes", None)
    if not probes:
        raise SkipTest("the driver's settings have no probes")
    return {probe: by_quantity[probe_quantity(probe)] for probe in probes}


@check(*_SENSORS)
def each_probe_reads_its_own_value(subject: Subject) -> None:
    true_value = subject.need("true_value")
    readers = _readers(subject)
    if subject.set_true_value is not None:
        for number, probe in enumerate(readers):
            low, high = _LEVELS[probe_quantity(probe)]
            subject.set_true_value(probe, low + (high - low) * number / len(readers))
    for probe in (*readers, *reversed(readers)):
        require_near(readers[probe](probe), true_value(probe), subject.tolerance, probe)


@check(*_SENSORS)
def a_reading_is_never_an_old_one(subject: Subject) -> None:
    set_true_value = subject.need("set_true_value")
    for probe, read in _readers(subject).items():
        for level in 2 * _LEVELS[probe_quantity(probe)]:
            subject.driver.clock.sleep(10)
            set_true_value(probe, level)
            subject.driver.clock.sleep(1)
            require_near(read(probe), level, subject.tolerance, f"{probe}, a second after a step,")


@check(*_SENSORS)
def an_unknown_probe_is_refused(subject: Subject) -> None:
    for read in _readers(subject).values():
        with expect_error(subject, "an unknown probe", SettingError):
            read("no_such_probe")
