"""Finds edges and echoes in saved files, in the child process."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....acquisition.echo import Echo, aligned_echoes, average_traces, find_delay
from ....acquisition.edge import Edge, find_crosshair, find_edge
from ....analysis import InputError
from ....analysis.files import read_capture, write_columns
from ....analysis.files.images import read_image, undo_gamma
from ...remedies import for_window

Files = tuple[Path, ...]
"""One file, or the traces that are averaged."""

_BATCH_S = 0.3
_LONGEST_SIDE_PX = 1400
_MOST_SAMPLES = 40_000
_EDGE_KEYS = (
    *("position_px", "u_position_px", "critical_px", "u_critical_px"),
    *("orientation", "bright_side", "tilt_deg", "width_px"),
)
_ECHO_KEYS = ("delay_s", "u_delay_s", "speed_m_s", "snr_dB", "cycle_confidence", "carrier_Hz", "inverted")


@dataclass(frozen=True)
class EdgeSettings:
    region: tuple[int, int, int, int] | None
    crosshair: tuple[float, float] | None
    gamma: float
    saturation: float | None
    dark: Path | None
    method: str


@dataclass(frozen=True)
class EchoSettings:
    near_mm: float | None
    far_mm: float | None
    set_gates_us: tuple[float, ...] | None
    polarity: str
    method: str
    channel: str | None
    sample_interval_s: float | None
    start_us: float | None
    decimal: str | None
    encoding: str | None
    average: bool


Settings = EdgeSettings | EchoSettings


@dataclass(frozen=True, eq=False)
class Picture:
    levels: NDArray[np.uint8]
    """Reduced to the size of a screen."""
    size_px: tuple[int, int]
    edge: Edge
    crosshair: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Waveform:
    times_s: NDArray[Any]
    volts: NDArray[Any]
    echo: Echo
    aligned: tuple[NDArray[Any], ...] | None


@dataclass(frozen=True, eq=False)
class Finding:
    record: dict[str, Any]
    """A row of the saved table, with the keys of `edge --json` or `echo --json`."""
    drawing: Picture | Waveform | None = None
    notes: Sequence[str] = field(default=())


def examine(files: Files, settings: Settings) -> Finding:
    """A file that cannot be read gives a refusal, so that the files after it are still measured."""
    first = files[0]
    name = {"file": str(first)} | ({"files_averaged": len(files)} if len(files) > 1 else {})
    try:
        found = _edge(first, settings) if isinstance(settings, EdgeSettings) else _echo(files, settings)
    except InputError as error:
        is_own = len(files) == 1 and str(first) in str(error)
        found = Finding({"ok": False, "reason": for_window(error.without_file if is_own else error)})
    except Exception as error:
        found = Finding(
            {"ok": False, "reason": f"Liquidbench failed on this file ({error!r}). Please report it."}
        )
    return replace(found, record=name | found.record)


def examine_some(groups: Sequence[Files], settings: Settings) -> list[dict[str, Any]]:
    """The records of the first few, so that the table grows, and new settings take effect soon."""
    records, deadline_s = [], time.monotonic() + _BATCH_S
    for files in groups:
        records.append(examine(files, settings).record)
        if time.monotonic() > deadline_s:
            break
    return records


def save_table(records: Sequence[dict[str, Any]], settings: Settings, target: Path) -> list[Path]:
    """Every row also has the settings, so that the table says how it was made."""
    used = {
        key: _as_cell(value) for key, value in asdict(settings).items() if key not in ("region", "crosshair")
    }
    names = dict.fromkeys(name for record in sorted(records, key=len, reverse=True) for name in record)
    columns = {name: [_as_cell(record.get(name)) for record in records] for name in names}
    return write_columns(columns | {key: [value] * len(records) for key, value in used.items()}, target)


def _as_cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return "; ".join(f"{each:.9g}" for each in value)
    return str(value) if isinstance(value, Path) else value


def _edge(path: Path, settings: EdgeSettings) -> Finding:
    image, dark = read_image(path), settings.dark and read_image(settings.dark)
    light, black = undo_gamma(image, dark, settings.gamma, settings.saturation)
    problem = ""
    try:
        edge = find_edge(
            light, roi=settings.region, dark=black, saturation=settings.saturation, method=settings.method
        )
        crosshair = settings.crosshair or find_crosshair(light, edge.roi, dark=black)
    except InputError as error:
        # The picture is still shown, so that a region outside it can be put right.
        edge, crosshair, problem = (
            Edge(False, (0, 0, image.shape[1], image.shape[0])),
            None,
            for_window(error),
        )
    record = {
        "ok": edge.ok,
        **{key: getattr(edge, key) for key in _EDGE_KEYS},
        "offset_px": edge.offset_px(crosshair) if edge.ok and crosshair else None,
        "crosshair_px": crosshair,
        "roi": edge.roi,
        "reason": problem or edge.reason,
        "warnings": " ".join(edge.warnings),
    }
    return Finding(record, Picture(_levels(image), (image.shape[1], image.shape[0]), edge, crosshair))


def _levels(image: NDArray[Any]) -> NDArray[np.uint8]:
    import cv2

    pixels = np.nan_to_num(image.astype(np.float32), posinf=0.0, neginf=0.0)
    if (scale := _LONGEST_SIDE_PX / max(image.shape[:2])) < 1:
        size = [max(round(side * scale), 1) for side in image.shape[1::-1]]
        pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    brightest = float(np.quantile(pixels[::4, ::4], 0.999))
    return (230 * np.clip(pixels / (brightest if brightest > 0 else 1.0), 0, 1.1)).astype(np.uint8)


def _echo(files: Files, settings: EchoSettings) -> Finding:
    notes: dict[str, None] = {}

    def read(path: Path) -> Any:
        options = {
            key: getattr(settings, key) for key in ("channel", "sample_interval_s", "decimal", "encoding")
        }
        capture = read_capture(path, **options)
        others = (
            [f"This is {capture.channel}, of {', '.join(capture.channels)}."] if capture.channels[1:] else []
        )
        notes.update(dict.fromkeys([*others, *map(for_window, capture.notes)]))
        start_us = settings.start_us
        return capture.trace if start_us is None else replace(capture.trace, start_s=1e-6 * start_us)

    trace, gates_us = average_traces(map(read, files)), settings.set_gates_us
    options: dict[str, Any] = {
        "near_m": settings.near_mm and settings.near_mm / 1000,
        "far_m": settings.far_mm and settings.far_mm / 1000,
        "gates_s": gates_us and tuple(1e-6 * time_us for time_us in gates_us),
        "inverted": "auto" if settings.polarity == "auto" else settings.polarity == "inverted",
    }
    try:
        echo = find_delay(trace, method=settings.method, **options)
    except InputError as error:
        echo = Echo(False, "missing", for_window(error))
    try:
        aligned = tuple(each[:: 1 + each.size // _MOST_SAMPLES] for each in aligned_echoes(trace, echo))
    except InputError:
        aligned = None
    record = {"ok": echo.ok, **{key: getattr(echo, key) for key in _ECHO_KEYS}, "gates_s": echo.gates_s}
    record |= {"reason": echo.reason or None, "warnings": " ".join(echo.warnings)}
    return Finding(record, Waveform(*_outline(trace.times_s, trace.values), echo, aligned), list(notes))


def _outline(times_s: NDArray[Any], volts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Of a long record, the lowest and the highest sample of each short stretch."""
    if volts.size <= _MOST_SAMPLES:
        return times_s, volts
    starts = np.arange(0, volts.size, math.ceil(2 * volts.size / _MOST_SAMPLES))
    extremes = np.column_stack([np.fmin.reduceat(volts, starts), np.fmax.reduceat(volts, starts)])
    return np.repeat(times_s[starts], 2), extremes.ravel()
