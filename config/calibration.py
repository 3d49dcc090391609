"""Calibrations, as a run stores them and as a calibration file holds them."""

from datetime import datetime
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    AwareDatetime,
    NonNegativeFloat,
    PositiveFloat,
    SerializeAsAny,
    field_validator,
    model_serializer,
    model_validator,
)

from .errors import ConfigError
from .files import Section
from .kinds import installed_kinds

__all__ = [
    "CALIBRATION_FORMAT",
    "Calibration",
    "Calibrations",
    "Characterisation",
    "Field",
    "PathLength",
    "PixelScale",
    "Zero",
]

CALIBRATION_FORMAT = 1

_RECORD_TYPES: dict[str, type["Calibration"]] = {}


class Calibration(Section):
    """One calibration record. A subclass is stored under its `record_name`."""

    record_name: ClassVar[str]
    title: ClassVar[str]

    date: AwareDatetime
    """When it was measured, with the time zone."""
    points: tuple[int, ...] = ()
    """The points that it was computed from, if it was made in this run."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "record_name" in vars(cls):
            _RECORD_TYPES[cls.record_name] = cls

    def age_days(self, now: datetime) -> float:
        return (now - self.date).total_seconds() / 86400

    def _summary(self) -> tuple[str, str, str] | None:
        """Value, standard uncertainty and conditions in words. None leaves it out of listings."""
        return None

    def _rows(self) -> list[tuple[str, ...]]:
        return [(self.title, *summary)] if (summary := self._summary()) else []


def record_type(name: str) -> type[Calibration]:
    if name not in _RECORD_TYPES:
        installed_kinds()  # Loading a kind defines its records.
    if name not in _RECORD_TYPES:
        raise ConfigError(f"No installed kind of rig has a calibration '{name}'. Install its package.")
    return _RECORD_TYPES[name]


class Field(Calibration):
    """Where on the sensor the edge is looked for, and the place from which its offset counts."""

    record_name, title = "field", "Region and crosshair"

    region: tuple[int, int, int, int]
    """X0, Y0, X1, Y1 in the frame."""
    crosshair_px: tuple[float, float]
    """X and Y of the crosshair's centre."""


class PixelScale(Calibration):
    """The change of the exit angle that moves the edge by one pixel."""

    record_name, title = "pixel_scale", "Pixel scale"

    rad_per_px: float
    """The change of the angle for one pixel."""
    u_rad_per_px: NonNegativeFloat
    """Its standard uncertainty."""
    temperature_K: PositiveFloat
    """The water's temperature."""
    reach_px: PositiveFloat
    """The largest offset from the crosshair that it covered."""

    def _summary(self) -> tuple[str, str, str]:
        conditions = f"water, {self.temperature_K:.2f} K, {self.reach_px:.0f} px to each side"
        return f"{1e6 * self.rad_per_px:.2f} µrad/px", f"{1e6 * self.u_rad_per_px:.2f} µrad/px", conditions


class Zero(Calibration):
    """By how much the exit angle that scale and camera show exceeds that of the rig file's prism at 20 °C."""

    record_name, title = "zero", "Scale zero"

    angle_rad: float
    """The excess of the angle."""
    u_angle_rad: NonNegativeFloat
    """Its standard uncertainty from setting the scale and finding the edge."""
    temperature_K: PositiveFloat
    """The liquid's temperature."""
    liquid: str
    """The liquid that it was measured on."""
    u_index: NonNegativeFloat
    """The standard uncertainty of that liquid's index."""
    dn_dT_per_K: float
    """The slope of that index with temperature."""
    dn_dlog_wavelength: float
    """The error in index that a relative error of 1 in the wavelength would cause."""
    offset_px: float
    """The mean offset of its edges."""
    rad_per_px: float
    """The pixel scale that they were converted with."""
    index: PositiveFloat | None = None
    """The liquid's index, relative to vacuum."""

    def _summary(self) -> tuple[str, str, str]:
        conditions = f"{self.liquid}, {self.temperature_K:.2f} K, 589.3 nm"
        return f"{1e6 * self.angle_rad:.0f} µrad", f"{1e6 * self.u_angle_rad:.0f} µrad", conditions


class PathLength(Calibration):
    """The difference of the reflector distances, at the temperature and pressure given."""

    record_name, title = "path_length", "Path length"

    length_m: PositiveFloat
    """The difference of the distances."""
    u_length_m: NonNegativeFloat
    """Its standard uncertainty, without the thermometer's share. That is correlated with the sample's, and
    comes from `dw_dT_m_s_K`.
    """
    temperature_K: PositiveFloat
    """The water's temperature."""
    pressure_MPa: PositiveFloat
    """The water's pressure."""
    speed_m_s: PositiveFloat
    """Water's reference speed at these conditions."""
    dw_dT_m_s_K: float
    """The slope of that speed with temperature."""
    diffraction_s: float = 0.0
    """What was added to the measured delay."""
    u_scatter_m: NonNegativeFloat | None = None
    """The part of `u_length_m` that comes from the scatter of its own readings."""
    gauge: str = "pressure_low"
    """The transducer that gave the pressure."""

    def _summary(self) -> tuple[str, str, str]:
        conditions = f"water, {self.temperature_K:.3f} K, {self.pressure_MPa:.3f} MPa"
        return f"{1e3 * self.length_m:.5f} mm", f"{1e6 * self.u_length_m:.2f} µm", conditions


class Estimate(Section):
    """How far one property of a rig differs from what its file says."""

    name: str
    """The property's name in the program."""
    title: str
    """Its name in words."""
    unit: str = ""
    """The unit of `value`."""
    value: float
    """The fitted difference."""
    u_before: PositiveFloat
    """The tolerance that the fit started from."""


class Characterisation(Calibration):
    """The errors of a rig, fitted to reference liquids. They are strongly correlated."""

    record_name, title = "characterisation", "Characterisation"

    estimates: tuple[Estimate, ...]
    covariance: tuple[tuple[float, ...], ...]
    """Of the estimates, in their order."""
    liquids: tuple[str, ...]
    """The reference liquids."""
    apparatus: dict[str, tuple[float, ...]]
    """The rig file's values that the estimates count from."""
    scatter_ratio: NonNegativeFloat
    """The residuals, as a multiple of the readings' own uncertainty."""

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        import numpy as np

        count = len(self.estimates)
        if not count or {len(self.covariance), *map(len, self.covariance)} != {count}:
            raise ValueError("covariance needs one row and one column for each estimate.")
        before = np.array([estimate.u_before for estimate in self.estimates])
        scaled = np.array(self.covariance) / np.outer(before, before)
        shares = np.linalg.eigvalsh(scaled)
        if not np.allclose(scaled, scaled.T, atol=1e-9) or shares[0] < -1e-9 or shares[-1] > 1 + 1e-9:
            raise ValueError("covariance has been rounded or changed. Write the file again from its run.")
        return self

    def _rows(self) -> list[tuple[str, ...]]:
        """Only the properties about which the reference liquids have told something."""
        rows: list[tuple[str, ...]] = [
            (self.title, ", ".join(self.liquids), "", f"residuals of {self.scatter_ratio:.2f} u")
        ]
        for place, each in enumerate(self.estimates):
            if (u := self.covariance[place][place] ** 0.5) < 0.9 * each.u_before:
                numbers = (f"{each.value:+.3g}", f"{u:.2g}", f"u was {each.u_before:.2g}")
                rows.append((f"Error of {each.title}", *(f"{text} {each.unit}".strip() for text in numbers)))
        return rows


class Calibrations(Section):
    """The records that are in force for one rig."""

    format: Literal[1] = 1
    """The version of the file's format."""
    rig: str
    """The name of the rig."""
    simulated: bool = False
    """Whether that rig was simulated. A real rig refuses such a calibration."""
    seed: int | None = None
    """The simulated rig's seed."""
    field: Field | None = None
    pixel_scale: PixelScale | None = None
    zeros: tuple[Zero, ...] = ()
    path_length: PathLength | None = None
    characterisation: Characterisation | None = None
    other: dict[str, SerializeAsAny[Calibration]] = {}  # noqa: RUF012
    """The records of any other kind of rig, by `record_name`."""

    def records(self) -> list[Calibration]:
        built_in = (self.field, self.pixel_scale, *self.zeros, self.path_length, self.characterisation)
        return [record for record in (*built_in, *self.other.values()) if record]

    def with_record(self, new: Calibration) -> Self:
        """A zero is added to the others. Any other record replaces the one of its type."""
        changes: dict[str, object] = {new.record_name: new}
        if isinstance(new, Zero):
            # The scale may have been moved since another run, so its zeros are not mixed with new ones.
            kept = [zero for zero in self.zeros if zero.points or not new.points]
            changes = {"zeros": (*kept, new)}
        elif isinstance(new, Field) and self.field and new.crosshair_px != self.field.crosshair_px:
            # A zero counts from the crosshair that it was measured with.
            changes["zeros"] = ()
        elif new.record_name not in Calibrations.model_fields:
            changes = {"other": self.other | changes}
        return self.model_copy(update=changes)

    @field_validator("other", mode="before")
    @classmethod
    def _by_record_type(cls, records: object) -> object:
        if not isinstance(records, dict):
            return records
        return {name: record_type(name).model_validate(record) for name, record in records.items()}

    @model_serializer(mode="wrap")
    def _omit_empty_other(self, serialize: Any) -> dict[str, Any]:
        """So that the built-in kinds write exactly format 1."""
        return {key: value for key, value in serialize(self).items() if key != "other" or value}
