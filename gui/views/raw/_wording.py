"""A file's result as a row of the table, and as a sentence."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....analysis.budget import COVERAGE_FACTOR
from ....analysis.printing import plus_minus

Record = Mapping[str, Any]

# Each column's heading, its key in a record, its factor and its format.
_COLUMNS = {
    "photograph": (
        ("Edge / px", "critical_px", 1, ".2f"),
        ("U / px", "u_critical_px", COVERAGE_FACTOR, ".2f"),
        ("Steepest / px", "position_px", 1, ".2f"),
        ("From crosshair / px", "offset_px", 1, "+.2f"),
        ("Tilt / °", "tilt_deg", 1, "+.2f"),
        ("Blur / px", "width_px", 1, ".1f"),
    ),
    "trace": (
        ("Delay / µs", "delay_s", 1e6, ".6f"),
        ("U / ns", "u_delay_s", 1e9 * COVERAGE_FACTOR, ".3f"),
        ("Speed / (m/s)", "speed_m_s", 1, ".2f"),
        ("S/N / dB", "snr_dB", 1, ".0f"),
        ("Carrier / MHz", "carrier_Hz", 1e-6, ".3f"),
    ),
}


def header_of(kind: str) -> tuple[str, ...]:
    return ("File", *(heading for heading, *_ in _COLUMNS[kind]), "Remarks")


def cells_of(kind: str, files: tuple[Path, ...], record: Record | None) -> tuple[str, ...]:
    """`record` is None until the file has been measured."""
    name, values = f"Mean of {len(files)} traces" if files[1:] else files[0].name, record or {}
    numbers = (
        "" if values.get(key) is None else f"{factor * values[key]:{form}}"
        for _, key, factor, form in _COLUMNS[kind]
    )
    return (name, *numbers, remarks_of(record) if record else "not measured yet")


def remarks_of(record: Record) -> str:
    return record.get("warnings", "") if record["ok"] else f"Refused: {record['reason']}"


def result_of(record: Record) -> str:
    """Empty for a refusal."""
    if not record["ok"]:
        return ""
    if "delay_s" in record:
        delay = plus_minus(1e6 * record["delay_s"], 1e6 * COVERAGE_FACTOR * record["u_delay_s"])
        speed = record["speed_m_s"]
        more = f" · {speed:.2f} m/s, only as accurate as the distances" if speed else ""
        return f"Delay {delay} µs (k = 2){' · far echo inverted' if record['inverted'] else ''}{more}"
    axis = "x" if record["orientation"] == "vertical" else "y"
    more = "" if record["offset_px"] is None else f" · {record['offset_px']:+.2f} px from the crosshair"
    place = plus_minus(record["critical_px"], COVERAGE_FACTOR * record["u_critical_px"])
    return f"Edge at {axis} = {place} px (k = 2){more} · bright side {record['bright_side']}"
