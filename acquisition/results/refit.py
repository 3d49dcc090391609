"""Fits a characterisation's stored readings again, after a certificate or a tolerance is corrected."""

from datetime import datetime

from ...config.calibration import Calibrations, Characterisation
from ...config.plan import Plan
from ...config.rig import Rig
from ..errors import RunError, StepFailed
from ..store import Run
from .processing import processing_for

__all__: list[str] = []


def refit(run: Run, rig: Rig, plan: Plan) -> Calibrations:
    """The run's calibrations with a new characterisation. The run is not changed."""
    points = [point for point in run.points(calibration=True) if point.accepted and point.role == "reference"]
    if not points:
        raise RunError(f"{run.folder} has no reference points. Give the run of a characterisation.")
    if (rig.kind, rig.simulated) != (run.rig.kind, run.rig.simulated):
        raise RunError(f"{run.folder} was measured on another kind of rig than '{rig.name}'.")
    measured, given = (
        [(c.name, c.wavelength_nm, c.temperature_C) for c in p.certificates] for p in (run.plan, plan)
    )
    if measured != given:
        listed = "; ".join(f"{name} at {nm:g} nm and {celsius:g} °C" for name, nm, celsius in measured)
        raise RunError(
            f"{run.folder} measured these certified liquids: {listed or 'none'}. Give the same ones."
        )
    known = run.calibrations()
    run.rig, run.plan = rig, plan
    # The zeros and the path are stated against the rig file, so they are computed again too.
    processing, new = processing_for(run), known.model_copy(update={"zeros": ()})
    try:
        for record in known.records():
            if not isinstance(record, Characterisation):
                own = [run.point(number) for number in record.points]
                new = new.with_record(processing.recalibrate(record, own, new) if own else record)
        blank = Characterisation.model_construct(date=datetime.fromisoformat(points[-1].date))
        return new.with_record(processing.recalibrate(blank, points, new))
    except StepFailed as failure:
        raise RunError(f"{run.folder}: {failure}.") from None
