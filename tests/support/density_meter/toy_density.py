"""A third kind of rig, as another package would add it: a vibrating-tube density meter.

It has what the built-in kinds lack: a result and a condition that Liquidbench has never heard of, keys,
a calibration record and a model of its own, and three outputs, one of which is no heater.
"""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from liquidbench.acquisition.kind import PlanField, PointColumn, RigKind, Slot
from liquidbench.acquisition.points import Derived
from liquidbench.acquisition.results.processing import Processing
from liquidbench.acquisition.run.loading import SampleLoader
from liquidbench.acquisition.run.procedure import Procedure
from liquidbench.acquisition.run.settling import reading_across
from liquidbench.acquisition.steps import Planner, Step
from liquidbench.acquisition.supervisor.outputs import Output, ThermostatOutput
from liquidbench.acquisition.supervisor.safeguards import Safeguards
from liquidbench.analysis import Model
from liquidbench.analysis.budget import Source, combine
from liquidbench.analysis.fitting.assemble import Solution, assemble
from liquidbench.analysis.fitting.rows import take_rows
from liquidbench.analysis.quantities import Label, register_label
from liquidbench.config.calibration import Calibration
from liquidbench.config.errors import bad_key
from liquidbench.config.plan_keys import PlanKeys, PositiveValues
from liquidbench.config.rig_keys import RigKeys
from liquidbench.drivers import LinkDriver, LinkSettings
from liquidbench.drivers.roles import Thermostat
from liquidbench.simulators import LineEmulator
from liquidbench.simulators.model import RigModel

register_label("d_g_mL", Label("Mass density", "d", "g/mL"))
register_label("amplitude_V", Label("Drive amplitude", "A", "V"))

WATER_G_ML = 0.9975


# Files


class DensityRig(RigKeys):
    tube_constant: float

    def _apparatus(self):
        return self.tube_constant


class DensityPlan(PlanKeys):
    amplitudes_V: PositiveValues = (1.0,)
    zero: str = "start"

    def _check(self):
        if not self.amplitudes_V:
            raise bad_key("amplitudes_V", "give at least one.")

    def _default_model(self):
        return "toy-expansion"


class TubeOffset(Calibration):
    record_name, title = "tube_offset", "Tube offset"

    offset_g_mL: float

    def _summary(self):
        return f"{self.offset_g_mL:.4f} g/mL", "0.0001 g/mL", "water"


# Drivers


@runtime_checkable
class PeriodMeter(Protocol):
    def periods_ms(self, amplitude_V): ...


class _ToyDriver(LinkDriver):
    settings_model = LinkSettings

    def synchronise(self):
        self.recognise(self.title)

    def status(self):
        return "ready"

    def _ask(self, command):
        def ask():
            self.channel.write(f"{command}\n".encode())
            return self.channel.read_until(b"\n", 1)

        return self.transact(ask)


class Tube(_ToyDriver):
    title = "Toy tube"

    def periods_ms(self, amplitude_V):
        return np.array([float(self._ask(amplitude_V)) for _ in range(9)])


class Stirrer(_ToyDriver):
    title = "Toy stirrer"

    def stir(self, rpm):
        self._ask(rpm)

    def make_safe(self):
        self.stir(0)


# Measuring


def derive(point, rig, calibrations):
    offset = calibrations.other["tube_offset"].offset_g_mL
    sources = [Source("period", point.readings["u_period_ms"], (2.0,)), Source("offset", 1e-4, common=True)]
    return Derived(rig.tube_constant * point.readings["period_ms"] ** 2 - offset, combine(sources))


def offset_from(points, rig, date):
    (water,) = points
    offset = rig.tube_constant * water.readings["period_ms"] ** 2 - WATER_G_ML
    return TubeOffset(date=date, points=(water.id,), offset_g_mL=offset)


@dataclass
class Periods:
    periods_ms: np.ndarray
    method: str = "mean"
    refusal = None

    def readings(self):
        period_ms = float(getattr(np, self.method)(self.periods_ms))
        return {"period_ms": period_ms, "u_period_ms": float(self.periods_ms.std() / 3)}


class DensityPlanner(Planner):
    def steps(self):
        if self.plan.zero == "start":
            yield Step("zero", "Calibrate on water", 296.0, 200, needs_person=True)
        for series, kelvin in enumerate(() if self.plan.calibrate_only else self.plan.visits_K, 1):
            yield Step("settle", f"Settle at {kelvin:g} K", kelvin, 100, series=series)
            for volts in self.plan.amplitudes_V:
                yield Step("measure", "Measure", kelvin, 10, series=series, conditions={"amplitude_V": volts})

    def check(self, steps, stored, notes):
        if max(self.plan.amplitudes_V) > 5:
            notes.problems.append("More than 5 V would crack the tube.")

    def raw_MB(self, steps, duration_s):
        return 0.001 * len(steps)


class DensityProcedure(Procedure):
    def __init__(self, session, plan, recorder):
        super().__init__(session, plan, recorder)
        self._loader = SampleLoader(session.bench.desk, "Fill the tube with {}.")

    def zero(self, step):
        point, arrays = self._take(step, "water", 1.0)
        water = self._recorder.add(replace(point, role="zero"), arrays)
        self._recorder.calibrate(offset_from([water], self._session.rig, self._session.date()))

    def measure(self, step):
        point, arrays = self._take(step, self._plan.sample.name, step.conditions["amplitude_V"])
        derived = derive(point, self._session.rig, self._recorder.calibrations)
        self._recorder.add(point.with_result(derived), arrays)

    def _take(self, step, liquid, amplitude_V):
        session, point = self._session, self.planned_point(step)
        self._loader.load(liquid, liquid)
        self.settle(step)
        start_s = session.clock.now()
        periods_ms = session.bench.role("tube", PeriodMeter).periods_ms(amplitude_V)
        readings = {**point.readings, **Periods(periods_ms).readings(), "flags": session.flags()}
        kelvin = reading_across(session, "sample", start_s).value
        return replace(point, liquid=liquid, T_K=kelvin, readings=readings), {"periods_ms": periods_ms}


class DensityProcessing(Processing):
    methods = ("mean", "median")

    def examine(self, point, calibrations, method):
        return Periods(self.run.arrays(point.evidence)["periods_ms"], method or "mean")

    def derive(self, point, calibrations):
        if "tube_offset" not in calibrations.other:
            return Derived(WATER_G_ML, combine([Source("water", 1e-4)]))
        return derive(point, self.run.rig, calibrations)

    def recalibrate(self, record, points, earlier):
        return offset_from(points, self.run.rig, record.date)

    def describe_readings(self, point):
        return f"Period {point.readings['period_ms']:.5f} ms"


class Stirring(Output):
    def __init__(self, stirrer):
        super().__init__()
        self._stirrer = stirrer

    def tick(self, now_s):
        self._stirrer.stir(200)
        self.values = {"stirrer_rpm": 200.0}


class DensitySafeguards(Safeguards):
    def __init__(self, bench, sensors):
        super().__init__(bench, sensors)
        self.outputs["stirrer"] = Stirring(bench.instruments["stirrer"])
        for name in ("preheater", "jacket"):
            self.outputs[name] = ThermostatOutput(name, bench.role(name, Thermostat), self.rig.supervision)


# Simulation


def true_density(liquid, kelvin):
    return WATER_G_ML if liquid == "water" else 1.11 - 7e-4 * (kelvin - 300)


@dataclass
class TubeState:
    liquid: str = "water"
    rpm: float = 0.0
    kelvins: dict = field(default_factory=lambda: {"jacket": 295.0, "preheater": 295.0})


class TubeModel(RigModel):
    stock = ("water", "ethylene glycol")

    def __init__(self, rig, clock, seed):
        super().__init__(rig, clock, seed)
        self.state, self._targets = TubeState(), {}
        self.offset_g_mL = self.hidden_rng.uniform(0.4, 0.6)

    def true_value(self, probe):
        return self.state.kelvins["jacket"]

    def load(self, liquid, fractions):
        self.state.liquid = liquid

    def work(self, request):
        return None

    def regulate(self, instrument, target_K, until_s=math.inf):
        self.advance()
        self._targets[instrument] = target_K

    def liquid_temperature_K(self, instrument):
        self.advance()
        return self.state.kelvins[instrument]

    def outputs_on(self):
        heating = [name for name, target_K in self._targets.items() if target_K]
        return sorted([*heating, *(["stirrer"] if self.state.rpm else [])])

    def _step(self, time_s, step_s):
        for name, kelvin in self.state.kelvins.items():
            self.state.kelvins[name] += ((self._targets.get(name) or 295.0) - kelvin) * step_s / 20


class TubeEmulator(LineEmulator):
    def handle(self, line):
        world = self.world
        density = true_density(world.state.liquid, world.sense("sample"))
        self.reply(b"%.7f\n" % (math.sqrt(density + world.offset_g_mL) + self.rng.normal(0, 2e-5)), 0.1)


class StirrerEmulator(LineEmulator):
    def handle(self, line):
        self.world.state.rpm = float(line)
        self.reply(b"OK\n", 0.01)


# The fit


def line(parameters, constants, inputs):
    return parameters["d_300"] + parameters["slope"] * (inputs["T_K"] - 300)


def fit_expansion(table):
    rows = take_rows(table, "d_g_mL", ["T_K"])
    design = np.vander(rows["T_K"] - 300, 2, increasing=True)
    parameters = dict(zip(("d_300", "slope"), np.linalg.lstsq(design, rows.values)[0], strict=True))
    return assemble("toy-expansion", rows, Solution("d = d_300 + slope (T - 300)", parameters, {}))


MODEL = Model(
    "Toy expansion", ("T_K", "d_g_mL"), (), "d_g_mL", (), fit_expansion, name="toy-expansion", curve=line
)

KIND = RigKind(
    name="density",
    noun="density meter",
    instruments={
        "tube": Slot(PeriodMeter),
        "jacket": Slot(Thermostat),
        "preheater": Slot(Thermostat),
        "stirrer": Slot(None),
    },
    temperature_instrument="jacket",
    rig_keys=DensityRig,
    plan_keys=DensityPlan,
    conditions=(PointColumn("T_K", 2), PointColumn("amplitude_V", 1)),
    result=PointColumn("d_g_mL", 5),
    needed_calibrations=(TubeOffset,),
    calibration_switch="zero",
    planner=DensityPlanner,
    procedure=DensityProcedure,
    safeguards=DensitySafeguards,
    processing=DensityProcessing,
    simulation=TubeModel,
    plan_form=(PlanField("amplitudes_V", "Amplitudes", "V"),),
    summary="A tube vibrates more slowly when it holds a denser liquid.",
    simulated_rig=str(Path(__file__).with_name("rig.toml")),
    first_plan=str(Path(__file__).with_name("plan.toml")),
)
