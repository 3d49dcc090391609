"""`liquidbench predict`: a saved fit at new conditions."""

import math
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from ...analysis.errors import InputError
from ..conditions import AtOption, named_values, option
from ..output import EXIT_FAILED, JsonFlag, note, print_json

__all__: list[str] = []


def predict(
    file: Annotated[Path, typer.Argument(metavar="FIT", help="What `fit --save` wrote.")],
    at: AtOption = None,
    derivative: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also the slope along this input. Repeatable.")
    ] = None,
    n: Annotated[float | None, option("n with a trace additive, for its contrast factor.", "--n")] = None,
    u_n: Annotated[float, typer.Option("--u-n", help="Its standard uncertainty.")] = 0.0,
    additive_fraction: Annotated[float | None, option("The additive's mass fraction.")] = None,
    json: JsonFlag = False,
) -> None:
    """Evaluate a saved fit, with its standard uncertainty and 95 % interval.

    --at T_K=290,300 gives each combination.

    For each value or slope NAME, `--json` also gives `u_NAME`, `U95_NAME` and `dof_NAME`. Its `warnings` say
    what the uncertainty of a slope leaves out.
    """
    from ...analysis import additive_contrast, load_fit
    from ...analysis.fitting.intervals import with_interval
    from ...analysis.fitting.prediction import slope_cautions

    fit, values = load_fit(file), named_values(at)
    if (n is None) != (additive_fraction is None) or (n is not None and fit.response != "n"):
        raise InputError("An additive's contrast factor needs --n, --additive-fraction, and a fit of n.")
    if fit.simulated and not json:
        print("SIMULATED DATA")
    failed, cautions = False, slope_cautions(fit) if derivative else []
    for text in cautions:
        note(f"Warning: {text}")
    for combination in product(*values.values()):
        inputs = dict(zip(values, combination, strict=True))
        found = fit.predict(**inputs)
        results = {fit.response: found}
        results |= {f"d{fit.response}_d{name}": fit.derivative(name, **inputs) for name in derivative or ()}
        if n is not None and additive_fraction is not None:
            results["additive_contrast"] = additive_contrast(n, found, additive_fraction, u_n=u_n)
        where = ", ".join(f"{name} = {value:g}" for name, value in inputs.items()) or "the data's conditions"
        if math.isnan(found.value):
            note(f"Error: the curve has no value at {where}, which lies too far from its data.")
            failed = True
        elif found.extrapolated:
            note(f"Warning: {where} lies outside the fitted data, so the value is extrapolated.")
        if json:
            record: dict[str, Any] = {"file": str(file), "model": fit.model, **inputs}
            for name, result in results.items():
                record |= {name: result.value, f"u_{name}": result.u}
                record |= {f"U95_{name}": result.U95, f"dof_{name}": result.dof}
            marks = {"index_reference": fit.index_reference, "simulated": fit.simulated}
            print_json({**record, "extrapolated": found.extrapolated, **marks, "warnings": cautions})
        elif not math.isnan(found.value):
            text = ", ".join(f"{name} = {with_interval(r.value, r.u, r.dof)}" for name, r in results.items())
            relative = f" (n relative to {fit.index_reference})" if fit.index_reference else ""
            print(f"{where}: {text}{relative}" + (" (extrapolated)" if found.extrapolated else ""))
    if failed:
        raise typer.Exit(EXIT_FAILED)
