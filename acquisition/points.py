"""One measurement, as it is stored and announced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..analysis.budget import COVERAGE_FACTOR, Budget

__all__ = ["Point"]

SAMPLE = "sample"
_SKIPPED = "skipped by the operator"
"""The reason that runs store for such a point."""
# Keys among a point's readings.
SPOILT = "spoilt_by_fault"
WITHOUT_READINGS = "without_readings"
SHIFTS = "shifts"
ORIGINAL = "original_result"
"""The value and u that a point had before it was first reprocessed or corrected."""
CORRECTIONS = "corrections"
"""For each typed reading that was corrected: its old and its new value, the reason and the date."""
# A shift below this share of u is not stored.
_LEAST_SHIFT = 0.002


@dataclass(frozen=True)
class Derived:
    """The value and budget that follow from a point's readings and a calibration."""

    value: float
    budget: Budget
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Point:
    """One measurement, with its conditions, its uncertainty and the readings that it was derived from.

    `value` is the rig's result: n relative to vacuum, or w in m/s. It is None for a point that could not be
    measured. `u` is its standard uncertainty, and `u_common` the part that other points share.
    """

    step: str
    role: str
    """"sample", or its purpose: "pixel_scale", "zero", "verify", "creep", "recheck" or "path"."""
    liquid: str
    series: int
    T_K: float
    wavelength_nm: float | None = None
    p_MPa: float | None = None
    readings: Mapping[str, Any] = field(default_factory=dict)
    """What the instruments and the engine gave; the value is derived from these."""
    value: float | None = None
    u: float | None = None
    u_common: float | None = None
    budget: Mapping[str, float] = field(default_factory=dict)
    """The standard uncertainty that each source causes."""
    flags: tuple[str, ...] = ()
    accepted: bool = True
    reason: str = ""
    evidence: str | None = None
    """The frame or trace, as a path within the run."""
    calibration: int = 0
    """It was derived with the run's calibrations up to this number."""
    id: int = 0
    time_s: float = 0.0
    date: str = ""

    @property
    def U(self) -> float | None:
        """Expanded uncertainty, k = 2."""
        return None if self.u is None else COVERAGE_FACTOR * self.u

    @property
    def shifts(self) -> Mapping[str, float]:
        """The signed change of `value` for one standard uncertainty of each shared error."""
        return self.readings.get(SHIFTS, {})

    @property
    def is_lost(self) -> bool:
        """Whether a fault prevented or spoilt this measurement, so that resuming the run repeats it."""
        if self.accepted or self.role != SAMPLE:
            return False
        return self.reason != _SKIPPED if self.value is None else SPOILT in self.readings

    @property
    def has_readings(self) -> bool:
        """False if it was not measured, or if only its result could be recovered."""
        return self.value is not None and WITHOUT_READINGS not in self.readings

    @property
    def raw_files(self) -> tuple[str, ...]:
        """Its evidence and its dark frame, as paths within the run."""
        return tuple(filter(None, (self.evidence, self.readings.get("dark"))))

    def condition(self, name: str) -> float | None:
        """A condition by its column's name, such as "T_K". Those without a field are among the readings."""
        return getattr(self, name) if name in self.__dataclass_fields__ else self.readings.get(name)

    def with_flags(self, flags: Sequence[str]) -> Self:
        """They are kept among the readings too, so that reprocessing does not lose them."""
        new = [flag for flag in flags if flag not in self.flags]
        readings = {**self.readings, "flags": [*self.readings.get("flags", ()), *new]}
        return replace(self, readings=readings, flags=(*self.flags, *new)) if new else self

    def without_flags(self, flags: Sequence[str]) -> Self:
        readings = {**self.readings, "flags": [f for f in self.readings.get("flags", ()) if f not in flags]}
        return replace(self, readings=readings, flags=tuple(f for f in self.flags if f not in flags))

    def with_result(self, derived: Derived) -> Self:
        budget = derived.budget
        flags = (*self.readings.get("flags", ()), *derived.flags)
        least = _LEAST_SHIFT * budget.u
        shifts = {name: float(f"{shift:.6g}") for name, shift in budget.shifts.items() if abs(shift) > least}
        return replace(
            self,
            value=derived.value,
            u=budget.u,
            u_common=budget.u_common,
            budget=budget.parts,
            flags=flags,
            readings={**self.readings, SHIFTS: shifts},
        )
