"""The sound cell, as a kind of rig."""

from ...config.calibration import PathLength
from ...config.sound import SoundPlan, SoundRig
from ...drivers import roles
from ..kind import PlanField, PointColumn, RigKind, Slot

__all__: list[str] = []

_CELLS = {
    "pumped": "pumped to each pressure",
    "vented": "open to the air",
    "closed": "pumped once, then closed",
}
_PATH = {"start": "once, at the start", "never": "never: use the stored one"}

KIND = RigKind(
    name="sound",
    noun="sound cell",
    instruments={
        "oscilloscope": Slot(roles.Oscilloscope),
        "generator": Slot(roles.Generator),
        "heaters": Slot(roles.HeaterSupply),
        "pump": Slot(
            roles.Pump | roles.SyringePump,
            required=False,
            default_driver="hand_pump",
            template={"driver": "isco"},
        ),
        "valve": Slot(
            roles.Valve, required=False, default_driver="hand_valve", template={"driver": "numato"}
        ),
        "vacuum_gauge": Slot(None, required=False, template={"driver": "typed", "probes": {"vacuum": {}}}),
    },
    temperature_instrument="heaters",
    rig_keys=SoundRig,
    plan_keys=SoundPlan,
    conditions=(PointColumn("T_K", 3), PointColumn("p_MPa", 3)),
    result=PointColumn("w_m_s", 2),
    needed_calibrations=(PathLength,),
    final_calibration=PathLength,
    calibration_switch="path.when",
    apparatus=f"{__package__}.cell_model:apparatus_of",
    uncertainty_keys=(
        *("temperature_meter_K", "self_heating_K", "pressure_low_MPa", "pressure_high_MPa", "delay_ns"),
        *("water_speed_percent", "expansion_percent", "diffraction_percent"),
    ),
    planner=f"{__package__}.planning:SoundPlanner",
    procedure=f"{__package__}.procedure:SoundProcedure",
    safeguards=f"{__package__}.safeguards:SoundSafeguards",
    processing=f"{__package__}.processing:SoundProcessing",
    reporting=f"{__package__}.reporting:SoundReporting",
    manual=f"{__package__}.manual:SoundManual",
    simulation="liquidbench.simulators.sound:SoundModel",
    view="liquidbench.gui.views.sound.view:SoundView",
    draw_evidence="liquidbench.gui.views.sound.evidence:draw_trace",
    plan_form=(
        PlanField("pressures_MPa", "Pressures", "MPa", for_characterisation=True),
        PlanField("cell", "Cell", choices=_CELLS, for_characterisation=True),
        PlanField("path.when", "Calibrate on water", choices=_PATH, for_calibration=True),
    ),
    summary="Two echoes of an ultrasonic burst are timed in a heated cell. It gives w(T, p) of a glycol "
    "to 500 K and 45 MPa.",
    calibration_summary="The guided one finds the length of the cell's path on water.",
    simulated_rig="sim-sound",
    real_rig="real-sound",
    first_plan="glycol-isotherms",
    calibration_plan="path-calibration",
    characterisation_plan="cell-characterisation",
    imperfect_rig="sim-sound-imperfect",
    motorised_rig="sim-sound-motorised",
)
