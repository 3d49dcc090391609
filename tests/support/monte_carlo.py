"""The budget against a Monte Carlo propagation (JCGM 101).

Each trial draws every input, computes the readings forwards with the simulator's formulas, and puts them
through the calibrations and the conversion. Nothing in a trial is linearised, and it has no frames or traces.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from liquidbench.acquisition import Point
from liquidbench.acquisition.errors import StepFailed
from liquidbench.acquisition.refractometer import calibrating
from liquidbench.acquisition.refractometer.conversion import derive_index
from liquidbench.acquisition.refractometer.references import reference_slope
from liquidbench.acquisition.sound import conversion
from liquidbench.acquisition.sound.cell_model import water_slopes
from liquidbench.config import load_plan
from liquidbench.config.calibration import Calibrations, Field
from liquidbench.simulators import liquids
from liquidbench.simulators.refractometer._apparatus import Apparatus
from liquidbench.simulators.sound._metal import metal_of
from liquidbench.simulators.sound.acoustics import _diffraction
from tests.support.imperfect import imperfect_rig
from tests.support.runs import GLYCOL, error_of

_DATE = datetime(2026, 1, 1, tzinfo=UTC)
_RAD_PER_PX, _U_EDGE_PX, _U_DELAY_S = -2.15e-4, 0.04, 2e-11
INDEX_POINTS = ((589.3, 293.15), (394.0, 274.15), (1071.0, 318.15))
SOUND_POINTS = ((300.0, 0.1), (350.0, 20.0), (450.0, 45.0))


def _thermometer_K(rig, rng):
    return rng.normal(0, (rig.uncertainty.temperature_K, 0.02, 0.002)).sum()


def index_trial(rig, plan, characterised, rng):
    apparatus = Apparatus.drawn(rig.refractometer, rng)
    zero, drift, water = rng.normal(0, (2e-3, 3.6e-6, 1e-5))
    too_warm_K, stretch = _thermometer_K(rig, rng), rng.normal(1, rig.uncertainty.wavelength_percent / 100)

    # The plan's dn/dT is the estimate, and the liquid's own is drawn around it.
    slope_error = -3.3e-4 * rng.normal(0, 0.3)

    def read(liquid, nm, T_K, steps=0, is_fitted=False, **more):
        film_K, true_nm = apparatus.film_K(T_K - too_warm_K), stretch * nm
        if liquid == liquids.OIL:
            index, slope = liquids.oil_index(true_nm, film_K) + apparatus.certified_oil, -3.9e-4
        else:
            index, slope = liquids.pure_index(liquid, true_nm, film_K), -3.3e-4
        if liquid == GLYCOL:
            index += slope_error * (film_K - T_K)
        if liquid == "water":
            index, slope = index + water + apparatus.water_excess(true_nm), reference_slope(None, nm, T_K)
        warming_K = T_K - too_warm_K - 293.15
        shown = apparatus.edge_rad(index / liquids.air_index(true_nm), true_nm, T_K - too_warm_K) + zero
        shown += warming_K * (drift + apparatus.zero_bending_rad_per_K2 * warming_K)
        # The characterisation allows this much for what it does not describe.
        shown += rng.normal(0, 1.79e-5) if is_fitted else 0.0
        reading = 1.4
        for _ in range(5):
            reading += (apparatus.crosshair_rad(reading) - shown) / 1.8
        reading = round(reading / 5e-4 + steps) * 5e-4
        mirror = reading + rng.normal(0, 1.5e-5) + apparatus.backlash * rng.normal(0, 0.05)
        offset_px = (shown - apparatus.crosshair_rad(mirror)) / _RAD_PER_PX
        offset_px = offset_px / (1 + apparatus.distortion * (offset_px / 156) ** 2) + rng.normal(
            0, _U_EDGE_PX
        )
        readings = {
            "scale_reading": reading,
            "on_graduation": True,
            "offset_px": offset_px,
            "filling": rng.random(),
        }
        readings |= {"u_edge_px": _U_EDGE_PX, "width_px": 3.0, "u_log_gamma": 0.0, "u_T_K": 0.0}
        role = "sample" if liquid == GLYCOL else "reference"
        readings |= {"dn_dT_per_K": slope, **more}
        return Point("", role, liquid, 1, T_K, nm, readings=readings, id=int(rng.integers(1, 2**30)))

    field = Field(date=_DATE, region=(82, 50, 302, 270), crosshair_px=(192, 160))
    across = [read("water", 589.3, 293.15, steps) for steps in (-20, -13, -7, 0, 7, 13, 20)]
    scale = calibrating.pixel_scale_from(across, rig, _DATE)
    known = Calibrations(rig="", field=field, pixel_scale=scale)
    if characterised:
        points = [read("water", nm, T_K, 0, True) for T_K in plan.visits_K for nm in plan.wavelengths_nm]
        points += [
            read(liquids.OIL, 589.3, 293.15, steps, True, certificate=0) for steps in (0, -3, 3, -6, 6)
        ]
        known = known.with_record(calibrating.characterisation_from(points, rig, plan, known, _DATE))
    results = []
    for nm, T_K in INDEX_POINTS:
        settings = [read("water", 589.3, T_K, steps) for steps in (0, -3, 3)]
        zeroed = known.with_record(calibrating.zero_from(settings, rig, scale, None, _DATE))
        point = read(GLYCOL, nm, T_K, 8)
        results.append(point.with_result(derive_index(point, rig, zeroed)))
    return results


def sound_trial(rig, plan, characterised, rng):
    metal, path_m, radius_m = metal_of(rig.cell, rng), rng.normal(9.9e-3, 3e-5), 7.5e-3 * rng.normal(1, 0.1)
    too_warm_K, expansion = _thermometer_K(rig, rng), rng.normal(1, 0.02)
    water, per_K, per_MPa = rng.normal(0, (5e-5, 4e-7, 2.2e-6))
    gauges = {"pressure_low": rng.normal(0, 0.002), "pressure_high": rng.normal(0, 0.02)}
    timing_s = {"water": rng.normal(0, 1e-9), GLYCOL: rng.normal(0, 1e-9)}

    def read(liquid, T_K, p_MPa):
        gauge = "pressure_low" if p_MPa < 9 else "pressure_high"
        true = T_K - too_warm_K + rng.normal(0, 0.003), p_MPa - gauges[gauge]
        speed = liquids.sound_speed_m_s(liquid, *true)
        if liquid == "water":
            speed *= 1 + water + per_K * (T_K - 300) + per_MPa * p_MPa
            slopes = water_slopes(T_K, p_MPa)
        else:
            here = liquids.sound_speed_m_s(liquid, T_K, p_MPa)
            slopes = {
                "dw_dT_m_s_K": liquids.sound_speed_m_s(liquid, T_K + 1, p_MPa) - here,
                "dw_dp_m_s_MPa": liquids.sound_speed_m_s(liquid, T_K, p_MPa + 1) - here,
            }
        # The frequencies of this transform are 0.4 MHz apart.
        near, far = (_diffraction(z, speed, radius_m, 50, 5e-8)[19:22] for z in (0.04, 0.04 + 2 * path_m))
        advance_s = np.mean(np.angle(far / near)) / (2 * np.pi * 8e6)
        delay_s = 2 * path_m * (1 + expansion * metal.strain(*true)) / speed - advance_s + timing_s[liquid]
        readings = {"delay_s": delay_s + rng.normal(0, _U_DELAY_S), "u_delay_s": _U_DELAY_S, "gauge": gauge}
        readings |= {"u_T_K": 0.0, "u_p_MPa": 0.0, **slopes}
        role = "sample" if liquid == GLYCOL else "reference"
        return Point("", role, liquid, 1, T_K, p_MPa=p_MPa, readings=readings, value=speed)

    known = Calibrations(rig="", path_length=conversion.path_from([read("water", 300.0, 0.1)], rig, _DATE))
    if characterised:
        points = [read("water", T_K, p_MPa) for T_K in plan.visits_K for p_MPa in plan.pressures_MPa]
        known = known.with_record(conversion.characterisation_from(points, rig, _DATE))
    points = [replace(read(GLYCOL, *state), value=None) for state in SOUND_POINTS]
    return [point.with_result(conversion.derive_speed(point, rig, known)) for point in points]


def budget_over_monte_carlo(kind, characterised, trials, seed):
    """The budget's u over the standard deviation of the trials' errors, at each of three points."""
    trial, plan = (sound_trial, "cell") if kind == "sound" else (index_trial, "prism")
    rig, plan, rng = imperfect_rig(kind), load_plan(f"{plan}-characterisation"), np.random.default_rng(seed)
    results = []
    for _ in range(trials):
        # A run would repeat such a calibration.
        with suppress(StepFailed):
            results.append(trial(rig, plan, characterised, rng))
    assert len(results) >= 0.97 * trials, f"only {len(results)} of {trials} calibrations were accepted"
    errors, u = (np.array([[get(point) for point in row] for row in results]) for get in (error_of, _u_of))
    return np.sqrt(np.mean(u**2, axis=0) / np.mean(errors**2, axis=0))


def _u_of(point):
    return point.u
