"""Durations, points and calibrations in words, the same in the terminal, the window and the report."""

from collections.abc import Mapping
from typing import Any, Self

from ..analysis.quantities import per_unit
from ..config.calibration import Calibrations
from ..config.plan import Compositions, Plan
from .kind import RigKind, kind_of
from .points import CORRECTIONS, Point

__all__: list[str] = []

# Beyond this many decimals, a budget's entries are easier to read as multiples of the last digit.
_MOST_PLAIN_DECIMALS = 4
POINT_NUMBERS = "“Point” is the number in files and messages. It also counts calibrations and checks."


def hours_and_minutes(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def state_word(state: str) -> str:
    """A run's stored state, as the buttons and messages call it."""
    return "stopped" if state == "aborted" else state


def as_sentence(text: str) -> str:
    """With a capital and a full stop. Empty text stays empty."""
    return text and f"{text[0].upper()}{text[1:].rstrip('.')}."


class PointWording:
    """Points as text, with the quantities of their kind of rig."""

    def __init__(self, kind: RigKind, mixtures: Compositions | None = None) -> None:
        self._kind, self._mixtures = kind, mixtures

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(kind_of(plan), plan.compositions)

    def header(self) -> tuple[str, ...]:
        """For `cells`."""
        kind, label = self._kind, self._kind.result.label
        reference = f" ({kind.index_reference})" if kind.index_reference else ""
        return (
            "Point",
            *(["Mass fractions"] if self._mixtures else []),
            *(column.label.heading for column in kind.conditions),
            label.heading + reference,
            per_unit("U", label.unit),
            "Remarks",
        )

    def cells(self, point: Point, *more_remarks: str) -> tuple[str, ...]:
        result, mixtures = self._kind.result, self._mixtures
        fractions = [mixtures.mass_fractions[point.readings["composition"]]] if mixtures else []
        return (
            str(point.id),
            *(", ".join(f"{fraction:g}" for fraction in row) for row in fractions),
            *(column.format(point.condition(column.name)) for column in self._kind.conditions),
            result.format(point.value),
            result.format(point.U),
            remarks_on(point, *more_remarks),
        )

    def result(self, point: Point) -> str:
        """Such as "w = 1611.23 ± 0.21 m/s". Empty for a point that could not be measured."""
        if point.value is None:
            return ""
        result, label = self._kind.result, self._kind.result.label
        return (
            f"{label.symbol} = {result.format(point.value)} ± {result.format(point.U)} {label.unit}".strip()
        )

    def line(self, point: Point) -> str:
        return ", ".join(
            filter(None, (*self._kind.conditions_of(point), self.result(point), remarks_on(point)))
        )

    def budget_heading(self) -> str:
        """For `budget_entry`: "u / (m/s)", or "10⁶ u(n)"."""
        result, label = self._kind.result, self._kind.result.label
        if result.decimals <= _MOST_PLAIN_DECIMALS:
            return per_unit("u", label.unit)
        return per_unit(f"10{'⁰¹²³⁴⁵⁶⁷⁸⁹'[result.decimals]} u({label.symbol})", label.unit)

    def budget_entry(self, u: float) -> str:
        decimals = self._kind.result.decimals
        return f"{u:.{decimals + 2}f}" if decimals <= _MOST_PLAIN_DECIMALS else f"{10**decimals * u:.1f}"


def remarks_on(point: Point, *more: str) -> str:
    state = "Not measured" if point.value is None else "Rejected"
    return "; ".join([*([] if point.accepted else [f"{state}: {point.reason}"]), *more, *point.flags])


def correction_text(entry: Mapping[str, Any]) -> str:
    return f"{entry['title']} corrected from {entry['old']:.7g} to {entry['new']:.7g} {entry['unit']}".strip()


def corrections_of(point: Point) -> list[str]:
    """Each with its reason."""
    return [f"{correction_text(each)} ({each['reason']})" for each in point.readings.get(CORRECTIONS, ())]


def calibration_rows(calibrations: Calibrations) -> list[tuple[str, ...]]:
    """Quantity, value, standard uncertainty, conditions and date."""
    return [
        (*row, f"{record.date:%Y-%m-%d %H:%M} UTC")
        for record in calibrations.records()
        for row in record._rows()
    ]
