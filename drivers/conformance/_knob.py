"""Checks for a motor on the knob. `true_value("scale")` is what the scale shows."""

import math

from ..errors import PositionLostError, SettingError
from ..roles import MotorKnob
from ._check import Subject, check, expect_error, require, require_near

# Gears and lost steps make a count this rough.
_ROUGH = 0.003


@check(MotorKnob)
def it_does_not_move_before_it_is_told_its_reading(subject: Subject) -> None:
    driver, true = subject.driver, subject.need("true_value")
    before = true("scale")
    require(driver.reading() is None, "it claims a reading that nobody gave it")
    with expect_error(subject, "a move without a reading", PositionLostError):
        driver.turn_to(sum(driver.travel()) / 2)
    require(true("scale") == before, "the knob has moved")


@check(MotorKnob)
def it_turns_both_ways_and_stays_within_its_travel(subject: Subject) -> None:
    driver, true = subject.driver, subject.need("true_value")
    driver.set_reading(start := true("scale"))
    for reading in (start + 0.02, start - 0.01):
        driver.turn_to(reading)
        require_near(driver.reading(), reading, 1e-4, "the reading by its count")
        require_near(true("scale"), reading, _ROUGH, "the scale")
    low, high = driver.travel()
    for reading in (low - 1e-3, high + 1e-3, math.nan):
        with expect_error(subject, f"the reading {reading}", SettingError):
            driver.turn_to(reading)
