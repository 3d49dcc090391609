"""A report's text, tables and charts in its unit of temperature."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..charts.chart import Chart
from ..temperatures import Unit, cell_in, chart_in, heading_in, is_temperature, sentences_in
from ._markup import Markup, text


class InUnit:
    """Without a unit, it changes nothing."""

    def __init__(self, unit: Unit | None, verbatim: Iterable[str]) -> None:
        self.unit: Unit | None = unit
        self._names = sorted({each for each in verbatim if " K" in each or " °C" in each}, key=len)[::-1]

    def words(self, value: Any) -> Any:
        is_plain = isinstance(value, str) and not isinstance(value, Markup)
        return sentences_in(self.unit, value, self._names) if self.unit and is_plain else value

    def facts(self, named: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self.words(value) for key, value in named.items()}

    def chart(self, chart: Chart) -> Chart:
        return chart_in(self.unit, chart, self._names) if self.unit else chart

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[Any]]
    ) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
        if not (unit := self.unit):
            return header, rows
        kelvins = {place for place, heading in enumerate(header) if is_temperature(heading)}
        return [heading_in(unit, heading) for heading in header], [
            [
                Markup(cell_in(unit, text(cell))) if place in kelvins else self.words(cell)
                for place, cell in enumerate(row)
            ]
            for row in rows
        ]
