"""Short runs on the imperfect rigs, and their errors against the simulator's truth."""

from liquidbench.acquisition import run_table
from liquidbench.analysis import fit_table
from liquidbench.config import load_plan, load_rig
from liquidbench.simulators import liquids
from tests.support.runs import GLYCOL, changed, error_of, short_index_plan, short_sound_plan, simulate

_QUICK = {"settling": {"hold_s": 60}, "frames": {"per_point": 2, "dark": 4}}


def imperfect_rig(kind, **changes):
    return changed(load_rig(f"sim-{kind}-imperfect"), **changes)


def characterisation_plan(kind, **changes):
    if kind == "sound":
        plan = changed(
            load_plan("cell-characterisation"),
            temperatures_K=[300, 340],
            pressures_MPa=[0.1, 30],
            settling={"hold_s": 60, "pressure_hold_s": 30},
            path={"points": 2},
            echoes={"shots": 4},
        )
    else:
        plan = changed(
            load_plan("prism-characterisation"),
            temperatures_C=[20, 40],
            wavelengths_nm=[394, 589.3, 1071],
            water={"settings": 2},
            **_QUICK,
        )
    return changed(plan, **changes)


def sample_plan(kind, calibration=None, **changes):
    """Away from room temperature, and across the spectrum or the pressures, so that every error shows."""
    stored = {"calibration": calibration and str(calibration)}
    if kind == "sound":
        plan = short_sound_plan(temperatures_K=[320, 390], pressures_MPa=[0.1, 30], **stored)
    else:
        plan = short_index_plan(
            temperatures_C=[10, 36],
            wavelengths_nm=[411, 589.3, 880],
            water={"verify_nm": [394, 1071], "recheck": False},
            checks={"creep_wavelengths": 0},
            **stored,
        )
    return changed(plan, **changes)


def night_plan(**changes):
    """The shipped night with fewer temperatures."""
    plan = changed(
        load_plan("overnight-index"),
        temperatures_C=[1, 12, 23, 34, 45],
        sweep="up",
        wavelengths_nm=[560, 589.3, 610, 635],
        checks={"creep_wavelengths": 0},
        **_QUICK,
    )
    return changed(plan, **changes)


def errors_in_U(outcome):
    return [error_of(point) / point.U for point in outcome.accepted]


def slope_of_night(folder, rig, seed, plan=None):
    """The error and the u of dn/dT at 20 °C and 589.3 nm."""
    simulate(plan or night_plan(), folder, rig, seed=seed)
    fit = fit_table("dispersion", run_table(folder))
    found = fit.derivative("T_K", T_K=293.15, wavelength_nm=589.3)
    true = liquids.pure_index(GLYCOL, 589.3, 293.65) - liquids.pure_index(GLYCOL, 589.3, 292.65)
    return float(found.value) - true, float(found.u)
