"""The sound cell under manual control."""

from concurrent.futures import Future
from dataclasses import replace

from ...config.calibration import Calibrations
from ...config.plan import Echoes
from ...drivers.bench import Bench
from ..points import Point
from ..run.manual import UNNAMED_SAMPLE, Manual
from ._path_by_hand import PathByHand
from .station import SoundStation, trace_arrays

__all__: list[str] = []


class SoundManual(Manual):
    live_instrument = "oscilloscope"

    def __init__(self, bench: Bench, calibrations: Calibrations | None = None) -> None:
        super().__init__(bench, calibrations)
        self._station = SoundStation(self._session, Echoes(), self._stored, UNNAMED_SAMPLE)
        self._path = PathByHand(self._session, self._station)
        self.burst_on: bool | None = None
        """None until a command to the generator has succeeded, and after one has failed."""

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
        """Declare whether the low-range valve is open. Until then, only the high range is used."""
        return self._submit(lambda: setattr(self._station.pressure, "valve_open", is_open))

    def record(self) -> Future[Point]:
        """Store a row with its temperature, pressure and trace."""

        def work() -> Point:
            recorder, blank = self._next_row()
            self._station.plan = recorder.store.plan
            point, trace = self._station.take(blank)
            return recorder.add(point, trace_arrays(trace))

        return self._submit(work)

    def calibrate_path(self) -> Future[Point]:
        """With water at rest in the cell, calibrate the path for the rows that follow."""
        return self._submit(lambda: self._path.calibrate(*self._next_row()))

    def _calibrations(self) -> Calibrations:
        return self._station.calibrations
