"""Short plans for the refractometer with a motor on its knob."""

from liquidbench.config import load_plan, load_rig
from tests.support.runs import changed, rig_for


def motorised_rig(*faults, imperfect=False, driver="zaber", **changes):
    knob = load_rig("sim-refractometer-motorised").instruments["knob"].model_dump() | {"driver": driver}
    base = load_rig("sim-refractometer-imperfect") if imperfect else rig_for("refractometer")
    keys = ("instrument", "kind", "at_s", "duration_s", "probe")
    scheduled = [dict(zip(keys, fault, strict=False)) for fault in faults]
    return changed(changed(base, instruments={"knob": knob}, simulation={"faults": scheduled}), **changes)


def short_night(**changes):
    """Neither the spectrum nor the change of temperature fits in the field at one setting of the knob."""
    plan = changed(
        load_plan("overnight-dispersion"),
        temperatures_C=[24, 40],
        sweep="up",
        wavelengths_nm=[411, 589.3, 880],
        settling={"hold_s": 60},
        water={"start_C": 24, "also_C": [], "settings": 2, "verify_nm": []},
        frames={"per_point": 2, "dark": 4},
        checks={"creep_after_s": 0},
    )
    return changed(plan, **changes)
