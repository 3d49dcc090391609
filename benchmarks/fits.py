"""The fits against their targets, on generated tables and on the published speeds of sound.

Run from the repository's root: python -m benchmarks.fits
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from liquidbench.analysis import AnalysisError, Fit, Table, fit_table, published_speeds
from tests.support.liquid_tables import (
    GLYCOLS,
    SCAN_SHAPES,
    dispersion_table,
    glycol_index,
    scan_table,
    sound_table,
)

SETS = 1000
SCANS = 30
NOISE = 3e-4
SUN_TARGETS_PERCENT = {"diethylene glycol": 0.036, "triethylene glycol": 0.004}
# Propylene glycol's printed C_T puts a pole at 720 nm; it gets one like the other glycols'.
LIQUIDS = [{**liquid, "C_T": 0.2} if liquid["C_T"] > 0.39 else liquid for liquid in GLYCOLS.values()]


def _converged(fit: Fit, truth: np.ndarray) -> bool:
    """At least as near the points as the true curve is, with every pole outside the data."""
    poles = fit.parameters
    clear = poles["C_UV"] < 0.394**2 and poles["C_IR"] > 1.071**2 and poles["C_T"] < 0.394
    return bool(clear and fit.rms**2 <= np.mean((fit.observed - truth) ** 2))


def dispersion_sets() -> bool:
    grid_nm, grid_K = np.meshgrid(np.linspace(394, 1071, 40), np.linspace(274.15, 318.15, 5))
    converged, errors, covered, quadratic = 0, [], [], 0
    for seed in range(SETS):
        liquid = LIQUIDS[seed % len(LIQUIDS)]
        table = dispersion_table(np.random.default_rng(seed), NOISE, liquid)
        try:
            fit = fit_table("dispersion", table)
        except AnalysisError as error:
            print(f"  seed {seed}: {error}")
            continue
        converged += _converged(fit, glycol_index(liquid, fit.inputs["wavelength_nm"], fit.inputs["T_K"]))
        curve = fit.predict(wavelength_nm=grid_nm, T_K=grid_K)
        miss = curve.value - glycol_index(liquid, grid_nm, grid_K)
        errors.append(np.sqrt(np.mean(miss**2)))
        covered.append(np.mean(np.abs(miss) <= 2 * curve.u))
        quadratic += "Q_T" in fit.parameters
    print(
        f"Dispersion, 12 wavelengths × 6 temperatures, noise {NOISE:g}: {converged} of {SETS} sets converge"
    )
    print(f"  rms distance from the true curve: median {np.median(errors):.1e}, worst {max(errors):.1e}")
    print(f"  the truth lies within ±2u of the curve at {100 * np.mean(covered):.1f} % of the places tried")
    print(f"  a quadratic term that is not there is included in {quadratic} sets")
    return converged == SETS and max(errors) < NOISE and 0.92 < np.mean(covered) < 0.99


def published_glycols() -> bool:
    met = True
    for liquid, target in SUN_TARGETS_PERCENT.items():
        aad = fit_table("sun", published_speeds(liquid)).aad_percent
        print(f"Sun's equation, {liquid}: AAD {aad:.4f} % (target {target} %)")
        met &= aad <= target
    return met


def cooling_scans() -> bool:
    rng, met = np.random.default_rng(0), True
    for shape in SCAN_SHAPES:
        misses, scores = [], []
        for _ in range(SCANS):
            boundary_K = rng.uniform(292, 299)
            found = fit_table("scan", scan_table(rng, shape, boundary_K)).details
            if found["kind"] != "none":
                misses.append(abs(found["T_transition_K"] - boundary_K))
                scores.append(misses[-1] / found["u_T_transition_K"])
        line = f"Cooling scans in steps of 0.5 K, {shape}: a boundary in {len(misses)} of {SCANS}"
        if misses:
            line += f", off by {max(misses):.3f} K at worst, {np.sum(np.less(scores, 2))} within 2u"
        print(line)
        met &= len(misses) == (0 if shape == "none" else SCANS) and np.sum(np.greater(scores, 2)) <= SCANS / 5
    return bool(met)


def _seconds(model: str, table: Table) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        fit_table(model, table)
        times.append(time.process_time() - start)
    return min(times)


def growth() -> bool:
    """Ten times the rows may cost up to fifteen times the time."""
    rng = np.random.default_rng(0)
    makers: dict[str, Callable[[int], Table]] = {
        "dispersion": lambda k: dispersion_table(rng, NOISE, temperatures=np.linspace(274, 318, 6 * k)),
        "sun": lambda k: sound_table(rng, 0.05, pressures=np.linspace(0.1, 45, 9 * k)),
    }
    met = True
    for model, make in makers.items():
        tables = [make(factor) for factor in (1, 20, 200)]
        run, large, larger = (_seconds(model, table) for table in tables)
        print(
            f"{model}: {1000 * run:.0f} ms for {tables[0].n_rows} rows; {tables[2].n_rows} rows take "
            f"{larger / large:.1f} times as long as {tables[1].n_rows}"
        )
        met &= larger / large < 15
    return met


def main() -> bool:
    results = [published_glycols(), dispersion_sets(), cooling_scans(), growth()]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
