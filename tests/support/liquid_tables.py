"""Tables with a known truth, computed here with no code of the product; and one fit of each model."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from liquidbench.analysis import Table, fit_table

PAPERS = Path(__file__).resolve().parents[2] / "analysis" / "reference" / "data"
WAVELENGTHS_NM = np.array([1071, 950, 850, 750, 680, 630, 589.3, 540, 490, 450, 420, 394.0])
TEMPERATURES_K = np.array([274.15, 283.15, 293.15, 303.15, 311.15, 318.15])


def _read(name):
    return list(csv.DictReader((PAPERS / f"{name}.csv").read_text(encoding="utf-8").splitlines()))


GLYCOLS = {
    row["liquid"]: {key: float(text) for key, text in row.items() if key not in ("liquid", "CAS")}
    for row in _read("glycol_index_coefficients")
}
TEG = GLYCOLS["triethylene glycol"]
_TEG_SOUND = {row["coefficient"]: float(row["triethylene glycol"]) for row in _read("sound_coefficients")}
LIBR = {float(row["wavelength_nm"]): row for row in _read("libr_water_coefficients")}


def table(**columns):
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in columns.values()))
    return Table({name: np.array(array).ravel() for name, array in zip(columns, arrays, strict=True)})


def first_rows(whole, count):
    return Table({name: column[:count] for name, column in whole.columns.items()})


def glycol_index(c, wavelength_nm, temperature_K):
    microns = np.asarray(wavelength_nm) / 1000
    square = microns**2
    n20 = np.sqrt(
        c["A"] + c["B_IR"] * square / (square - c["C_IR"]) + c["B_UV"] * square / (square - c["C_UV"])
    )
    return n20 + (temperature_K - 293.15) * (c["A_T"] + c["B_T"] / (microns - c["C_T"]))


def dispersion_table(rng, noise, liquid=TEG, wavelengths=WAVELENGTHS_NM, temperatures=TEMPERATURES_K, **more):
    """In a run's order, with read-backs that scatter round their nominal values."""
    wavelength, temperature = (grid.ravel() for grid in np.meshgrid(wavelengths, temperatures))
    wavelength = wavelength + rng.normal(0, 0.05, wavelength.size)
    temperature = temperature + rng.normal(0, 0.02, wavelength.size)
    n = glycol_index(liquid, wavelength, temperature) + rng.normal(0, noise, wavelength.size)
    return table(T_K=temperature, wavelength_nm=wavelength, n=n, **more)


def sun_speed(c, temperature_K, pressure_MPa):
    """The real root of the cubic that lies nearest w0."""
    a = [sum(c.get(f"a{i}{j}", 0.0) * temperature_K**j for j in range(3)) for i in (3, 2, 1)]
    roots = np.roots([*a, 0.1 - pressure_MPa])
    rise = min(roots[np.abs(roots.imag) < 1e-9].real, key=abs)
    return sum(c.get(f"b{j}", 0.0) * temperature_K**j for j in range(5)) + rise


def teg_speed(temperature_K, pressure_MPa):
    return np.vectorize(lambda t, p: sun_speed(_TEG_SOUND, t, p))(temperature_K, pressure_MPa)


def sound_table(
    rng, noise, temperatures=(300, 350, 400, 450, 500), pressures=(0.1, 1, 2, 5, 10, 20, 30, 40, 45), **more
):
    pressure, temperature = (grid.ravel() for grid in np.meshgrid(pressures, temperatures))
    temperature = temperature + rng.normal(0, 0.02, pressure.size)
    pressure = pressure + rng.normal(0, 0.01, pressure.size)
    speed = teg_speed(temperature, pressure) + rng.normal(0, noise, pressure.size)
    return table(T_K=temperature, p_MPa=pressure, w_m_s=speed, **more)


def libr_truth(fraction, temperature_K, wavelength_nm):
    row = LIBR[wavelength_nm]
    terms = [name for name in row if name.startswith("a")]
    return sum(float(row[t]) * (temperature_K - 298.15) ** int(t[1]) * fraction ** int(t[2]) for t in terms)


def libr_table(rng, noise, wavelengths=(589.3,)):
    grids = np.meshgrid(np.linspace(0, 0.6, 11), np.linspace(296.15, 320.15, 7), wavelengths, indexing="ij")
    fraction, temperature, wavelength = (grid.ravel() for grid in grids)
    n = np.vectorize(libr_truth)(fraction, temperature, wavelength) + rng.normal(0, noise, fraction.size)
    return table(mass_fraction=fraction, T_K=temperature, wavelength_nm=wavelength, n=n)


SCAN_SHAPES = {
    "kink": lambda depth: -1.2e-3 * depth + 2e-5 * depth**2,
    "saturating": lambda depth: -8e-3 * (1 - np.exp(-depth / 4)),
    "critical": lambda depth: -6e-3 * depth**0.326,
    "branch": lambda depth: 5e-3 * ((depth + 0.9) ** 0.326 - 0.9**0.326),
    "jump": lambda depth: 0.01 + 1e-4 * depth,
    "none": lambda depth: 0 * depth,
}


def scan_table(rng, shape, boundary_K=295.3, noise=2e-5, points=41):
    temperature = np.linspace(305, 285, points) + rng.normal(0, 0.02, points)
    depth = np.maximum(boundary_K - temperature, 0)
    n = 1.32 - 4.5e-4 * (temperature - 293.15) + np.where(depth > 0, SCAN_SHAPES[shape](depth), 0)
    return table(T_K=temperature, n=n + rng.normal(0, noise, points))


def example(model):
    """A new table that suits the model."""
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 9)
    if model in ("mixing", "pade", "scheffe", "redlich-kister"):
        return table(
            w1=x, w2=1 - x, n=1.33 + 0.1 * x - 0.01 * x**2 + rng.normal(0, 1e-5, 9), rho_kg_m3=1000 + 99 * x
        )
    return {
        "sun": lambda: sound_table(rng, 0.05),
        "surface": lambda: libr_table(rng, 1e-5, (436.1, 589.3, 655.0)),
        "scan": lambda: scan_table(rng, "kink"),
        "coexistence": lambda: table(x1=0.1 + 0.8 * x, T_K=300 - 80 * np.abs(x - 0.45) ** 3),
        "polymer": lambda: table(size_ratio=2 + 5 * x, T_K=330 + 40 * x**0.7),
    }.get(model, lambda: dispersion_table(rng, 1e-5))()


@cache
def example_fit(model):
    """Shared between tests, so do not change it."""
    return fit_table(model, example(model))


def made_up_acetone_water(x=None):
    """A Padé curve with a maximum, as the real mixture has. The pure liquids have the handbook's values."""
    x = np.linspace(0, 1, 11) if x is None else np.asarray(x)
    volumes = x * 58.08 / 785, (1 - x) * 18.015 / 997
    phi = volumes[0] / sum(volumes)
    lorentz = phi * 0.2185 * (x + 1.08 * (1 - x)) + (1 - phi) * 0.2054 * (1 - x + 1.02 * x)
    n = np.sqrt((1 + 2 * lorentz) / (1 - lorentz))
    density = (997 - 212 * phi) * (1 + 0.14 * phi * (1 - phi))
    return replace(table(x1=x, x2=1 - x, T_K=298.15, n=n, rho_kg_m3=density), source="acetone_water.csv")
