"""Follows the knob's motor with the camera, so that nobody need read the scale.

The edge is measured before and after each move, at one wavelength and temperature. That gives the angle
turned, whatever the gears did. The moves form a chain, which is anchored to scale readings once for each
filling, and is closed whenever a wavelength is repeated.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...config.plan import Plan
from ...drivers.errors import PositionLostError
from ..errors import StepFailed
from ..points import Point
from ..run.session import Session
from ._anchor import Anchor, anchor_readings, fit_anchor
from ._motor_scale import MotorScale
from .conversion import angle_of
from .imaging import EdgeCapture
from .prism_model import prism_of
from .references import SODIUM_NM, guess_index
from .station import RefractometerStation

# Moves end this far from the crosshair, as a share of the pixel scale's reach. Distortion cancels there.
_SIDE, _NARROWING = 0.85, 0.85
_MOST_STEPS = 40
# What distortion and the liquid's drift add to one move.
_U_MOVE_PX = 0.03
_U_SLOPE = 0.1
_STALLED_SHARE, _LEAST_TELLING_MOVE_PX = 0.25, 15.0
_SEARCH_REACH = 0.06


@dataclass(frozen=True)
class _Mark:
    """Where the edge was last seen: its offset plus the knob's turn, which no move changes."""

    nominal_nm: float
    target_K: float
    T_K: float
    place_px: float
    u_px: float
    time_s: float


class KnobChain:
    """`settle` must bring the sample to a temperature, and leave the edge steady if it is in view."""

    def __init__(
        self,
        session: Session,
        plan: Plan,
        station: RefractometerStation,
        scale: MotorScale,
        settle: Callable[[float], None],
    ) -> None:
        self._session, self._plan, self._station, self._scale, self._settle = (
            session,
            plan,
            station,
            scale,
            settle,
        )
        self._imager, self._prism = station.imager, prism_of(session.rig)
        self._anchor: Anchor | None = None
        self._mark: _Mark | None = None
        self._turn_px: float | None = 0.0
        """The knob's turn since the anchor's first reading. None while it is not known."""
        self._open_px2 = self._closed_px2 = 0.0
        """The turn's variance: from the moves since the chain was last closed, and from before."""
        self._target_K, self._side = 0.0, _SIDE
        self._dn_dT_per_K, self._steeper = plan.sample.dn_dT_per_K, 1.0

    @property
    def is_anchored(self) -> bool:
        return self._scale.chain_readings is not None

    def use_slope(self, dn_dT_per_K: float) -> None:
        """The run's own dn/dT replaces the plan's, and any allowance that was made for that."""
        if dn_dT_per_K != self._dn_dT_per_K:
            self._dn_dT_per_K, self._steeper = dn_dT_per_K, 1.0

    def anchor(self, target_K: float) -> None:
        """Have the scale read at places across all that the plan needs. The edge must be in view."""
        self._scale.chain_readings, self._mark, self._target_K = None, None, target_K
        self._turn_px, self._open_px2, self._closed_px2 = 0.0, 0.0, 0.0
        self._scale.know_position()
        wavelengths = sorted(self._plan.wavelengths_nm)
        places = np.array([self._shift_px(wavelengths[0], nm) for nm in wavelengths])
        outwards, readings = math.copysign(0.7 * self._side_px, places[-1]), []
        count = anchor_readings(self._plan)
        for number, share in enumerate(np.linspace(0, 1, count), 1):
            self._bring(wavelengths[int(np.argmin(np.abs(places - share * places[-1])))])
            self._move(outwards * (1 - 2 * share))
            with self._session.counting("place", number, count):
                readings.append((self._turn_px, self._scale.ask()))
            self._require_position()
        self._anchor = anchor = fit_anchor(readings, self._session.rig, self._pixels)
        self._session.notice("info", anchor.describe())
        # The anchor lies in the middle of these moves.
        self._open_px2, self._closed_px2 = 0.0, self._open_px2 / 4
        self._scale.chain_readings = self._readings
        self._publish()

    def show(self, nominal_nm: float) -> None:
        """Have the edge of this wavelength within the calibrated field, with the knob's turn known."""
        self._recover()
        if self.is_anchored:
            self._bring(nominal_nm)

    def confirm(self) -> None:
        """After a point: the motor must not have lost its position meanwhile."""
        self._require_position()

    def go_to(self, target_K: float) -> None:
        """Change the temperature in stages, each short enough for the edge to stay in view."""
        for _ in range(_MOST_STEPS):
            self._recover()
            if not self.is_anchored or abs(target_K - self._target_K) < 1e-9:
                return
            assert self._mark is not None
            start_K, nm = self._target_K, self._mark.nominal_nm
            self._settle(start_K)
            shift_px = self._steeper * self._px_per_K(nm) * (target_K - start_K)
            share = min(2 * self._side_px / max(abs(shift_px), 1e-9), 1.0)
            if abs(self._see(nm).offset_px + share * shift_px) > self._side_px:
                self._move(-math.copysign(self._side_px, shift_px))
            stage_K = target_K if share == 1 else start_K + share * (target_K - start_K)
            self._settle(stage_K)
            self._imager.tune(nm)
            if self._scale.motor.reading() is None:
                self._turn_px = None
            elif found := self._imager.look():
                self._target_K = stage_K
                self._note(found)
            else:
                # The plan's dn/dT is too small.
                self._steeper *= 2
        raise StepFailed("the edge cannot be kept in view while the temperature changes", retry=False)

    def state(self) -> dict[str, Any] | None:
        """For the next plan of a queue, on the same filling."""
        if not (self.is_anchored and self._anchor and self._mark):
            return None
        return {
            "anchor": asdict(self._anchor),
            "mark": asdict(self._mark),
            "px2": self._open_px2 + self._closed_px2,
        }

    def take_over(self, state: Mapping[str, Any]) -> None:
        """The knob's turn is not taken over: the camera finds it again from the mark."""
        self._anchor, self._mark = Anchor(**state["anchor"]), _Mark(**{**state["mark"], "time_s": -math.inf})
        self._turn_px, self._closed_px2 = None, state["px2"]
        self._scale.chain_readings = self._readings

    def close(self, first: Point, again: Point) -> None:
        """Two points at one wavelength must give one place. Their difference is the error of the moves."""
        one, other = (point.readings.get("chain") for point in (first, again))
        if (
            not (one and other and one["anchor"] == other["anchor"])
            or self._turn_px is None
            or not self._mark
        ):
            return
        if (loop_px2 := other["u_open_px"] ** 2 - one["u_open_px"] ** 2) <= 0:
            return
        per_K = self._px_per_K(self._mark.nominal_nm)
        miss_px = other["place_px"] - one["place_px"] - per_K * (again.T_K - first.T_K)
        noise_px2 = sum(
            point.readings["u_edge_px"] ** 2 + (per_K * point.readings["u_T_K"]) ** 2
            for point in (first, again)
        )
        gain = loop_px2 / (loop_px2 + noise_px2)
        self._turn_px -= gain * miss_px
        self._mark = replace(self._mark, place_px=self._mark.place_px - gain * miss_px)
        self._open_px2, self._closed_px2 = 0.0, self._closed_px2 + self._open_px2 - gain * loop_px2
        self._publish()

    def _bring(self, nominal_nm: float) -> None:
        """A far wavelength is reached through others, as the knob may turn only with the edge in view."""
        side_px, stride = self._side_px, 1.0
        here_nm = self._mark.nominal_nm if self._mark else self._imager.nominal_nm or nominal_nm
        offset_px = self._see(here_nm).offset_px
        for _ in range(_MOST_STEPS):
            shift_px = self._shift_px(here_nm, nominal_nm)
            if here_nm == nominal_nm and abs(offset_px) <= self._pixels.reach_px:
                return
            start_px = -math.copysign(side_px, shift_px or offset_px)
            if abs(offset_px + shift_px) > self._pixels.reach_px and abs(offset_px - start_px) > side_px / 3:
                offset_px = self._move(start_px)
                continue
            room_px = side_px + abs(offset_px)
            fits = abs(offset_px + shift_px) <= self._pixels.reach_px
            share = stride * (1.0 if fits else min(room_px / abs(shift_px), 1.0))
            # The edge moves about evenly with 1/λ².
            next_nm = (here_nm**-2 + share * (nominal_nm**-2 - here_nm**-2)) ** -0.5
            next_nm = nominal_nm if share == 1 else round(next_nm, 1)
            self._imager.tune(next_nm)
            if found := self._imager.look():
                here_nm, offset_px, stride = next_nm, self._note(found).offset_px, 1.0
            else:
                stride /= 2
        raise StepFailed(f"the edge at {nominal_nm:g} nm cannot be brought into the field")

    def _move(self, offset_px: float) -> float:
        """Turn the knob until the edge has about this offset. Returns the offset that it then has."""
        self._require_position()
        # `measure` also notices a monochromator that has lost its wavelength.
        before = self._note(self._imager.measure())
        assert self._mark is not None
        self._turn_px, wanted_px = None, before.offset_px - offset_px
        self._scale.turn_by(wanted_px)
        if (after := self._imager.look(measure=True)) is None:
            # The field ends sooner on this side, so go back a little, and stay nearer the middle from now on.
            self._side *= _NARROWING
            self._scale.turn_by(offset_px / 2)
            after = self._imager.measure()
        self._link(after)
        if (
            abs(wanted_px) > _LEAST_TELLING_MOVE_PX
            and (before.offset_px - after.offset_px) / wanted_px < _STALLED_SHARE
        ):
            raise StepFailed("the knob does not follow its motor. Check the coupling, and the motor's travel")
        return after.offset_px

    def _link(self, found: EdgeCapture) -> None:
        """Find the knob's turn from the mark, whose wavelength and temperature must be set."""
        mark = self._mark
        assert mark is not None
        shift_px, u_px = 0.0, _U_MOVE_PX
        if self._session.clock.now() - mark.time_s > 60:
            per_K, warming_K = self._px_per_K(mark.nominal_nm), self._sample_K() - mark.T_K
            shift_px, u_px = per_K * warming_K, math.hypot(u_px, per_K * 0.04, _U_SLOPE * per_K * warming_K)
        self._turn_px = mark.place_px + shift_px - found.offset_px
        self._open_px2 += mark.u_px**2 + (found.edge.u_critical_px or 0.0) ** 2 + u_px**2
        self._note(found)
        if self.is_anchored:
            # Lost steps must not add up, or the limits of the travel would move.
            self._scale.motor.set_reading(self._readings(0.0)["scale_reading"])

    def _recover(self) -> None:
        """After a power cut or a failed move, go back to the mark and find the edge again."""
        if not self.is_anchored or (self._turn_px is not None and self._scale.motor.reading() is not None):
            return
        mark, self._turn_px = self._mark, None
        assert mark is not None and self._anchor is not None
        self._session.notice("info", "The knob's position is not known. It is found again with the camera.")
        self._imager.tune(mark.nominal_nm)
        self._settle(mark.target_K)
        self._target_K = mark.target_K
        self._imager.tune(mark.nominal_nm)
        if self._scale.motor.reading() is None:
            # Good enough to limit a short search. The camera then gives the true position.
            self._scale.motor.set_reading(self._anchor.reading(self._prism, mark.place_px))
        if self._scale.search(reach=_SEARCH_REACH):
            self._link(self._imager.measure())
        else:
            self._session.notice("warning", "The edge was not found again, so the scale must be read.")
            self._scale.expect(self._plan.sample.n_D)

    def _require_position(self) -> None:
        try:
            self._scale.counted()
        except PositionLostError:
            self._turn_px = None
            raise

    def _see(self, nominal_nm: float) -> EdgeCapture:
        self._imager.tune(nominal_nm)
        return self._note(self._imager.capture())

    def _note(self, found: EdgeCapture) -> EdgeCapture:
        """Make this the mark, unless the motor has lost its position since the last one."""
        self._require_position()
        assert self._turn_px is not None and self._imager.nominal_nm is not None
        place_px, u_px = self._turn_px + found.offset_px, found.edge.u_critical_px or 0.0
        now_s = self._session.clock.now()
        self._mark = _Mark(self._imager.nominal_nm, self._target_K, self._sample_K(), place_px, u_px, now_s)
        self._publish()
        return found

    def _publish(self) -> None:
        if self.is_anchored:
            self._scale.reading = self._readings(0.0)["scale_reading"]

    def _readings(self, offset_px: float) -> dict[str, Any]:
        anchor, turn_px = self._anchor, self._turn_px
        assert anchor is not None and turn_px is not None
        # The anchor knows the pixel scale better than the calibration, whose value the conversion uses.
        rescaled_px = offset_px * (1 - self._pixels.rad_per_px / anchor.rad_per_px)
        chain = {
            "anchor": anchor.name,
            "u_anchor_rad": anchor.u_angle_rad,
            "u_rad_per_px": anchor.u_rad_per_px,
            "place_px": turn_px + offset_px - anchor.turn_px,
            "u_open_px": math.sqrt(self._open_px2),
            "u_closed_px": math.sqrt(self._closed_px2),
        }
        reading = anchor.reading(self._prism, turn_px + rescaled_px)
        return {"scale_reading": reading, "on_graduation": False, "chain": chain}

    @property
    def _pixels(self) -> Any:
        return self._station.calibrations.pixel_scale

    @property
    def _side_px(self) -> float:
        return self._side * self._pixels.reach_px

    def _sample_K(self) -> float:
        return self._session.supervisor.value("sample") or self._target_K

    def _place_px(self, nominal_nm: float, change: float = 0.0) -> float:
        index = guess_index(self._plan.sample.n_D, SODIUM_NM, nominal_nm) + change
        return angle_of(self._prism, index, nominal_nm) / self._pixels.rad_per_px

    def _shift_px(self, from_nm: float, to_nm: float) -> float:
        return self._place_px(to_nm) - self._place_px(from_nm)

    def _px_per_K(self, nominal_nm: float) -> float:
        return self._place_px(nominal_nm, self._dn_dT_per_K) - self._place_px(nominal_nm)
