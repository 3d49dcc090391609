"""A hygrometer or vacuum gauge that only a person can read.

Evidence: it needs no device.
"""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from ...config.files import Section
from ..driver import Context, DriverSettings
from ..errors import BadReplyError, SettingError
from ..operator import Request
from .by_hand import HandDriver

__all__: list[str] = []

_UNITS_AND_MAXIMA = {"humidity": ("%", 100.0), "vacuum": ("Pa", 2e5)}


class TypedProbe(Section):
    """The probe `humidity`, in %, or `vacuum`, in Pa. With an empty table, a run asks you for the reading."""

    value: NonNegativeFloat | None = None
    """Used in place of asking, as for an unattended run."""


class TypedSettings(DriverSettings):
    probes: dict[Literal["humidity", "vacuum"], TypedProbe] = Field(min_length=1)

    @model_validator(mode="after")
    def _values_are_possible(self) -> Self:
        for probe, gauge in self.probes.items():
            unit, maximum = _UNITS_AND_MAXIMA[probe]
            if (gauge.value or 0.0) > maximum:
                raise ValueError(f"probes.{probe}.value must be at most {maximum:g} {unit}.")
        return self


class TypedGauge(HandDriver[TypedSettings]):
    title = "Gauge read by eye"
    settings_model = TypedSettings

    def __init__(self, context: Context, settings: TypedSettings) -> None:
        super().__init__(context, settings)
        self._fixed = {str(probe): gauge.value for probe, gauge in settings.probes.items()}
        self.by_hand = None in self._fixed.values()

    def status(self) -> str:
        return ", ".join(
            f"{probe} is asked for"
            if value is None
            else f"{probe} fixed at {value:g} {_UNITS_AND_MAXIMA[probe][0]}"
            for probe, value in self._fixed.items()
        )

    def humidity_percent(self, probe: str, temperature_K: float) -> float:
        return self._read(probe, "humidity")

    def vacuum_Pa(self, probe: str) -> float:
        return self._read(probe, "vacuum")

    def _read(self, probe: str, quantity: str) -> float:
        if probe != quantity or probe not in self._fixed:
            raise SettingError(self.name, f"it has no {quantity} probe '{probe}'", "Add it to the rig file.")
        unit, maximum = _UNITS_AND_MAXIMA[probe]
        value = self._fixed[probe]
        if value is None:
            text = f"Read the {probe} gauge, in {unit}."
            request = Request("read_gauge", text, probe, unit=unit, answer_range=(0.0, maximum))
            value = self.context.operator.ask(request)
        if value is None or not 0 <= value <= maximum:
            raise BadReplyError(
                self.name, f"{value} is not a valid {probe} reading", f"Type 0 to {maximum:g} {unit}."
            )
        return value
