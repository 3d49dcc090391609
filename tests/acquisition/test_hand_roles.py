"""Pump, valve and knob are roles. A rig that names no driver for one has it worked by hand."""

import pytest

from liquidbench.acquisition.events import PromptOpened
from liquidbench.config import ConfigError
from liquidbench.drivers import registry, roles
from liquidbench.drivers.bench import check_rig
from liquidbench.drivers.devices.by_hand import HandKnob, HandPump, HandValve
from liquidbench.drivers.operator import Request
from liquidbench.simulators.opening import simulated_bench
from tests.support.runs import error_of, rig_for, short_plan, simulate, watch


class Motors(HandPump, HandValve, HandKnob):
    """Fills all three roles, and moves the simulated rig without asking anybody."""

    hands = None

    def pump_to(self, pressure_MPa, tolerance_MPa):
        for _ in range(2):
            self.clock.sleep(120)
            self.hands.do(Request("set_pressure", "", value=pressure_MPa, tolerance=tolerance_MPa))

    def vent(self):
        self.hands.do(Request("vent", ""))

    def set_open(self, is_open):
        self.hands.do(Request("open_valve" if is_open else "close_valve", ""))

    def turn_to(self, reading):
        self.hands.do(Request("set_scale", "", value=reading))


@pytest.mark.parametrize(
    ("kind", "part", "gone", "still_asked"),
    [
        ("sound", "pump", {"set_pressure", "vent"}, "close_valve"),
        ("sound", "valve", {"open_valve", "close_valve"}, "set_pressure"),
        ("refractometer", "knob", {"set_scale"}, "centre_edge"),
    ],
)
def test_another_driver_replaces_the_prompts_of_its_part_alone(
    kind, part, gone, still_asked, tmp_path, monkeypatch
):
    monkeypatch.setitem(registry._BUILT_IN, "motors", "by_hand:Motors")
    monkeypatch.setattr("liquidbench.drivers.devices.by_hand.Motors", Motors, raising=False)
    asked = set()

    def prepare(runner, simulation):
        monkeypatch.setattr(Motors, "hands", simulation.hands)
        watch(runner, lambda event: asked.add(event.request.action), PromptOpened)

    rig = rig_for(kind, instruments={part: {"driver": "motors"}})
    outcome = simulate(short_plan(kind), tmp_path / "run", rig, prepare=prepare)
    assert not asked & gone and still_asked in asked
    assert [abs(error_of(point)) < point.U for point in outcome.accepted] == [True] * 3


def test_the_default_drivers_are_not_among_the_rig_s_instruments():
    rig = rig_for("sound")
    with simulated_bench(rig)[0] as bench:
        assert isinstance(bench.role("pump", roles.Pump), HandPump)
        assert isinstance(bench.role("valve", roles.Valve), HandValve)
        assert list(bench.instruments) == list(rig.instruments)


def test_a_driver_of_another_role_is_refused_but_a_gauge_may_keep_the_name():
    with pytest.raises(ConfigError, match="cannot be the pump") as refused:
        check_rig(rig_for("sound", instruments={"pump": {"driver": "hand_valve"}}))
    assert refused.value.key == "instruments.pump.driver"
    gauge = {"driver": "typed", "probes": {"vacuum": {"value": 1}}}
    with simulated_bench(rig_for("sound", instruments={"pump": gauge}))[0] as bench:
        assert isinstance(bench.role("pump", roles.Pump), HandPump)
