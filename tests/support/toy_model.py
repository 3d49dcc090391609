"""A model that lives wholly in the tests, and uses only public names: a density's thermal expansion."""

import numpy as np

from liquidbench.analysis import Model, Option, Table, fit_curve


def curve(parameters, constants, inputs):
    return parameters["rho0"] * np.exp(-parameters["alpha"] * (inputs["T_K"] - constants["T0_K"]))


def fit_expansion(table, *, reference_K=293.15):
    equation = f"ρ = rho0·exp(−alpha (T − {reference_K} K))"
    return fit_curve("expansion", table, equation, {"rho0": 1000, "alpha": 0}, {"T0_K": reference_K})


def suitability(table):
    return 1


MODEL = Model(
    name="expansion",
    title="Density ρ(T): constant expansivity",
    columns=("T_K", "rho_kg_m3"),
    optional_columns=(),
    response="rho_kg_m3",
    options=(Option("reference_K", "float", "The temperature of rho0.", 293.15, label="T₀ / K"),),
    function=fit_expansion,
    curve=curve,
    suitability=suitability,
)


def true_density(temperature_K):
    return 1100 * np.exp(-7e-4 * (temperature_K - 293.15))


def densities(seed=0, noise=0.02):
    kelvin = np.linspace(280, 340, 13)
    scatter = np.random.default_rng(seed).normal(0, noise, kelvin.size)
    return Table({"T_K": kelvin, "rho_kg_m3": true_density(kelvin) + scatter})
