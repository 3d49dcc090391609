"""Checks for what heats, cools or drives: thermostats, heater supplies, generators and pumps."""

import math
from contextlib import suppress

from ..errors import InstrumentError, SettingError
from ..roles import Generator, HeaterSupply, SyringePump, Thermostat
from ._check import Subject, check, expect_error, require, require_near

_OUTPUTS = (Thermostat, HeaterSupply, Generator, SyringePump)
_WATCHDOG_S = 20.0
_VOLTS = 3.0


def _switch_on(subject: Subject) -> None:
    driver = subject.driver
    if isinstance(driver, Thermostat):
        driver.regulate(subject.target_K)
    elif isinstance(driver, HeaterSupply):
        channel, ohms = subject.heater
        driver.enable(channel, 2 * _VOLTS, 2 * _VOLTS / ohms)
        driver.set_volts({channel: _VOLTS})
    elif isinstance(driver, SyringePump):
        driver.hold(subject.pressure_MPa, 2 * subject.pressure_MPa, 1.0)
    else:
        driver.set_burst(subject.burst)
        driver.set_output(True)
    subject.driver.clock.sleep(1)
    require(subject.output_is_on is None or subject.output_is_on(), "the output does not come on")


def _control_step(subject: Subject) -> None:
    """What a control loop does in each period."""
    driver = subject.driver
    if isinstance(driver, Thermostat):
        driver.liquid_temperature_K()
    elif isinstance(driver, HeaterSupply):
        driver.set_volts({subject.heater[0]: _VOLTS})
    else:
        driver.set_output(True)


@check(*_OUTPUTS)
def opening_switches_nothing_on(subject: Subject) -> None:
    is_on = subject.need("output_is_on")
    subject.driver.open()
    subject.driver.status()
    require(not is_on(), "open() or status() switches the output on")


@check(*_OUTPUTS)
def making_safe_works_unopened_closed_and_twice(subject: Subject) -> None:
    is_on, driver = subject.need("output_is_on"), subject.driver
    driver.make_safe()
    for before in (driver.status, driver.close):
        _switch_on(subject)
        before()
        for _ in range(2):
            driver.make_safe()
            require(not is_on(), f"the output is on after {before.__name__}() and make_safe()")


@check(*_OUTPUTS)
def another_program_can_make_it_safe(subject: Subject) -> None:
    is_on, driver = subject.need("output_is_on"), subject.driver
    _switch_on(subject)
    driver.close()
    successor = type(driver)(driver.context, driver.settings)
    successor.make_safe()
    successor.close()
    require(not is_on(), "a new driver's make_safe() leaves on what an earlier one switched on")


@check(*_OUTPUTS)
def what_was_made_safe_stays_off_after_reconnecting(subject: Subject) -> None:
    is_on, unplug, driver = subject.need("output_is_on"), subject.need("unplug"), subject.driver
    _switch_on(subject)
    driver.make_safe()
    unplug(2)
    driver.clock.sleep(3)
    driver.status()
    if isinstance(driver, Thermostat):
        driver.liquid_temperature_K()
    require(not is_on(), "reconnecting switches the output on again")


@check(*_OUTPUTS)
def making_safe_fails_aloud_while_unplugged(subject: Subject) -> None:
    is_on, unplug, driver = subject.need("output_is_on"), subject.need("unplug"), subject.driver
    _switch_on(subject)
    unplug(subject.longest_call_s)
    try:
        with expect_error(subject, "make_safe() while unplugged"):
            driver.make_safe()
    finally:
        driver.clock.sleep(subject.longest_call_s + 1)
    driver.make_safe()
    require(not is_on(), "make_safe() does not reconnect")


@check(Thermostat, HeaterSupply)
def an_armed_watchdog_is_fed_trips_and_is_cleared(subject: Subject) -> None:
    is_on, driver = subject.need("output_is_on"), subject.driver
    armed = driver.arm_watchdog(_WATCHDOG_S)
    require(isinstance(armed, bool), f"arm_watchdog() gives {armed!r}")
    _switch_on(subject)
    for _ in range(8):
        driver.clock.sleep(_WATCHDOG_S / 4)
        _control_step(subject)
    require(is_on(), "the output goes off although commands keep arriving")
    driver.clock.sleep(1.5 * _WATCHDOG_S)
    require(not (armed and is_on()), "arm_watchdog() says True, but the output stays on without commands")
    with suppress(InstrumentError):
        _control_step(subject)  # may report the trip, once
    _control_step(subject)
    driver.clock.sleep(1)
    require(is_on(), "it does not resume after its watchdog has tripped")


@check(Thermostat)
def it_takes_the_liquid_towards_its_target(subject: Subject) -> None:
    driver = subject.driver
    before_K = abs(driver.liquid_temperature_K() - subject.target_K)
    driver.regulate(subject.target_K)
    for _ in range(24):
        driver.clock.sleep(5)
        driver.liquid_temperature_K()
    liquid_K = driver.liquid_temperature_K()
    require(abs(liquid_K - subject.target_K) < max(0.9 * before_K, 0.2), f"after 2 min it is at {liquid_K} K")
    if subject.true_value is not None:
        require_near(liquid_K, subject.true_value("liquid"), subject.tolerance, "the liquid's temperature")


@check(Thermostat)
def an_impossible_target_is_refused(subject: Subject) -> None:
    for target_K in (math.nan, -5.0, 1e6):
        with expect_error(subject, f"a target of {target_K} K", SettingError):
            subject.driver.regulate(target_K)
    subject.driver.liquid_temperature_K()
    require(subject.output_is_on is None or not subject.output_is_on(), "a refused target switches it on")


@check(HeaterSupply)
def an_output_starts_at_zero_and_delivers_its_power(subject: Subject) -> None:
    driver, (channel, ohms) = subject.driver, subject.heater
    driver.enable(channel, 30.0, 30.0 / ohms)
    for volts in (0.0, 10.0, 20.0):
        if volts:
            driver.set_volts({channel: volts})
        driver.clock.sleep(1)
        watts = volts**2 / ohms
        require_near(driver.power_W(channel), watts, 0.05 * watts + 0.05, f"the power at {volts:g} V")


@check(HeaterSupply)
def a_voltage_beyond_the_limits_or_before_enabling_is_refused(subject: Subject) -> None:
    driver, (channel, ohms) = subject.driver, subject.heater
    with expect_error(subject, "a voltage on an output that is not enabled"):
        driver.set_volts({channel: _VOLTS})
    driver.enable(channel, _VOLTS, _VOLTS / ohms)
    for volts in (2 * _VOLTS, -1.0, math.nan):
        with expect_error(subject, f"{volts} V on an output limited to {_VOLTS} V"):
            driver.set_volts({channel: volts})
    driver.make_safe()
    with expect_error(subject, "a voltage after make_safe()"):
        driver.set_volts({channel: _VOLTS})


@check(Generator)
def a_burst_is_reported_as_made_and_leaves_the_output_alone(subject: Subject) -> None:
    is_on, driver, wanted = subject.need("output_is_on"), subject.driver, subject.burst
    for on in (False, True, False):
        made = driver.set_burst(wanted)
        driver.set_output(on)
        require(driver.set_burst(wanted) == made, "the same request gives another burst")
        require(is_on() == on, f"the output is not {'on' if on else 'off'} after set_burst()")
        require_near(made.frequency_Hz, wanted.frequency_Hz, 0.05 * wanted.frequency_Hz, "the frequency")
        require(made.cycles in (wanted.cycles, 0.5), f"it makes {made.cycles} cycles")
        require(0 < made.amplitude_Vpp <= 1.01 * wanted.amplitude_Vpp, f"it makes {made.amplitude_Vpp} Vpp")
