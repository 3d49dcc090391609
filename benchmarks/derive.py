"""`derive` on tables made from reference equations of state (CoolProp), and its u against a Monte Carlo."""

import sys
from collections.abc import Mapping, Sequence

import numpy as np
from CoolProp.CoolProp import PropsSI

from liquidbench.analysis import Table, derive, fit_sun

from ._limits import Limit

Columns = dict[str, np.ndarray]
Span = tuple[float, float]

# The method's settings were chosen on the first group only.
DEVELOPED_ON = {
    "Water": (280, 360),
    "Toluene": (260, 370),
    "n-Heptane": (280, 360),
    "Methanol": (260, 330),
    "Ethanol": (280, 345),
}
UNSEEN = {
    "HeavyWater": (285, 365),
    "n-Hexane": (260, 335),
    "n-Octane": (270, 380),
    "n-Decane": (280, 430),
    "n-Dodecane": (300, 470),
    "Acetone": (250, 320),
    "m-Xylene": (270, 400),
    "EthylBenzene": (260, 390),
    "DimethylCarbonate": (305, 360),
    "MethylOleate": (290, 450),
}
PRESSURES_MPA = (0.1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
LIMITS = {"rho_kg_m3": Limit(50), "cp_J_kg_K": Limit(0.3)}
POOR_FIT_LIMITS = {"rho_kg_m3": Limit(50, 400), "cp_J_kg_K": Limit(0.3, 2.7)}
# Standard uncertainties of a good laboratory: of each speed, of the path, of each density and of each c_p.
U_SPEED, U_PATH, U_DENSITY_KG_M3, U_HEAT_CAPACITY = 1e-4, 2e-4, 0.02, 3e-3
TRIALS = 100
MISSED_BY_INTERVALS, U_RATIO = Limit(0.10), Limit(1.5)
_KEYS = {
    "rho_kg_m3": ("D", 1),
    "cp_J_kg_K": ("C", 1),
    "cv_J_kg_K": ("O", 1),
    "kappa_T_per_GPa": ("isothermal_compressibility", 1e9),
    "alpha_per_K": ("isobaric_expansion_coefficient", 1),
    "w_m_s": ("A", 1),
}


def _exact(liquid: str, kelvin: np.ndarray, pressures_MPa: Sequence[float], *names: str) -> Columns:
    T_K, p_MPa = (grid.ravel() for grid in np.meshgrid(kelvin, np.array(pressures_MPa, float)))
    found = {n: _KEYS[n][1] * PropsSI(_KEYS[n][0], "T", T_K, "P", 1e6 * p_MPa, liquid) for n in names}
    return {"T_K": T_K, "p_MPa": p_MPa, **found}


def _tables(liquid: str, span: Span) -> tuple[Columns, Columns, Columns]:
    """The speeds, the isobar, and the truth: at other states than the speeds', with the corners."""
    speeds = _exact(liquid, np.linspace(*span, 9), PRESSURES_MPA, "w_m_s")
    isobar = _exact(liquid, np.linspace(*span, 17), [0.1], "rho_kg_m3", "cp_J_kg_K")
    return speeds, isobar, _exact(liquid, np.linspace(*span, 8), [0.1, 25, 55, 100], *list(_KEYS)[:5])


def accuracy(
    liquids: Mapping[str, Span], decimals: Sequence[int] = (3, 4, 2), limits: Mapping[str, Limit] = LIMITS
) -> bool:
    passed = True
    for liquid, span in liquids.items():
        speeds, isobar, truth = _tables(liquid, span)
        speeds["w_m_s"] = speeds["w_m_s"].round(decimals[0])
        isobar |= {
            name: isobar[name].round(digits) for name, digits in zip(LIMITS, decimals[1:], strict=True)
        }
        found = derive(fit_sun(Table(speeds)), Table(isobar), truth["T_K"], truth["p_MPa"])
        errors = {name: np.abs(found[name].value - truth[name]) for name in found.properties}
        worst = {name: 100 * np.max(error / np.abs(truth[name])) for name, error in errors.items()}
        worst["rho_kg_m3"] *= 1e4
        verdicts = {
            limit.verdict(worst[name]) for name, limit in limits.items() if worst[name] > limit.target
        }
        passed &= all(limit.passes(worst[name]) for name, limit in limits.items())
        print(f"{liquid:<18}{span[0]}-{span[1]} K", *(f"{each:8.2g}" for each in worst.values()), *verdicts)
    return passed


def monte_carlo(liquid: str, span: Span, trials: int = TRIALS) -> bool:
    """Every table is drawn anew, and goes through the fit and the choice of the degrees."""
    (speeds, isobar, truth), rng = _tables(liquid, span), np.random.default_rng(0)
    w, density, cp = speeds["w_m_s"], isobar["rho_kg_m3"], isobar["cp_J_kg_K"]
    stated = {"u_w_m_s": np.hypot(U_SPEED, U_PATH) * w, "shift_w_m_s_path": U_PATH * w}
    isobar |= {"u_rho_kg_m3": np.full(len(cp), U_DENSITY_KG_M3), "u_cp_J_kg_K": U_HEAT_CAPACITY * cp}
    results = []
    for _ in range(trials):
        noisy = {"w_m_s": w * (1 + U_PATH * rng.normal() + U_SPEED * rng.normal(size=len(w)))}
        drawn = {
            "rho_kg_m3": rng.normal(density, U_DENSITY_KG_M3),
            "cp_J_kg_K": rng.normal(cp, U_HEAT_CAPACITY * cp),
        }
        fit = fit_sun(Table(speeds | stated | noisy))
        results.append(derive(fit, Table(isobar | drawn), truth["T_K"], truth["p_MPa"]))
    passed = True
    for name in results[0].properties:
        errors = np.array([each[name].value - truth[name] for each in results])
        u, U95 = (np.array([getattr(each[name], key) for each in results]) for key in ("u", "U95"))
        missed = float(np.mean(np.abs(errors) > U95))
        ratio = float(np.median(np.sqrt(np.mean(u**2, axis=0) / np.mean(errors**2, axis=0))))
        worst = 100 * np.max(np.sqrt(np.mean(errors**2, axis=0)) / np.abs(truth[name]))
        holds = MISSED_BY_INTERVALS.passes(missed) and U_RATIO.passes(max(ratio, 1 / ratio))
        print(
            f"{liquid:<12}{name:<17}{worst:12.2g}{ratio:12.2f}{100 * (1 - missed):11.1f}",
            "" if holds else "MISSED",
        )
        passed &= holds
    return passed


def main() -> bool:
    print(f"{'Largest error to 100 MPa':<27}   ρ/ppm   c_p/%    c_v/%    κ_T/%      α/%")
    print("Liquids that the method was developed on:")
    passed = accuracy(DEVELOPED_ON)
    print("Others:")
    passed &= accuracy(UNSEEN)
    print("The same, with w to 0.01 m/s, ρ to 0.001 kg/m³ and c_p to 0.1 J/(kg K):")
    passed &= accuracy(UNSEEN, (2, 3, 1))
    print("A known limit, where Sun's equation cannot follow the speeds:")
    passed &= accuracy({"Methanol": (200, 335)}, limits=POOR_FIT_LIMITS)
    print(f"\n{TRIALS} noisy tables each{'':<8} worst rms/%   u / error   in 95 %")
    for liquid in ("HeavyWater", "n-Octane", "Acetone"):
        passed &= monte_carlo(liquid, UNSEEN[liquid])
    return passed


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
