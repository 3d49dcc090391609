"""The keys that a plan has on every kind of rig."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from .files import Section
from .rig_keys import OwnTerms

__all__: list[str] = []

ZERO_C_K = 273.15
MAX_POINTS = 200_000
TOO_MANY_POINTS = f"the plan has more than {MAX_POINTS:,} points. Split it."
_MAX_VALUES = 10_000
_RANGE_HELP = (
    "write a list, or a range such as { from = 1, to = 45, step = 4 } or { from = 1, to = 45, count = 12 }."
)


def _expand(value: Any) -> Any:
    """A number, a range, or a list of either, as a flat list. The values are counted before any is made."""
    items = list(_flatten(value))
    if sum(_intervals(item) + 1 if isinstance(item, dict) else 1 for item in items) > MAX_POINTS:
        raise ValueError(TOO_MANY_POINTS)
    return [number for item in items for number in (_range(item) if isinstance(item, dict) else [item])]


def _flatten(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _flatten(item)
    elif isinstance(value, bool):
        raise ValueError(_RANGE_HELP)
    else:
        yield value


def _intervals(span: dict[str, Any]) -> int:
    numeric = all(type(item) in (int, float) and abs(item) < 1e300 for item in span.values())
    if not numeric or set(span) not in ({"from", "to", "step"}, {"from", "to", "count"}):
        raise ValueError(_RANGE_HELP)
    if span.get("step") == 0:
        raise ValueError("the step is zero. Give the distance between two values.")
    intervals = span["count"] - 1 if "count" in span else abs((span["to"] - span["from"]) / span["step"])
    if not 0 <= intervals < _MAX_VALUES:
        raise ValueError(f"a range holds 1 to {_MAX_VALUES:,} values. Change its step or count.")
    if abs(intervals - round(intervals)) > 1e-6:
        raise ValueError("the range does not end on 'to'. Change 'to' or the step, or give a whole count.")
    return round(intervals)


def _range(span: dict[str, Any]) -> list[float]:
    start, width, intervals = span["from"], span["to"] - span["from"], _intervals(span)
    return [round(start + width * number / max(intervals, 1), 9) for number in range(intervals + 1)]


Values = Annotated[tuple[float, ...], BeforeValidator(_expand)]
PositiveValues = Annotated[tuple[PositiveFloat, ...], BeforeValidator(_expand)]


class Sample(Section):
    """The liquid that is measured. Its rough values serve the dry run, the search for a wrong liquid, and the
    budget until the run has slopes of its own.
    """

    name: str = Field(min_length=1)
    """The liquid's name. With `cas`, it finds the built-in boiling and freezing points."""
    cas: str = ""
    """Its CAS number."""
    supplier: str = ""
    """Who supplied it, for the report."""
    purity: str = ""
    """Its stated purity, for the report."""
    lot: str = ""
    """Its lot number, for the report."""
    simulate_as: str = ""
    """On a simulated rig, the liquid that stands for it, if neither name nor CAS number identifies one."""
    n_D: float = Field(default=1.45, gt=1, lt=2)
    """A rough refractive index at 589.3 nm."""
    dn_dT_per_K: float = -3.5e-4
    """A rough slope of the index with temperature."""
    dw_dT_m_s_K: float = -3.0
    """A rough slope of the speed of sound with temperature."""
    dw_dp_m_s_MPa: float = 4.0
    """A rough slope of the speed of sound with pressure."""
    w_m_s: PositiveFloat | None = None
    """A rough speed of sound at 300 K and 0.1 MPa, by which a wrong liquid is noticed."""
    boiling_K: PositiveFloat | None = None
    """At 0.1 MPa. It is built in for water, glycerol, propylene glycol, and ethylene to tetraethylene glycol;
    a hot plan for another liquid gets a warning without it. A mixture is taken to boil with its most volatile
    component, so state it for an azeotrope.
    """
    freezing_K: PositiveFloat | None = None
    """At 0.1 MPa. It is built in for the same liquids. A plan that would freeze its liquid is refused; the
    glycols supercool, so they only get a warning.
    """
    impurity_percent: float | None = Field(default=None, ge=0, le=20)
    """The mass share of impurity that the sample may hold. It enters the budget, and is not corrected."""
    dn_per_percent: float | None = None
    """The change of n for 1 % of that impurity. By default that of water in the sample."""
    dw_m_s_per_percent: float = 5.0
    """The change of w for 1 % of that impurity. The default is our assumption for water in a glycol."""

    @model_validator(mode="after")
    def _freezes_below_boiling(self) -> Self:
        if self.boiling_K and self.freezing_K and self.freezing_K >= self.boiling_K:
            raise ValueError("freezing_K must be below boiling_K.")
        return self


class Settling(Section):
    """Settled means: within the band around the target, and no steeper than the slope, for the hold time."""

    band_K: PositiveFloat = 0.1
    """How far the sample may be from the target temperature."""
    slope_K_per_min: PositiveFloat = 0.01
    """How fast its temperature may change."""
    hold_s: PositiveFloat = 300.0
    """How long both must hold."""
    timeout_s: PositiveFloat = 14400.0
    """The temperature is given up after this time."""
    edge_drift_per_min: PositiveFloat = 4e-5
    """Refractometer: how fast the edge may move, in refractive index."""
    pressure_band_MPa: PositiveFloat = 0.1
    """Sound cell: how far the pressure may be from its target."""
    pressure_slope_MPa_per_min: PositiveFloat = 0.02
    """Sound cell: how fast the pressure may change."""
    pressure_hold_s: PositiveFloat = 90.0
    """Sound cell: how long both must hold."""
    speed_drift_percent_per_min: PositiveFloat = 0.005
    """Sound cell: how fast the speed of sound may change."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.timeout_s <= self.hold_s:
            raise ValueError("timeout_s must be longer than hold_s, or nothing can ever settle.")
        return self


class OnFailure(Section):
    """What a run does when a point cannot be measured."""

    action: Literal["retry", "skip", "stop"] = "retry"
    """"retry" skips the point after the last try. A transient instrument fault is always waited for."""
    retries: int = Field(default=2, ge=1, le=100)
    """How often a point is tried again."""
    pause_s: NonNegativeFloat = 30.0
    """The wait before each new try."""


class Checks(Section):
    """The refractometer's checks. Tolerances are in refractive index."""

    creep: PositiveFloat = 8e-5
    """How closely a repeated wavelength must agree with its first measurement."""
    creep_after_s: NonNegativeFloat = 420.0
    """The least time between a measurement and its repeat: slow creep needs time to show."""
    creep_wavelengths: int = Field(default=1, ge=0, le=20)
    """How many of the first wavelengths are repeated."""
    water: PositiveFloat = 1.5e-4
    """How closely water must agree with its reference value."""


class PlanKeys(Section):
    """A kind of rig adds its own keys in a subclass, and overrides the last three methods."""

    format: Literal[1]
    """The version of the file's format."""
    name: str = Field(min_length=1)
    """The plan's title."""
    kind: str
    """The kind of rig: "refractometer" or "sound"."""
    sample: Sample
    temperatures_C: Values = ()
    """The temperatures of the sample itself: the set point is corrected until its thermometer agrees. Give
    either this or `temperatures_K`.
    """
    temperatures_K: PositiveValues = ()
    """The same in kelvin."""
    sweep: Literal["as-listed", "up", "down", "up-down", "down-up"] = "as-listed"
    """The order of the temperatures."""
    repeats: int = Field(default=1, ge=1, le=1000)
    """How often the whole sweep is made."""
    fit: str | None = None
    """The model that is fitted as the points arrive: see docs/reference/models.md. By default `dispersion`,
    `surface` for two components, `scheffe` for more, and `sun` for a sound cell.
    """
    calibration: str | None = None
    """A calibration file or an earlier run. A relative path starts from the plan's folder."""
    calibrate_only: bool = False
    """Make the calibrations, and load no sample."""
    characterise: bool = False
    """With `calibrate_only`: measure reference liquids at all the plan's conditions, and fit the rig."""
    calibration_max_age_days: PositiveFloat = 30.0
    """A stored calibration that is older gets a warning."""
    settling: Settling = Settling()
    on_failure: OnFailure = OnFailure()
    checks: Checks = Checks()
    uncertainty: OwnTerms = OwnTerms()

    @property
    def _temperatures_key(self) -> str:
        return "temperatures_C" if self.temperatures_C else "temperatures_K"

    @property
    def visits_K(self) -> tuple[float, ...]:
        """The temperatures in the order they are measured, with sweeps and repeats expanded."""
        listed = self.temperatures_K or tuple(round(t + ZERO_C_K, 9) for t in self.temperatures_C)
        if self.sweep != "as-listed":
            listed = tuple(sorted(listed, reverse=self.sweep.startswith("down")))
            if "-" in self.sweep:
                listed += listed[-2::-1]
        return listed * self.repeats

    def _count_visits(self) -> int:
        """The length of `visits_K`, without making it."""
        listed = len(self.temperatures_K or self.temperatures_C)
        return (2 * listed - 1 if self.sweep in ("up-down", "down-up") else listed) * self.repeats

    def _check(self) -> None:
        """Raise `bad_key` where the kind's keys contradict each other."""

    def _default_model(self) -> str:
        raise NotImplementedError

    def _points_per_temperature(self) -> int:
        return 1
