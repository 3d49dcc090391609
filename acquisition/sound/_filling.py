"""Has the cell filled when that is safe, and checks by the speed of sound what it then holds."""

from contextlib import suppress

from ...analysis import AnalysisError, water_speed_m_s
from ...config.plan import Plan
from ..errors import StepFailed
from ..liquids import BOILING_MARGIN_K, Liquid
from ..points import Point
from ..run.loading import NOT_AS_EXPECTED, READS_AS_WATER, TRIES, SampleLoader
from ..run.session import Session
from ..supervisor.safeguards import AMBIENT_BELOW_MPA, ROOM_K
from ._pressure_control import PressureControl
from .station import SoundStation

# Fresh liquid needs this long to come near a warm cell's temperature, and less in one at room temperature.
_WARMING_S, _RESTING_S, _NEAR_ROOM_K = 120.0, 10.0, 2.0
# Relative differences in speed. A path that is not calibrated adds its own error.
_SAME_AS_WATER, _NEAR_EXPECTED, _NEAR_EXPECTED_PER_K, _UNCALIBRATED = 0.004, 0.03, 4e-4, 0.02


class CellFilling:
    def __init__(
        self, session: Session, plan: Plan, station: SoundStation, pressure: PressureControl
    ) -> None:
        self._session, self._plan, self._station, self._pressure = session, plan, station, pressure
        self.loader = SampleLoader(session.bench.desk, "Empty, rinse and dry the cell, then fill it with {}.")
        self._checked: object = None
        self._in_doubt = False

    def fill(self, portion: str, liquid: Liquid, *, is_sealed: bool = False) -> bool:
        """True if the operator was asked. A cell that is sealed, hot or under pressure is never opened."""
        if self._checked == portion:
            return False
        safeguards, loader = self._station.safeguards, self.loader
        open_K = min(self._session.rig.limits.safe_to_open_K, liquid.boils_at_K(0.0) - BOILING_MARGIN_K)
        for attempt in range(1, TRIES + 1):
            if portion in (loader.presumed, loader.loaded):
                safeguards.contents = liquid
            else:
                self._pressure.cool_to(open_K, "opened")
            if not is_sealed:
                self._pressure.open_cell()
            if portion not in (loader.presumed, loader.loaded):
                # Once more, as venting may have taken long.
                self._pressure.cool_to(open_K, "opened")
            may_open = self._pressure.pressure_MPa() <= AMBIENT_BELOW_MPA and not is_sealed
            may_open = may_open and (safeguards.hottest_K() or 0.0) <= open_K
            is_fresh = portion not in (loader.presumed, loader.loaded)
            loader.load(portion, liquid.name, may_open=may_open)
            safeguards.contents = liquid
            if not is_sealed:
                self._pressure.close_cell(self._plan, is_fresh=is_fresh)
            is_warm = (safeguards.hottest_K() or 0.0) > ROOM_K + _NEAR_ROOM_K
            doubt = self._measure(liquid, (_WARMING_S if is_warm else _RESTING_S) if is_fresh else 0.0)
            self._in_doubt = bool(doubt)
            if doubt and may_open and attempt < TRIES:
                loader.loaded = None
                self._session.query(doubt)
            else:
                if doubt:
                    self._session.notice("warning", f"The run goes on, although {doubt}.")
                break
        self._checked = portion
        return True

    def flags(self, point: Point, liquid: Liquid) -> list[str]:
        """A filling that was in doubt stays so until one of its points reads as it should."""
        flag = self._compare(point, liquid)[0] if self._in_doubt else ""
        self._in_doubt = bool(flag)
        return [flag] if flag else []

    def _measure(self, liquid: Liquid, wait_s: float) -> str:
        self._station.drive()
        self._session.waiting("the echoes of the new filling")
        self._session.wait(wait_s)
        try:
            point, _ = self._station.take(Point("", "", liquid.name, 0, 0.0))
        except StepFailed as failure:
            if not failure.retry:
                raise
            return f"the filling cannot be checked ({failure})"
        finally:
            self._session.waiting()
        return self._compare(point, liquid)[1]

    def _compare(self, point: Point, liquid: Liquid) -> tuple[str, str]:
        """A flag and a sentence, or two empty strings."""
        assert point.value is not None and point.p_MPa is not None
        speed, pressure_MPa, sample = point.value, max(point.p_MPa, 0.1), self._plan.sample
        allowance = _UNCALIBRATED if "uncalibrated" in point.flags else 0.0
        water = None
        with suppress(AnalysisError):
            water = water_speed_m_s(point.T_K, pressure_MPa)
        expected = (
            liquid.w_m_s
            and liquid.w_m_s + sample.dw_dT_m_s_K * (point.T_K - 300) + sample.dw_dp_m_s_MPa * pressure_MPa
        )
        tolerance = _NEAR_EXPECTED + allowance + _NEAR_EXPECTED_PER_K * abs(point.T_K - 300)
        if liquid.is_water:
            expected, tolerance = water, _NEAR_EXPECTED
        is_as_water = water and abs(speed / water - 1) < _SAME_AS_WATER + allowance
        # At some temperatures a liquid truly has the speed of water.
        if (
            water
            and is_as_water
            and (not expected or abs(expected - speed) > abs(water - speed) + _SAME_AS_WATER * water)
        ):
            return READS_AS_WATER, f"the sample reads as water ({speed:.0f} m/s), not as {liquid.name}"
        if expected and abs(speed / expected - 1) > tolerance:
            return (
                NOT_AS_EXPECTED,
                f"the liquid reads {speed:.0f} m/s, far from the {expected:.0f} m/s expected of "
                f"{liquid.name}",
            )
        return "", ""
