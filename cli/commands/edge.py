"""`liquidbench edge`: the shadow edge in saved images."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.number_lists import parse_numbers
from ..output import EXIT_BAD_INPUT, EXIT_FAILED, JsonFlag, note, print_json, with_flags
from ..plot_files import plot_paths, save_plot

if TYPE_CHECKING:
    from ...acquisition.edge import Edge

__all__: list[str] = []

_KEYS = (
    *("ok", "reason", "code", "warnings", "warning_codes", "method", "roi"),
    *("position_px", "u_position_px", "critical_px", "u_critical_px"),
    *("orientation", "bright_side", "tilt_deg", "width_px", "shape"),
)


def edge(
    images: Annotated[list[Path], typer.Argument(metavar="IMAGE...", help="PNG, TIFF, JPEG, BMP or .npy.")],
    roi: Annotated[
        str | None,
        typer.Option(metavar="X0,Y0,X1,Y1", help="The region, without X1 and Y1. Default: the lit field."),
    ] = None,
    dark: Annotated[Path | None, typer.Option(metavar="IMAGE", help="A dark frame to subtract.")] = None,
    method: Annotated[
        str, typer.Option(help="model, or paper for the smoothed derivative of Jakubczyk et al.")
    ] = "model",
    crosshair: Annotated[
        str | None, typer.Option(metavar="X,Y", help="The crosshair's centre. Default: it is looked for.")
    ] = None,
    saturation: Annotated[
        float | None, typer.Option(metavar="COUNTS", help="Where the camera clips. Default: detected.")
    ] = None,
    gamma: Annotated[
        float, typer.Option(help="The camera's gamma, which is undone first: about 2.2 for a photograph.")
    ] = 1.0,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw what was found (.png, .svg, .pdf); numbered for several images."
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Find the shadow edge in saved images.

    An image is grey or colour, with 8 to 16 bits or floating point, and one frame to a file. PGM and WebP are
    read too. A photograph is turned as its EXIF data say. The exit status is 1 if a frame was refused, and 2
    if a file or an option was unusable; the other files are still measured.

    `--json` gives `file`; the fields `ok`, `reason`, `code`, `position_px`, `u_position_px`, `critical_px`,
    `u_critical_px`, `orientation`, `bright_side`, `tilt_deg`, `width_px`, `shape`, `roi`, `method`,
    `warnings` and `warning_codes` of the Python class `Edge`; `crosshair_px`; and `offset_px`, the unblurred
    edge's distance to the right of the crosshair or below it. For an unusable file, `code` is `bad_input`.
    """
    from ...acquisition.edge import EdgeTracker, find_crosshair
    from ...analysis.errors import InputError
    from ...analysis.files.images import GAMMAS, read_image, undo_gamma

    region = None if roi is None else _region(roi)
    marked = None if crosshair is None else _numbers(crosshair, "--crosshair", "X,Y")
    background = None if dark is None else read_image(dark)
    if not GAMMAS[0] <= gamma <= GAMMAS[1]:
        raise InputError(f"--gamma must be from {GAMMAS[0]} to {GAMMAS[1]}, not {gamma}.")
    engine = EdgeTracker(roi=region, saturation=saturation, method=method)
    plots = plot_paths(plot, len(images), [*images, dark])
    status = 0
    for path, plot_path in zip(images, plots, strict=True):
        # A file's result must not depend on which other files were named.
        engine.reset()
        try:
            image = read_image(path)
            light, black = undo_gamma(image, background, gamma, saturation)
            found = engine.update(light, dark=black)
        except InputError as error:
            reason = with_flags(error.without_file)
            note(f"Error: {path}: {reason}")
            if json:
                empty = dict.fromkeys((*_KEYS, "crosshair_px", "offset_px"))
                print_json({"file": str(path), **empty, "ok": False, "reason": reason, "code": "bad_input"})
            status = EXIT_BAD_INPUT
            continue
        centre = (marked[0], marked[1]) if marked else find_crosshair(light, found.roi, dark=black)
        record = _record(path, found, centre)
        if json:
            print_json(record)
        else:
            print(_describe(record))
        status = max(status, 0 if found.ok else EXIT_FAILED)
        if plot_path is not None:
            from ..edge_figure import edge_figure

            status = max(status, save_plot(edge_figure(image, found, centre, path.name), plot_path))
    if status:
        raise typer.Exit(status)


def _numbers(text: str, option: str, form: str) -> list[float]:
    from ...analysis.errors import InputError

    try:
        values = parse_numbers(text)
    except InputError:
        values = []
    if len(values) != len(form.split(",")):
        raise InputError(f"{option} must be {form} in pixels, not {text!r}.")
    return values


def _region(text: str) -> tuple[int, int, int, int]:
    from ...analysis.errors import InputError

    values = _numbers(text, "--roi", "X0,Y0,X1,Y1")
    if not all(value.is_integer() for value in values):
        raise InputError(f"--roi must be in whole pixels, not {text!r}.")
    x0, y0, x1, y1 = map(int, values)
    return x0, y0, x1, y1


def _record(path: Path, found: "Edge", crosshair: tuple[float, float] | None) -> dict[str, Any]:
    return {
        "file": str(path),
        **{key: getattr(found, key) for key in _KEYS},
        "crosshair_px": crosshair,
        "offset_px": found.offset_px(crosshair) if found.ok and crosshair else None,
    }


def _describe(record: dict[str, Any]) -> str:
    region = "region " + ",".join(map(str, record["roi"]))
    if not record["ok"]:
        return f"{record['file']}: refused ({region}). {record['reason']}"
    axis = "column" if record["orientation"] == "vertical" else "row"
    lines = [
        f"{record['file']}: steepest at {axis} {_with_u(record['position_px'], record['u_position_px'])}",
        f"{record['orientation']}, bright side {record['bright_side']}, tilt {record['tilt_deg']:+.2f}°, "
        f"width {record['width_px']:.1f} px, {region}",
    ]
    if record["method"] == "model":
        lines.append(f"without blur at {axis} {_with_u(record['critical_px'], record['u_critical_px'])}")
    if record["crosshair_px"]:
        x, y = record["crosshair_px"]
        lines.append(f"{record['offset_px']:+.2f} px from the crosshair at {x:.2f}, {y:.2f}")
    return "\n  ".join([*lines, *(f"Warning: {warning}" for warning in record["warnings"])])


def _with_u(value: float, u: float) -> str:
    decimals = min(max(1 - math.floor(math.log10(max(u, 1e-9))), 0), 4)
    return f"{value:.{decimals}f} (u = {u:.{decimals}f} px)"
