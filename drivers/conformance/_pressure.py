"""Checks for syringe pumps and valves. A pump must be connected to a closed vessel."""

import math

from ..errors import SettingError
from ..roles import SyringePump, Valve
from ._check import Subject, check, expect_error, require, require_near

_FLOW_ML_MIN = 2.0


@check(SyringePump)
def it_holds_a_pressure_from_below_and_from_above(subject: Subject) -> None:
    driver, high_MPa = subject.driver, subject.pressure_MPa
    volumes_mL = []
    for target_MPa in (high_MPa, high_MPa / 2):
        taken_MPa = driver.hold(target_MPa, 2 * high_MPa, _FLOW_ML_MIN)
        require_near(taken_MPa, target_MPa, 0.02, "the target that hold() returns")
        driver.clock.sleep(120)
        state = driver.read_pump()
        require(state.is_running and not state.problem, f"while it holds, its state is {state}")
        require_near(state.pressure_MPa, target_MPa, subject.tolerance, "the pump's pressure")
        if subject.true_value is not None:
            require_near(subject.true_value("pressure_high"), target_MPa, subject.tolerance, "the pressure")
        volumes_mL.append(state.volume_mL)
    require(volumes_mL[0] < volumes_mL[1], "the syringe's volume does not rise as the pressure falls")


@check(SyringePump)
def a_target_beyond_the_limit_is_refused(subject: Subject) -> None:
    driver, limit_MPa = subject.driver, subject.pressure_MPa
    for target_MPa, its_limit_MPa in ((2 * limit_MPa, limit_MPa), (math.nan, limit_MPa), (limit_MPa, 1e5)):
        with expect_error(subject, f"{target_MPa} MPa under a limit of {its_limit_MPa} MPa", SettingError):
            driver.hold(target_MPa, its_limit_MPa, _FLOW_ML_MIN)
        require(not driver.read_pump().is_running, "a refused target starts it")


@check(SyringePump)
def reconnecting_does_not_stop_it(subject: Subject) -> None:
    driver = subject.driver
    driver.hold(subject.pressure_MPa, 2 * subject.pressure_MPa, _FLOW_ML_MIN)
    driver.close()
    driver.open()
    require(driver.read_pump().is_running, "open() stops a pump that was holding")


@check(Valve)
def it_opens_and_shuts_and_reconnecting_does_not_move_it(subject: Subject) -> None:
    is_open, driver = subject.need("valve_is_open"), subject.driver
    for wanted in (True, False, False, True):
        driver.set_open(wanted)
        driver.close()
        driver.status()
        require(is_open() == wanted, f"the valve is not {'open' if wanted else 'shut'}")
    driver.make_safe()
    require(driver.by_hand or not is_open(), "make_safe() leaves the valve open")
