"""Durations, points and verdicts in words, the same in the terminal, the window and the report."""

from typing import TYPE_CHECKING

from .points import Point

if TYPE_CHECKING:
    from .run.dry_run import Verdict

__all__: list[str] = []

_LISTED_SPANS = 5


def hours_and_minutes(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def describe_point(point: Point) -> str:
    if point.p_MPa is not None:
        where = f"{point.T_K:7.3f} K  {point.p_MPa:6.3f} MPa"
        result = f"w = {point.value:.2f} ± {point.U:.2f} m/s" if point.value is not None else ""
    else:
        where = f"{point.T_K:6.2f} K  {point.wavelength_nm or 0:6.1f} nm"
        result = f"n = {point.value:.6f} ± {point.U:.6f}" if point.value is not None else ""
    remarks = [*([] if point.accepted else [f"not measured: {point.reason}"]), *point.flags]
    return "  ".join(filter(None, (where, result, "; ".join(remarks))))


def verdict_lines(verdict: "Verdict") -> list[str]:
    """Duration, attendance and disk."""
    spans = [
        f"from {hours_and_minutes(start)} to {hours_and_minutes(end)}" for start, end in verdict.attendance_s
    ]
    if len(spans) > _LISTED_SPANS + 1:
        spans[_LISTED_SPANS - 1 : -1] = [f"{len(spans) - _LISTED_SPANS} more times"]
    return [
        f"{verdict.points} points in about {hours_and_minutes(verdict.duration_s)}.",
        f"A person is needed {', '.join(spans)}, and at no other time." if spans else "Nobody is needed.",
        f"It takes about {verdict.disk_MB:,.0f} MB of disk, and {verdict.free_disk_MB:,.0f} MB are free.",
    ]
