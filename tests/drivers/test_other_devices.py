"""A plan measures correctly on each device that the shipped rigs do not have."""

import pytest

from liquidbench.config import load_rig
from liquidbench.drivers.registry import driver_names
from tests.support.every_driver import SETTINGS
from tests.support.runs import error_of, rig_for, short_plan, simulate

VACUUM_GAUGE = {key: value for key, value in SETTINGS["pymeasure_gauge"].items() if key != "kind"}
# Several to a run, to save time. Of an instrument that the rig has, only `driver` is edited.
SWAPS = [
    (
        "refractometer",
        {
            "monochromator": {"driver": "drum"},
            "knob": {"driver": "hand_knob"},
            "camera": {"driver": "opencv"},
            "thermostat": {"driver": "julabo"},
            "thermocouples": {"driver": "keithley2000"},
            "hygrometer": {"driver": "keysight34461a", "port": "sim", "probes": {"humidity": {}}},
        },
    ),
    (
        "sound",
        {
            "oscilloscope": {"driver": "ds1000z"},
            "generator": {"driver": "keysight33220a"},
            "control_meter": {"driver": "keysight34401a"},
            "gauge": {"driver": "typed", "probes": {"vacuum": {}}},
        },
    ),
    (
        "sound",
        {
            "oscilloscope": {"driver": "tektronix"},
            "control_meter": {"driver": "keysight34461a"},
            "gauge": VACUUM_GAUGE | {"driver": "pymeasure_gauge", "port": "sim"},
            "pump": {"driver": "hand_pump"},
            "valve": {"driver": "hand_valve"},
        },
    ),
    ("sound", {"oscilloscope": {"driver": "siglent"}}),
    ("sound", {"oscilloscope": {"driver": "siglent_xe"}}),
]


def test_only_the_drivers_that_measure_no_liquid_are_left_out():
    rigs = [load_rig(f"sim-{kind}") for kind, _ in SWAPS] + [
        rig_for(kind, instruments=new) for kind, new in SWAPS
    ]
    used = {instrument.driver for rig in rigs for instrument in rig.instruments.values()}
    # These have their runs in devices/test_baths.py and devices/test_pymeasure_drivers.py.
    used |= {"huber", "lauda", "pymeasure_thermometer", "pymeasure_thermostat"}
    # And these in the tests of the knob's motor and of the syringe pump, under tests/acquisition.
    used |= {"zaber", "tic", "isco", "numato", "vici"}
    assert set(driver_names()) - used == {"replay", "usb4000"}


@pytest.mark.parametrize(("kind", "swapped"), SWAPS)
def test_a_short_plan_measures_the_true_values(kind, swapped, tmp_path):
    outcome = simulate(short_plan(kind), tmp_path / "run", rig_for(kind, instruments=swapped))
    assert (outcome.ended.state, outcome.outputs_on) == ("finished", [])
    assert [point.flags for point in outcome.accepted] == [(), (), ()]
    assert all(abs(error_of(point)) < point.U for point in outcome.accepted)
