"""The refractometer, as a kind of rig."""

from ...config.calibration import Field, PixelScale, Zero
from ...config.refractometer import RefractometerPlan, RefractometerRig
from ...drivers import roles
from ..kind import PlanField, PointColumn, RigKind, Slot
from ..points import Point

__all__: list[str] = []

_READINGS = {
    "offset": "the camera reads the edge's offset",
    "crosshair": "you centre the edge and type the reading",
}
_WATER = {"each": "at each temperature", "start": "once, at the start", "never": "never: use the stored one"}
_CERTIFICATE = (
    PlanField("name", "Liquid"),
    PlanField("n", "Index"),
    PlanField("u_n", "Uncertainty", "for k = 1"),
    PlanField("index_reference", "Relative to", choices={"air": "air", "vacuum": "vacuum"}),
    PlanField("wavelength_nm", "Wavelength", "nm"),
    PlanField("temperature_C", "Temperature", "°C"),
    PlanField("dn_dT_per_K", "dn/dT", "per K"),
)


def _index_in_air(point: Point) -> float | None:
    from ...analysis import air_index

    return point.value / air_index(point.wavelength_nm) if point.value and point.wavelength_nm else None


KIND = RigKind(
    name="refractometer",
    noun="refractometer",
    instruments={
        "monochromator": Slot(roles.Monochromator),
        "camera": Slot(roles.Camera),
        "thermostat": Slot(roles.Thermostat),
        "knob": Slot(
            roles.Knob,
            required=False,
            default_driver="hand_knob",
            template={"driver": "zaber", "reading_per_step": 2e-6},
        ),
        "nitrogen_bath": Slot(roles.Thermostat, required=False, template={"driver": "julabo"}),
        "spectrometer": Slot(roles.Spectrometer, required=False, template={"driver": "usb4000"}),
        "hygrometer": Slot(None, required=False, template={"driver": "typed", "probes": {"humidity": {}}}),
    },
    temperature_instrument="thermostat",
    rig_keys=RefractometerRig,
    plan_keys=RefractometerPlan,
    conditions=(PointColumn("T_K", 3), PointColumn("wavelength_nm", 2)),
    result=PointColumn("n", 6),
    index_reference="vacuum",
    extra_columns={"n_air": _index_in_air},
    needed_calibrations=(PixelScale, Field),
    final_calibration=Zero,
    calibration_switch="water.when",
    apparatus=f"{__package__}.prism_model:apparatus_of",
    uncertainty_keys=(
        *("temperature_meter_K", "self_heating_K", "sample_to_probe_K", "wavelength_percent", "water_index"),
        *("apex_angle_deg", "glass_index", "glass_dispersion_percent", "glass_thermal_percent"),
        *(
            "scale_span",
            "scale_reading",
            "scale_setting",
            "zero_drift_per_K",
            "backlash",
            "distortion_percent",
        ),
    ),
    planner=f"{__package__}.planning:RefractometerPlanner",
    procedure=f"{__package__}.procedure:RefractometerProcedure",
    safeguards=f"{__package__}.safeguards:RefractometerSafeguards",
    processing=f"{__package__}.processing:RefractometerProcessing",
    reporting=f"{__package__}.reporting:RefractometerReporting",
    manual=f"{__package__}.manual:RefractometerManual",
    simulation="liquidbench.simulators.refractometer:RefractometerModel",
    view="liquidbench.gui.views.refractometer.view:RefractometerView",
    draw_evidence="liquidbench.gui.views.refractometer.evidence:draw_frame",
    plan_form=(
        PlanField(
            "wavelengths_nm",
            "Wavelengths",
            "nm",
            note="measured from the longest down",
            for_characterisation=True,
        ),
        PlanField("certificates", "Certified liquids", entries=_CERTIFICATE),
        PlanField("sample.n_D", "Rough index", "at 589 nm, for planning only"),
        PlanField("reading", "Reading", choices=_READINGS, for_calibration=True),
        PlanField("unattended", "Unattended: no prompt after the start"),
        PlanField("one_filling", "Keep one filling for all temperatures"),
        PlanField("water.when", "Calibrate on water", choices=_WATER, for_calibration=True),
    ),
    shows_celsius=True,
    summary="A camera follows the shadow edge of an Abbe refractometer. It gives n(λ, T) of a glycol "
    "from 394 to 1071 nm.",
    calibration_summary="The guided one finds the pixel scale and the scale's zero on water.",
    simulated_rig="sim-refractometer",
    motorised_rig="sim-refractometer-motorised",
    real_rig="real-refractometer",
    first_plan="glycol-dispersion",
    calibration_plan="water-calibration",
    characterisation_plan="prism-characterisation",
    imperfect_rig="sim-refractometer-imperfect",
)
