"""The sound cell under manual control."""

from concurrent.futures import Future
from dataclasses import replace

from ...analysis.errors import InputError
from ...config.calibration import Calibrations
from ...config.plan import Echoes, Settling
from ...config.rig import Rig
from ...drivers.bench import Bench
from ...drivers.devices.by_hand import AMBIENT_MPA
from ..points import Point
from ..run.manual import UNNAMED_SAMPLE, Manual
from ..run.settling import TemperatureSettler
from ._path_by_hand import PathByHand
from ._pressure_control import PressureControl
from ._stroke import has_syringe, is_driven, pump_limit_MPa
from ._syringe_control import SyringeControl
from .cell_model import cell_of
from .station import SoundStation, trace_arrays

__all__: list[str] = []


def driven_parts(rig: Rig | None) -> set[str]:
    """Which of "pump" and "valve" `SoundManual` can move."""
    if rig is None or rig.cell is None:
        return set()
    return ({"pump"} if has_syringe(rig) else set()) | ({"valve"} if is_driven(rig, "valve") else set())


class SoundManual(Manual):
    live_instrument = "oscilloscope"

    def __init__(self, bench: Bench, calibrations: Calibrations | None = None) -> None:
        super().__init__(bench, calibrations)
        self._station = SoundStation(self._session, Echoes(), self._stored, UNNAMED_SAMPLE)
        self._path = PathByHand(self._session, self._station)
        self.burst_on: bool | None = None
        """None until a command to the generator has succeeded, and after one has failed."""
        self._pump, criteria = self._station.safeguards.pump, Settling()
        control = SyringeControl if self._pump else PressureControl
        self._pressure = control(
            self._session, criteria, self._station, TemperatureSettler(self._session, criteria)
        )

    @property
    def pump_on(self) -> bool | None:
        """None unless a syringe pump has just confirmed that it runs, or that it has stopped."""
        if self._pump is None or not self._pump.values or self._pump.state is None:
            return None
        return self._pump.is_holding or self._pump.state.is_running

    @property
    def valve_open(self) -> bool | None:
        return self._station.pressure.valve_open

    def start_signal(self) -> None:
        self.set_burst(True)

    def set_burst(
        self, on: bool, cycles: int | None = None, amplitude_Vpp: float | None = None
    ) -> Future[None]:
        given = {"cycles": cycles, "amplitude_Vpp": amplitude_Vpp}
        changes = {name: value for name, value in given.items() if value is not None}
        station = self._station

        def work() -> None:
            self.burst_on = None
            if on:
                station.drive(replace(station.burst, **changes))
            else:
                station.silence()
            self.burst_on = on

        return self._submit(work)

    def set_gates(self, gates_s: tuple[float, float, float, float] | None) -> Future[None]:
        """None finds the echoes from the cell's geometry."""
        return self._submit(lambda: self._station.set_gates(gates_s))

    def set_valve(self, is_open: bool | None) -> Future[None]:
        """Move a driven valve, or declare how a hand valve stands. Until then, the high range is used."""
        pressure, state = self._pressure, self._station.pressure

        def work() -> None:
            if is_open is None or not state.valve_is_driven:
                state.valve_open = is_open
            elif not is_open:
                state.set_valve(False)
            elif pressure.needs_isolation(pressure_MPa := pressure.pressure_MPa()):
                raise InputError(
                    f"The valve stays shut: {pressure_MPa:.2f} MPa is too much for its transducer."
                )
            else:
                pressure.open_valve()

        return self._submit(work)

    def set_pressure(self, target_MPa: float | None) -> Future[None]:
        """Have the syringe pump hold this absolute pressure. None stops it, ahead of any other command."""
        pressure, pump, rig = self._pressure, self._pump, self._session.rig
        if pump is None or not isinstance(pressure, SyringeControl):
            raise InputError("This rig has no syringe pump.")
        if target_MPa is None:
            pressure.is_cancelled, pump.command, pump.is_stopped = True, None, False
            return self._submit(lambda: setattr(pressure, "is_cancelled", False))
        highest_MPa = pump_limit_MPa(rig) - cell_of(rig).syringe.agreement_MPa
        if not AMBIENT_MPA <= target_MPa <= highest_MPa:
            raise InputError(f"The pump can hold {AMBIENT_MPA:g} to {highest_MPa:g} MPa, not {target_MPa:g}.")
        return self._submit(lambda: pressure.start_towards(target_MPa))

    def record(self) -> Future[Point]:
        """Store a row with its temperature, pressure and trace."""

        def work() -> Point:
            recorder, blank = self._next_row()
            self._station.plan = recorder.store.plan
            point, trace = self._station.take(blank)
            return recorder.add(self._with_settling_flags(point), trace_arrays(trace))

        return self._submit(work)

    def calibrate_path(self) -> Future[Point]:
        """With water at rest in the cell, calibrate the path for the rows that follow."""
        return self._submit(lambda: self._path.calibrate(*self._next_row()))

    def _calibrations(self) -> Calibrations:
        return self._station.calibrations
