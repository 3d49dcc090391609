"""`liquidbench calibrate-wavelength`: the monochromator's scale against a spectrometer."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import EXIT_FAILED, JsonFlag, note, print_json

if TYPE_CHECKING:
    from ...acquisition.refractometer.wavelength import WavelengthCalibration
    from ...config import Rig
    from ...drivers.operator import Request

__all__: list[str] = []


def calibrate_wavelength(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or the name of a shipped example.")],
    from_nm: Annotated[float, typer.Option(help="The shortest wavelength.")] = 390.0,
    to_nm: Annotated[float, typer.Option(help="The longest wavelength.")] = 980.0,
    points: Annotated[int, typer.Option(help="How many settings to measure.")] = 15,
    degree: Annotated[
        int | None, typer.Option(help="Of the polynomial. Without it: 1 for a Cornerstone, 4 for a drum.")
    ] = None,
    drum_range: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH", help="Drum values to step through, where the curve is not known yet."
        ),
    ] = None,
    u_spectrometer_nm: Annotated[
        float, typer.Option(help="Standard uncertainty of the spectrometer's own scale.")
    ] = 0.3,
    longest_integration_s: Annotated[float, typer.Option(help="For the weakest lines.")] = 2.0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a copy of the rig file with the result in it.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of a simulated rig.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate the monochromator's wavelength, or its drum curve, against a USB4000.

    The first USB4000 found is used, unless the rig file has `[instruments.spectrometer]`. `--points` must be
    at least four more than the degree. `--out` keeps the file's comments, and never overwrites a file.
    `--json` gives one object, with `keys`, `points`, `skipped`, `warnings` and the uncertainties.
    """
    from ...acquisition.refractometer import wavelength
    from ...analysis.errors import InputError
    from ...config.files import read_text
    from ...config.loading import locate, parse_rig
    from ...drivers import open_bench
    from ...drivers.bench import check_rig

    text = read_text(locate(rig))
    loaded = parse_rig(text, rig)
    check_rig(loaded, rig)
    if out is not None and (out.exists() or not out.absolute().parent.is_dir()):
        raise InputError(
            f"{out}: {'it exists already' if out.exists() else 'no such folder'}. Choose another name."
        )
    with open_bench(_with_spectrometer(loaded), seed=seed) as bench:
        bench.desk.operator = bench.stand_in or _Keyboard()
        result = wavelength.calibrate_wavelength(
            bench,
            range_nm=(from_nm, to_nm),
            points=points,
            degree=degree,
            drum_range=drum_range,
            u_spectrometer_nm=u_spectrometer_nm,
            longest_integration_s=longest_integration_s,
            progress=note,
        )
    # Printed first, so that a file that cannot be written does not lose it.
    if as_json:
        print_json(asdict(result))
    else:
        _describe(result)
    if out is not None:
        from ...analysis.writing import write_atomically

        write_atomically(out, result.applied_to(text).encode(), replace=False)
        note(f"Wrote {out}.")


class _Keyboard:
    def ask(self, request: "Request") -> None:
        note(f"{request.text} Then press Enter.")
        try:
            input()
        except EOFError:
            note("Error: a person must turn the drum, and there is no keyboard to answer from.")
            raise typer.Exit(EXIT_FAILED) from None


def _with_spectrometer(rig: "Rig") -> "Rig":
    """A spectrometer is usually borrowed for the day, so the rig file need not list it."""
    from ...config.rig import Instrument

    is_served = rig.simulation is not None and rig.simulation.served_at is not None
    if "spectrometer" in rig.instruments or "monochromator" not in rig.instruments or is_served:
        return rig
    note("The rig lists no spectrometer, so the first USB4000 is used.")
    return rig.model_copy(
        update={"instruments": {**rig.instruments, "spectrometer": Instrument(driver="usb4000")}}
    )


def _describe(result: "WavelengthCalibration") -> None:
    low_nm, high_nm = result.spectrometer_range_nm
    print(
        ("SIMULATED. " if result.simulated else "")
        + f"{result.spectrometer} sees {low_nm:.0f} to {high_nm:.0f} nm."
    )
    print(f"\n{'setting':>10} {'line/nm':>10} {'u/nm':>7} {'width/nm':>9} {'time/s':>8} {'residual/nm':>12}")
    for point in result.points:
        print(
            f"{point.setting:10.3f} {point.wavelength_nm:10.3f} {point.u_wavelength_nm:7.3f} "
            f"{point.width_nm:9.1f} {point.integration_s:8.3g} {point.residual_nm:+12.3f}"
        )
    for setting, reason in result.skipped:
        print(f"{setting:10.3f} skipped: {reason}")
    print(
        f"\nCalibrated from {result.range_nm[0]:.0f} to {result.range_nm[1]:.0f} nm. Standard uncertainties: "
        f"scatter {result.scatter_nm:.3f} nm, fit {result.u_fit_nm:.3f} nm, "
        f"spectrometer {result.u_spectrometer_nm:g} nm (as stated)."
    )
    for warning in result.warnings:
        print(warning)
    print("\nFor the rig file, with every digit:\n\n[instruments.monochromator]")
    for key, values in result.keys.items():
        print(f"{key} = {values!r}")
    print(f"\n[uncertainty]\nwavelength_percent = {result.wavelength_percent!r}")
