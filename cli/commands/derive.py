"""`liquidbench derive`: density and heat capacity from a saved fit of w(T, p) and one isobar."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from ..conditions import named_values, option
from ..output import JsonFlag, note, print_json, with_flags
from ..plot_files import plot_paths
from ..table_options import add_flags, reading_flags, require_new_names

if TYPE_CHECKING:
    from ...analysis import DerivedProperties
    from ...analysis.files import TableOptions

__all__: list[str] = []

_AT = "T_K=290,320 or p_MPa=10,45; gives each combination. One that is left out runs over the data."


@add_flags(reading=reading_flags)
def derive(
    file: Annotated[Path, typer.Argument(metavar="FIT", help="What `fit sun --save` wrote.")],
    isobar: Annotated[Path, option("A table of T, density and heat capacity at one pressure.")],
    at: Annotated[list[str] | None, typer.Option("--at", metavar="NAME=VALUE", help=_AT)] = None,
    isobar_MPa: Annotated[
        float | None,
        option("Its pressure, if the table has none or several.", "--isobar-MPa", "--isobar-mpa"),
    ] = None,
    molar_mass: Annotated[float | None, option("In g/mol, for a heat capacity per mole.")] = None,
    u_density_kg_m3: Annotated[float | None, option("The isobar's standard uncertainty in ρ.")] = None,
    u_cp_percent: Annotated[float | None, option("And in its heat capacity.")] = None,
    out: Annotated[Path | None, option("Write the table (.csv, .xlsx).")] = None,
    plot: Annotated[Path | None, option("Write the figures (.png, .svg, .pdf), named after this.")] = None,
    report: Annotated[Path | None, option("Write an HTML report, with the fit.")] = None,
    json: JsonFlag = False,
    *,
    reading: "TableOptions",
) -> None:
    """Density, heat capacities, compressibility and expansivity from w(T, p) and one isobar.

    The options for reading a table are for the isobar.

    Its ρ and c_p may be in different rows, and it need not be the lowest isobar.

    `--json` prints one object a state: `T_K`, `p_MPa`, `rho_kg_m3`, `cp_J_kg_K`, `cv_J_kg_K`,
    `kappa_T_per_GPa` and `alpha_per_K`; `u_`, `U95_` and `dof_` of each; `extrapolated`, `simulated` and
    `warnings`.
    """
    from ... import analysis
    from ...analysis.files import read_table, write_table

    states = named_values(at)
    if unknown := sorted(set(states) - {"T_K", "p_MPa"}):
        raise InputError(f"--at takes T_K and p_MPa, not {unknown[0]}.")
    plot_paths(plot, 1, (file, isobar))
    for flag, path, endings in (("--out", out, (".csv", ".xlsx")), ("--report", report, (".html", ".htm"))):
        if path and path.suffix.lower() not in endings:
            raise InputError(f"{flag} {path}: the name must end in {' or '.join(endings)}.")
    require_new_names([out, report], [file, isobar])
    fit, kelvin = analysis.load_fit(file), [[value] for value in states.get("T_K", ())] or None
    found = analysis.derive(
        fit,
        read_table(isobar, reading),
        kelvin,
        states.get("p_MPa"),
        isobar_MPa=isobar_MPa,
        molar_mass=molar_mass,
        u_density_kg_m3=u_density_kg_m3,
        u_cp_percent=u_cp_percent,
    )
    if json:
        for record in _records(found):
            print_json({"file": str(file), **record})
        for warning in found.warnings:
            note("Warning: " + warning)
    else:
        print(with_flags(found.describe()))
    written = write_table(found.to_table(), out) if out else []
    if plot or report:
        from ...analysis.report import Report, figures_for, save_figure, write_report

        for place, (name, figure) in enumerate(figures_for(found).items() if plot else ()):
            assert plot
            written.append(plot.with_stem(f"{plot.stem}-{name}") if place else plot)
            save_figure(figure, written[-1])
        if report:
            page = Report("Properties from the speed of sound", fits=[fit], derived=[found])
            written.append(write_report(page, report)[0])
    for path in written:
        note(f"Wrote {path}")


def _records(found: "DerivedProperties") -> Iterator[dict[str, Any]]:
    columns = {"T_K": found.T_K, "p_MPa": found.p_MPa}
    for name, each in found.properties.items():
        columns |= {name: each.value, f"u_{name}": each.u, f"U95_{name}": each.U95, f"dof_{name}": each.dof}
    for state, beyond in enumerate(found.extrapolated):
        warnings = [w for w in found.warnings if beyond or getattr(w, "code", "") != "extrapolated"]
        marks = {"extrapolated": bool(beyond), "simulated": found.simulated, "warnings": warnings}
        yield {name: values[state] for name, values in columns.items()} | marks
