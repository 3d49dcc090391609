"""A small fit of each model, made once for all the tests of charts."""

from dataclasses import replace
from functools import cache

import numpy as np

from liquidbench.analysis import fit_table
from tests.support import liquid_tables as tables

X = np.linspace(0, 1, 11)
MASSES = {"molar_masses": "58; 18", "pure_densities": "790; 997"}


def binary(rng):
    return tables.table(
        T_K=298.15, x1=X, x2=1 - X, n=1.33 + 0.06 * X - 0.02 * X**2 + rng.normal(0, 2e-5, X.size)
    )


def binary_isotherms(rng):
    x, kelvin = np.meshgrid(np.linspace(0, 1, 9), [293.0, 303, 313])
    n = 1.33 + 0.1 * x + 0.02 * x * (1 - x) - 2e-4 * (kelvin - 293)
    return tables.table(phi1=x, T_K=kelvin, n=n + rng.normal(0, 5e-5, x.shape))


def ternary(rng):
    x = np.array([(i, j, 5 - i - j) for i in range(6) for j in range(6 - i)]) / 5
    n = x @ [1.49, 1.45, 1.39] + 0.01 * x[:, 0] * x[:, 2] + rng.normal(0, 5e-5, len(x))
    return tables.table(x1=x[:, 0], x2=x[:, 1], x3=x[:, 2], n=n)


def salt_solutions(rng):
    m, kelvin = np.meshgrid(np.linspace(0, 2, 6), [293.0, 303, 313])
    speed = 1480 + 2.5 * (kelvin - 293) + 60 * m - 4 * m**1.5
    return tables.table(molality_mol_kg=m, T_K=kelvin, w_m_s=speed + rng.normal(0, 0.05, m.shape))


def dome(rng):
    x = np.linspace(0.2, 0.8, 14)
    return tables.table(x1=x, T_K=300 - 90 * np.abs(x - 0.5) ** 3.07 + rng.normal(0, 0.005, x.size))


def spectrum(rng):
    nm = np.linspace(400, 1000, 8)
    return tables.table(wavelength_nm=nm, T_K=293, n=1.44 + 4000 / nm**2 + rng.normal(0, 3e-5, 8), u_n=3e-5)


def alkanes(rng):
    return tables.table(size_ratio=[2, 3, 4, 6, 8], T_K=[270, 290, 303, 321, 331])


# By the model's name, and a word on the data if there are several: the table and the options.
CASES = {
    "sun": (lambda rng: tables.sound_table(rng, 0.05), {}),
    "dispersion": (lambda rng: tables.dispersion_table(rng, 2e-5, u_n=2e-5), {}),
    "sellmeier": (lambda rng: tables.dispersion_table(rng, 2e-5), {}),
    "cauchy": (lambda rng: tables.dispersion_table(rng, 2e-5), {}),
    "cauchy spectrum": (spectrum, {}),
    "surface": (lambda rng: tables.libr_table(rng, 2e-5), {}),
    "mixing": (binary, MASSES),
    "mixing isotherms": (binary_isotherms, {}),
    "pade": (binary, MASSES),
    "pade ternary": (ternary, {}),
    "scheffe": (binary, {}),
    "scheffe ternary": (ternary, {}),
    "redlich-kister": (binary, {}),
    "redlich-kister ternary": (ternary, {}),
    "surface molality": (salt_solutions, {}),
    "auto": (lambda rng: tables.sound_table(rng, 0.05), {}),
    "scan": (lambda rng: tables.scan_table(rng, "jump"), {}),
    "coexistence": (dome, {}),
    "polymer": (alkanes, {"at": 900}),
    "polymer unextended": (alkanes, {}),
}


def table_of(case):
    return CASES[case][0](np.random.default_rng(3))


@cache
def fit_of(case):
    return fit_table(case.split()[0], replace(table_of(case), simulated=True), **CASES[case][1])
