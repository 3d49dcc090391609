"""`liquidbench composition`: what a sample holds, from its index, its density, or both."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..conditions import (
    AtOption,
    CelsiusOption,
    TemperatureOption,
    WavelengthOption,
    kelvin,
    named_values,
    plus_minus,
)
from ..output import JsonFlag, print_json

if TYPE_CHECKING:
    from ...analysis import Fit, Inverse


@dataclass(frozen=True)
class _Sample:
    n: float | None
    u_n: float
    index_reference: str | None
    state: dict[str, float]
    u_state: dict[str, float]

    def index_for(self, reference: str | None) -> tuple[float, tuple[str, ...]]:
        """n as the model counts it, and what had to be assumed."""
        from ...analysis import InputError, convert_index

        if self.n is None:
            raise InputError("Give the sample's index with --n.")
        wavelength_nm = self.state.get("wavelength_nm", 589.3)
        n = float(convert_index(self.n, wavelength_nm, self.index_reference, reference))
        if reference and not self.index_reference:
            return n, (f"n is taken as relative to {reference}, like the model's; see --index-reference.",)
        if self.index_reference and not reference:
            return n, (
                "The model does not say whether its n is relative to air or vacuum; n is used as given.",
            )
        return n, ()


def composition(
    n: Annotated[float | None, typer.Option("--n", help="The sample's index.")] = None,
    u_n: Annotated[float, typer.Option("--u-n", help="Its standard uncertainty.")] = 0.0,
    index_reference: Annotated[str | None, typer.Option(help="What n is relative to: air or vacuum.")] = None,
    density_kg_m3: Annotated[float | None, typer.Option(help="The sample's density.")] = None,
    u_density_kg_m3: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    temperature_K: TemperatureOption = None,
    temperature_C: CelsiusOption = None,
    u_temperature_K: Annotated[
        float, typer.Option("--u-temperature-K", "--u-temperature-k", help="With --fit or --liquid.")
    ] = 0.0,
    wavelength_nm: WavelengthOption = None,
    liquid: Annotated[str | None, typer.Option(help="A published solution: libr.")] = None,
    fit: Annotated[Path | None, typer.Option(help="Invert this saved fit.")] = None,
    at: AtOption = None,
    solve_for: Annotated[
        str | None, typer.Option(help="The fit's input to find; by default a fraction.")
    ] = None,
    value: Annotated[float | None, typer.Option(help="What was measured, for a fit of w or T.")] = None,
    u_value: Annotated[float, typer.Option(help="Its standard uncertainty.")] = 0.0,
    case: Annotated[
        str | None, typer.Option(help="Ideal binary: A, B, C or D; by default as the inputs allow.")
    ] = None,
    components: Annotated[str | None, typer.Option(help="Ideal binary: two names or CAS numbers.")] = None,
    molar_masses: Annotated[
        str | None, typer.Option(help="Ideal binary: in g/mol, as in 58.08,18.015.")
    ] = None,
    pure_indices: Annotated[
        str | None, typer.Option(help="Ideal binary: at the sample's temperature.")
    ] = None,
    pure_densities: Annotated[str | None, typer.Option(help="Ideal binary: likewise, in kg/m³.")] = None,
    refractions: Annotated[str | None, typer.Option(help="Ideal binary: molar, in cm³/mol.")] = None,
    json: JsonFlag = False,
) -> None:
    """Composition by a saved fit (--fit), for LiBr in water (--liquid libr), or of an ideal binary."""
    from ...analysis import InputError, load_fit

    binary = {
        "components": components,
        "molar_masses": molar_masses,
        "pure_indices": pure_indices,
        "pure_densities": pure_densities,
        "refractions": refractions,
    }
    if sum([fit is not None, liquid is not None, any([case, *binary.values()])]) != 1:
        raise InputError(
            "Choose one way: --fit FILE; --liquid libr; or an ideal binary, with --components or the "
            "pure liquids' --molar-masses, --pure-indices, --pure-densities or --refractions."
        )
    if fit is None and (at or solve_for or value is not None):
        raise InputError("--at, --solve-for and --value go with --fit.")
    state = {
        "T_K": kelvin(temperature_K, temperature_C),
        "wavelength_nm": wavelength_nm,
        "rho_kg_m3": density_kg_m3,
    }
    given = {name: number for name, number in state.items() if number is not None}
    sample = _Sample(n, u_n, index_reference, given, {"T_K": u_temperature_K, "rho_kg_m3": u_density_kg_m3})
    simulated = False
    if fit is not None:
        loaded = load_fit(fit)
        found, simulated = _by_fit(loaded, sample, at, solve_for, value, u_value), loaded.simulated
    else:
        found = _by_ideal_binary(sample, case, binary) if liquid is None else _by_libr(sample, liquid)
    if json:
        print_json({**asdict(found), "simulated": simulated})
        return
    print(f"By {found.method}" + " (SIMULATED DATA)" * simulated + ", with the standard uncertainty:")
    for solution in found.solutions:
        others = [
            f"{name} = {share:.5f}" for name, share in solution.equivalents.items() if name != found.variable
        ]
        print(
            f"  {found.variable} = {plus_minus(solution.value, solution.u)}"
            + f"  ({', '.join(others)})" * bool(others)
        )
    for warning in found.warnings:
        print(f"Warning: {warning}")


def _by_fit(
    fit: "Fit",
    sample: _Sample,
    at: list[str] | None,
    solve_for: str | None,
    value: float | None,
    u_value: float,
) -> "Inverse":
    from ...analysis import InputError, invert_fit

    known = {name: number for name, number in sample.state.items() if name in fit.inputs}
    notes = tuple(f"The fit does not use {name}." for name in sample.state if name not in known)
    for name, numbers in named_values(at).items():
        if len(numbers) > 1 or name in known or name not in fit.inputs:
            raise InputError(f"--at {name}: give one value each, for inputs among {', '.join(fit.inputs)}.")
        known[name] = numbers[0]
    if fit.response == "n":
        value, assumed = replace(sample, state=known).index_for(fit.index_reference)
        u_value, notes = sample.u_n, notes + assumed
    elif value is None:
        raise InputError(f"This is a fit of {fit.response}; give the measured one with --value.")
    u_known = {name: u for name, u in sample.u_state.items() if name in known}
    found = invert_fit(fit, value, u=u_value, solve_for=solve_for, u_known=u_known, **known)
    return replace(found, warnings=found.warnings + notes)


def _by_libr(sample: _Sample, liquid: str) -> "Inverse":
    from ...analysis import InputError, libr_fraction

    if "".join(filter(str.isalpha, liquid.lower())).removesuffix("water") not in ("libr", "lithiumbromide"):
        raise InputError(
            f"--liquid takes libr, not {liquid!r}. For other liquids, use --fit or --components."
        )
    if "T_K" not in sample.state:
        raise InputError("Give the sample's temperature with --temperature-K or --temperature-C.")
    n, notes = sample.index_for("air")
    if "wavelength_nm" not in sample.state:
        notes += ("The wavelength is taken as 589.3 nm.",)
    wavelength_nm = sample.state.get("wavelength_nm", 589.3)
    found = libr_fraction(
        n, sample.state["T_K"], wavelength_nm, u_n=sample.u_n, u_temperature_K=sample.u_state["T_K"]
    )
    return replace(found, warnings=found.warnings + notes)


def _by_ideal_binary(sample: _Sample, case: str | None, texts: dict[str, str | None]) -> "Inverse":
    from ...analysis import InputError, Option, binary_composition

    options: dict[str, Any] = {
        name: Option(name, "names" if name == "components" else "floats", "").parse(text)
        for name, text in texts.items()
    }
    options["case"] = Option("case", "choice", "", None, ("A", "B", "C", "D")).parse(case)
    n, notes = sample.n, ()
    if n is not None and options["components"] and not (options["pure_indices"] or options["refractions"]):
        if abs(sample.state.get("wavelength_nm", 589.3) - 589.3) > 1:
            raise InputError(
                "The handbook's indices are for 589.3 nm. At another wavelength, give --pure-indices."
            )
        n, notes = sample.index_for("air")
    if sample.u_state["T_K"]:
        notes += ("The temperature's uncertainty is left out here; add its effect to --u-n.",)
    found = binary_composition(
        n=n,
        u_n=sample.u_n,
        density_kg_m3=sample.state.get("rho_kg_m3"),
        u_density_kg_m3=sample.u_state["rho_kg_m3"],
        temperature_K=sample.state.get("T_K"),
        **options,
    )
    return replace(found, warnings=found.warnings + notes)
