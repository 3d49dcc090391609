"""The refractometer as a whole: what a plan and a person at the controls both need from it."""

from dataclasses import replace
from typing import Any

from ...config.calibration import Calibrations
from ...config.plan import Frames
from ...drivers.devices.manual import Scale
from ...drivers.roles import Frame
from ..edge import Edge
from ..events import LiveFrame
from ..points import Point
from ..run.recorder import Recorder
from ..run.session import Session
from ..run.settling import reading_across
from .conversion import derive_index
from .imaging import Eye, Sighting, edge_readings

__all__: list[str] = []


class Station:
    def __init__(
        self, session: Session, frames: Frames, calibrations: Calibrations, dn_dT_per_K: float
    ) -> None:
        optics = session.rig.refractometer
        self.eye = Eye(session, frames)
        self.eye.field = calibrations.field
        self.scale = Scale(session.bench.desk, optics.scale_division, optics.scale_range)
        self.calibrations = calibrations
        self._session = session
        self._dn_dT_per_K = dn_dT_per_K
        session.preview = lambda: self.show(*self.eye.glance())

    def take(self, blank: Point, **readings: Any) -> tuple[Point, Sighting]:
        """Fill in `blank` with a measurement of whatever is on the prism now."""
        session = self._session
        start_s = session.clock.now()
        sighting = self.eye.measure()
        wavelength_nm = self.eye.wavelength_nm
        self.show(sighting.last, sighting.edge)
        temperature = reading_across(session, "sample", start_s)
        readings = {
            **self._readings(sighting.edge),
            "exposure_s": sighting.last.exposure_s,
            "saturation": sighting.last.saturation,
            "u_T_K": temperature.u_scatter,
            "flags": [*session.flags(), *(code.replace("_", " ") for code in sighting.edge.warning_codes)],
            **readings,
        }
        return replace(blank, T_K=temperature.value, wavelength_nm=wavelength_nm, readings=readings), sighting

    def derived(self, point: Point) -> Point:
        return point._with(derive_index(point, self._session.rig, self.calibrations))

    def store(self, recorder: Recorder, point: Point, sighting: Sighting) -> Point:
        dark = sighting.dark
        if dark.stored_as is None:
            name = f"{recorder.store.next_point_id():06d}-dark"
            dark.stored_as = recorder.store.save_arrays(name, {"total": dark.total, "frames": dark.frames})
        point = replace(self.derived(point), readings={**point.readings, "dark": dark.stored_as})
        return recorder.add(point, {"total": sighting.total, "frames": sighting.frames})

    def show(self, frame: Frame, edge: Edge) -> None:
        session, wavelength_nm = self._session, self.eye.wavelength_nm
        field = self.eye.field or self.eye.glimpsed_field
        offset_px = edge.offset_px(field.crosshair_px) if field and edge.ok else None
        live = LiveFrame(
            frame,
            edge,
            wavelength_nm,
            field.region if field else None,
            field.crosshair_px if field else None,
            offset_px,
        )
        sample_K = session.supervisor.value("sample")
        if (
            session.control.live
            and offset_px is not None
            and self.scale.reading
            and wavelength_nm
            and sample_K
        ):
            point = self.derived(Point("", "", "", 0, sample_K, wavelength_nm, readings=self._readings(edge)))
            live = replace(live, n=point.value, U_n=point.U, flags=point.flags)
        session.events.publish(live)

    def _readings(self, edge: Edge) -> dict[str, Any]:
        field = self.eye.field or self.eye.glimpsed_field
        assert field is not None
        return {
            "scale_reading": self.scale.reading,
            "on_graduation": self.scale.on_graduation,
            **edge_readings(edge, field),
            "u_T_K": 0.0,
            "dn_dT_per_K": self._dn_dT_per_K,
        }
