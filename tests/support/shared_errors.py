"""Tables whose rows share errors, with their truth. Each case draws one table and says what to ask of it."""

from functools import partial

import numpy as np

from liquidbench.analysis import Table, fit_table, invert_fit, join_tables
from tests.support.liquid_tables import (
    TEG,
    TEMPERATURES_K,
    WAVELENGTHS_NM,
    glycol_index,
    libr_truth,
    table,
    teg_speed,
)


def _grid(*axes):
    return (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))


def _each(rng, size, labels):
    """One normal error for each distinct label."""
    distinct, index = np.unique(labels, return_inverse=True)
    return rng.normal(0, size, len(distinct))[index]


def _value_and_slopes(fit, truth, at, *variables):
    """By name: (the error, half the 95 % interval)."""
    found = fit.predict(**at)
    asked = {"value": (found.value - truth(**at), found.U95)}
    for name in variables:
        slope, step = fit.derivative(name, **at), 1e-4
        up, down = (truth(**at | {name: at[name] + by}) for by in (step, -step))
        asked[f"slope in {name}"] = slope.value - (up - down) / (2 * step), slope.U95
    return asked


def _glycol(T_K, wavelength_nm):
    return glycol_index(TEG, wavelength_nm, T_K)


def _ask_glycol(rng, data):
    at = {"T_K": rng.uniform(278, 314), "wavelength_nm": rng.uniform(570, 630)}
    return _value_and_slopes(fit_table("dispersion", data), _glycol, at, "T_K")


def isotherm_offsets(rng, named=True):
    kelvin, nm = _grid(TEMPERATURES_K, WAVELENGTHS_NM)
    n = _glycol(kelvin, nm) + _each(rng, 2e-4, kelvin) + rng.normal(0, 3e-5, len(nm))
    more = {"series": np.unique(kelvin, return_inverse=True)[1]} if named else {}
    read_K = kelvin + rng.normal(0, 0.02, len(nm))
    return _ask_glycol(rng, table(T_K=read_K, wavelength_nm=nm, n=n.round(5), **more))


def repeated_runs(rng, offset=2e-4, drift=0.0):
    """Four runs over different temperatures, joined."""
    runs = []
    for first in (274, 280, 286, 298):
        kelvin, nm = _grid(first + np.arange(0, 21, 5), [450, 520, 589.3, 680])
        error = rng.normal(0, offset) + rng.normal(0, drift) * (kelvin - 293) + rng.normal(0, 2e-5, len(nm))
        runs.append(table(T_K=kelvin, wavelength_nm=nm, n=_glycol(kelvin, nm) + error))
    return _ask_glycol(rng, join_tables(runs))


def stated_shifts(rng, unstated=0.0):
    """Like a night's run: down and up in T, a narrow band, and a zero, its drift and each setting stated."""
    steps = np.linspace(274, 318, 6)
    series, nm = _grid(np.arange(11), [560, 589.3, 610, 635])
    kelvin = np.concatenate([steps, steps[-2::-1]])[series.astype(int)]
    shifts = {"zero": 4e-5 + 0 * nm, "drift": 2e-6 * (kelvin - 298), "glass": 1e-7 * (nm - 589.3)}
    shifts |= {f"setting_{k}": 1e-5 * (series == k) for k in range(11)}
    n = _glycol(kelvin, nm) + sum(rng.normal() * shift for shift in shifts.values())
    n += rng.normal(0, 3e-6, len(nm)) + _each(rng, unstated, series)
    u = np.linalg.norm([3e-6 + 0 * nm, *shifts.values()], axis=0)
    columns = {f"shift_n_{name}": shift for name, shift in shifts.items()}
    return _ask_glycol(rng, table(T_K=kelvin, wavelength_nm=nm, n=n, u_n=u, series=series, **columns))


def _libr(mass_fraction, T_K):
    return libr_truth(mass_fraction, T_K, 589.3)


def weighed_table(rng, stated, error=4e-4, solutions=13, temperatures=7):
    fraction, kelvin = _grid(np.linspace(0, 0.6, solutions), np.linspace(296.15, 320.15, temperatures))
    n = _libr(fraction + _each(rng, error, fraction), kelvin) + rng.normal(0, 2e-5, len(kelvin))
    more = {"u_mass_fraction": error} if stated else {}
    return table(mass_fraction=fraction, T_K=kelvin, n=n.round(5), **more)


def weighed_solutions(rng, **kind):
    fit = fit_table("surface", weighed_table(rng, **kind))
    at = {"mass_fraction": rng.uniform(0.05, 0.57), "T_K": rng.uniform(297, 319)}
    asked = _value_and_slopes(fit, _libr, at, "mass_fraction", "T_K")
    (found,) = invert_fit(fit, _libr(**at) + rng.normal(0, 1e-5), u=1e-5, T_K=at["T_K"]).solutions
    return asked | {"composition": (found.value - at["mass_fraction"], found.U95)}


def _ternary(x1, x2, T_K):
    x3 = 1 - x1 - x2
    return 1.36 * x1 + 1.42 * x2 + 1.5 * x3 + 0.01 * x1 * x2 - 0.02 * x1 * x3 - 4e-4 * (T_K - 298)


def ternary_samples(rng):
    first, second, kelvin = _grid(np.arange(6), np.arange(6), [288.0, 298, 308])
    x1, x2, kelvin = (each[first + second <= 5] for each in (first / 5, second / 5, kelvin))
    n = _ternary(x1, x2, kelvin) + _each(rng, 1e-4, 10 * x1 + x2) + rng.normal(0, 2e-5, len(x1))
    fit = fit_table("scheffe", table(x1=x1, x2=x2, x3=(1 - x1 - x2).round(9), T_K=kelvin, n=n))
    at = {"x1": rng.uniform(0.1, 0.45), "x2": rng.uniform(0.1, 0.45), "T_K": rng.uniform(289, 307)}
    return _value_and_slopes(fit, _ternary, at, "x1", "T_K")


def _speed(T_K, p_MPa):
    return teg_speed(T_K, p_MPa)


def sound(rng, stated):
    """Nine isotherms. Either the path and each isotherm's T are stated, or each series has an offset."""
    kelvin, pressure = _grid(np.linspace(300, 500, 9), [0.1, 5, 10, 20, 30, 45])
    noise = rng.normal(0, 0.03, len(kelvin))
    if stated:
        speed = teg_speed(kelvin + _each(rng, 0.05, kelvin), pressure) * (1 + rng.normal(0, 1e-4)) + noise
        more = {"u_T_K": 0.05, "u_w_m_s": np.hypot(0.03, 1e-4 * speed), "shift_w_m_s_path": 1e-4 * speed}
    else:
        speed, more = teg_speed(kelvin, pressure) + _each(rng, 0.3, kelvin) + noise, {"series": kelvin}
    fit = fit_table("sun", table(T_K=kelvin, p_MPa=pressure, w_m_s=speed, **more))
    return _value_and_slopes(
        fit, _speed, {"T_K": rng.uniform(310, 490), "p_MPa": rng.uniform(1, 44)}, "T_K", "p_MPa"
    )


def _parameters(fit, **truth):
    return {name: (fit.parameters[name] - value, fit.U95_parameters[name]) for name, value in truth.items()}


def cloud_points(rng, repeats, **stated):
    fraction = np.repeat(np.linspace(0.2, 0.8, 11), repeats)
    true = fraction + _each(rng, 2e-3, fraction)
    kelvin = 330 * (1 - np.abs(2 * (true - 0.5) / 1.6) ** (1 / 0.326)) + rng.normal(0, 0.02, len(true))
    fit = fit_table("coexistence", table(x1=fraction, T_K=kelvin.round(2), **stated))
    return _parameters(fit, T_c_K=330, x_c=0.5, B=1.6)


PURE = {"pure_indices": (1.523, 1.434), "pure_slopes": (-4e-4, -4e-4)}


def cooling_scan(rng, fraction, offset=0.0, critical_K=330.0):
    kelvin = np.arange(340.0, 309, -1)
    half = 0.8 * np.maximum(1 - kelvin / critical_K, 0) ** 0.326
    phi = np.where(half > abs(fraction - 0.5), 0.5 + half, fraction)
    pure = [
        (n**2 - 1) / (n**2 + 2) for n in (each - 4e-4 * (kelvin - 293.15) for each in PURE["pure_indices"])
    ]
    lorentz = phi * pure[0] + (1 - phi) * pure[1]
    n = np.sqrt((1 + 2 * lorentz) / (1 - lorentz)) + rng.normal(0, offset) + rng.normal(0, 3e-5, len(phi))
    return Table({"T_K": kelvin, "n": n.round(4)})


def cooling_scans(rng):
    critical_K = rng.uniform(329, 331)
    scans = [cooling_scan(rng, x + rng.uniform(-0.02, 0.02), 1e-4, critical_K) for x in (0.33, 0.62, 0.72)]
    return _parameters(fit_table("coexistence", join_tables(scans), **PURE), T_c_K=critical_K, x_c=0.5)


def four_alkanes(rng):
    def truth(size_ratio):
        return 1113.1 / ((1 + size_ratio**-0.5) ** 2 / 2 + 1.8958)

    ratio = np.array([1.2, 1.8, 2.4, 3.0])
    fit = fit_table("polymer", table(size_ratio=ratio, T_K=(truth(ratio) + rng.normal(0, 0.5, 4)).round(1)))
    return _value_and_slopes(fit, truth, {"size_ratio": 300.0})


CASES = {
    "dispersion, 6 isotherms as series, each off by 2e-4": isotherm_offsets,
    "dispersion, the same with no column of series": partial(isotherm_offsets, named=False),
    "dispersion, 4 joined runs, each off by 2e-4": repeated_runs,
    "dispersion, the same, each also drifting by 3e-6/K": partial(repeated_runs, drift=3e-6),
    "dispersion, the same with no shared error": partial(repeated_runs, offset=0.0),
    "dispersion, 14 stated shifts": stated_shifts,
    "dispersion, the same, and series off by 2e-4 more": partial(stated_shifts, unstated=2e-4),
    "surface, 13 solutions weighed to 4e-4, stated": partial(weighed_solutions, stated=True),
    "surface, the same, not stated": partial(weighed_solutions, stated=False),
    "surface, 7 solutions, not stated": partial(weighed_solutions, stated=False, solutions=7),
    "surface, 5 solutions, not stated": partial(weighed_solutions, stated=False, solutions=5),
    "scheffe, 21 ternary samples, each off by 1e-4": ternary_samples,
    "sun, the path and 9 isotherms' T stated": partial(sound, stated=True),
    "sun, 9 series, each off by 0.3 m/s": partial(sound, stated=False),
    "coexistence, 11 samples weighed to 2e-3, stated": partial(cloud_points, repeats=3, u_x1=2e-3),
    "coexistence, the same, one row each, not stated": partial(cloud_points, repeats=1),
    "coexistence, 3 scans, each off by 1e-4": cooling_scans,
    "polymer, 4 rounded points": four_alkanes,
}
