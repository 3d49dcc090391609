"""One driver through one fault: the right value or a typed error, in bounded time, and then recovery."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from liquidbench.config.rig import FaultKind
from liquidbench.drivers import roles
from liquidbench.drivers.errors import InstrumentError
from liquidbench.drivers.registry import driver_class
from tests.support.every_driver import SETTINGS, WITHOUT_A_LINK, one_round, unit_of

LONGEST_ROUND_S = 150
# Their readings can repeat when they work, so only the supervisor can detect a freeze, over minutes.
CANNOT_SEE_A_FREEZE = ("chy506r", "huber", "isco", "julabo", "keller", "lauda", "meerstetter")
CANNOT_SEE_A_FREEZE += ("pymeasure_gauge", "pymeasure_thermometer", "pymeasure_thermostat")
OUTPUTS = roles.Thermostat | roles.HeaterSupply | roles.Generator | roles.SyringePump


def applies(driver, kind):
    cls = driver_class(driver)
    if kind in ("open_sensor", "frozen_sensor") and issubclass(
        cls, roles.Monochromator | roles.MotorKnob | roles.Generator | roles.HeaterSupply | roles.Valve
    ):
        return False
    # An open scope input or a covered lens gives a true picture of nothing, which the engines refuse.
    return not (
        kind == "open_sensor" and issubclass(cls, roles.Camera | roles.Spectrometer | roles.Oscilloscope)
    )


def matrix(drivers=()):
    drivers = drivers or [driver for driver in SETTINGS if driver not in WITHOUT_A_LINK]
    return [(driver, kind) for driver in drivers for kind in get_args(FaultKind) if applies(driver, kind)]


@dataclass
class Tally:
    values: int = 0
    errors: int = 0
    longest_s: float = 0.0
    hits: int = 0


def trial(driver, kind, seed):
    """The seed's bits choose: start during a call, last 2 to 40 s, and make safe under the fault."""
    unit, tally, rng = unit_of(driver, seed), Tally(), np.random.default_rng(seed)
    try:
        _run(unit, kind, seed, rng, tally)
    finally:
        unit.driver.close()
        unit.clock.close()
    return tally


def _run(unit, kind, seed, rng, tally):
    clock, faults = unit.clock, unit.connection.faults
    after_s = 0.0
    if seed % 2:
        _checked_round(unit, 0, tally)
        start_s = clock.now()
        _checked_round(unit, 1, tally)
        after_s = rng.uniform(0, clock.now() - start_s)
        if kind == "hang_on_open":
            unit.driver.close()
            after_s = 0.0
    fault_start_s = clock.now() + after_s
    unit.fault(kind, rng.uniform(2, 40) if seed % 4 >= 2 else None, after_s=after_s)

    frozen = {}
    for step in range(2, 7):
        start_s = clock.now()
        try:
            result = one_round(unit, step)
        except InstrumentError as error:
            assert error.instrument == unit.name and error.transient, f"{error!r} would end the run"
            tally.errors += 1
        else:
            tally.values += 1
            if kind == "frozen_sensor" and unit.instrument.driver in CANNOT_SEE_A_FREEZE:
                if start_s >= fault_start_s and faults.active(kind):
                    probe, value = result.value
                    assert frozen.setdefault(probe, value) == value, (
                        "the supervisor could not see this freeze"
                    )
            elif kind == "frozen_sensor" and not result.holds and not frozen:
                frozen["first"] = result.value  # a freeze shows only once something has been repeated
            else:
                assert result.holds, f"step {step} gave the wrong value {result.value}"
            # The power can fail after the last exchange of a call, which no driver can know.
            cut_meanwhile = kind == "power_cycle" and start_s <= fault_start_s <= clock.now()
            assert result.effect or cut_meanwhile, f"step {step} returned without having its effect"
        tally.longest_s = max(tally.longest_s, clock.now() - start_s)
        assert tally.longest_s < LONGEST_ROUND_S
        clock.sleep(rng.choice([0.0, 1.0, 5.0]))

    tally.hits = faults.hits
    if issubclass(type(unit.driver), OUTPUTS) and seed % 8 >= 4:
        _try_to_make_safe(unit, kind)
    faults.clear()
    clock.sleep(3)
    try:
        _checked_round(unit, 7, tally)
    except InstrumentError:
        _checked_round(unit, 8, tally)  # the first may still report what happened
    if issubclass(type(unit.driver), OUTPUTS):
        unit.driver.make_safe()
        assert not unit.world.outputs_on()


def _checked_round(unit, step, tally):
    result = one_round(unit, step)
    assert result.holds and result.effect, f"step {step}, without a fault, gave {result}"
    tally.values += 1


def _try_to_make_safe(unit, kind):
    unit.enabled = False
    try:
        unit.driver.make_safe()
    except InstrumentError:
        if kind in ("unplug", "hang_on_open"):
            return
    # Even where no answer gets through, the command to switch off does.
    assert not unit.world.outputs_on(), "an output is on after make_safe"
