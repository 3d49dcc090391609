"""The plan file: what to measure, when it counts as settled, and what to do when a point fails."""

from typing import Self

from pydantic import model_validator

from .errors import bad_key
from .kinds import find_kind
from .plan_keys import MAX_POINTS, TOO_MANY_POINTS, Checks, OnFailure, PlanKeys, Sample, Settling
from .refractometer import Certificate, Compositions, Frames, RefractometerPlan, Standard, WaterCalibration
from .sound import Echoes, PathCalibration, SoundPlan

__all__ = [
    "PLAN_FORMAT",
    "Certificate",
    "Checks",
    "Compositions",
    "Echoes",
    "Frames",
    "OnFailure",
    "PathCalibration",
    "Plan",
    "Sample",
    "Settling",
    "Standard",
    "WaterCalibration",
]

PLAN_FORMAT = 1


class Plan(SoundPlan, RefractometerPlan):
    """A plan file, as `load_plan` gives it. docs/reference/plan-file.md explains each key.

    Format 1 stores the keys of both of its kinds in every plan. Loading adds those of any other kind.
    """

    @property
    def model(self) -> str:
        """The name of the model that the points are fitted with."""
        return self.fit or find_kind(self.kind).plan_keys._default_model(self)

    def liquids(self) -> dict[str, tuple[str, ...]]:
        """Each liquid to be loaded other than water, with everything that identifies it."""
        sample = self.sample
        named: dict[str, tuple[str, ...]] = {sample.name: (sample.simulate_as, sample.name, sample.cas)}
        if self.compositions:
            named = {name: (name,) for name in self.compositions.components}
        if self.calibrate_only:
            named = {}
        references = [*self.certificates, *([self.standard] if self.standard else [])]
        return named | {liquid.name: (liquid.name,) for liquid in references}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        own = find_kind(self.kind).plan_keys
        if not isinstance(self, own):
            raise bad_key("kind", f"a {self.kind} plan has keys of its own. Read it with `parse_plan`.")
        for key, field in Plan.model_fields.items():
            is_allowed = key in PlanKeys.model_fields or key in own.__annotations__
            if not is_allowed and getattr(self, key) != field.default:
                raise bad_key(key, f"this is not for {self.kind} plans. Remove it, or change kind.")
        if bool(self.temperatures_C) == bool(self.temperatures_K):
            raise bad_key("temperatures_C", "give either this or temperatures_K, with at least one value.")
        if self._count_visits() * max(own._points_per_temperature(self), 1) > MAX_POINTS:
            raise bad_key("repeats", TOO_MANY_POINTS)
        if min(self.visits_K) <= 0:
            raise bad_key("temperatures_C", "a value lies below absolute zero. Correct it.")
        if self.characterise and not self.calibrate_only:
            raise bad_key(
                "characterise", "it needs calibrate_only = true. Measure the sample in a later run."
            )
        if self.characterise and self.sample.name != "water":
            raise bad_key("sample.name", 'a rig is characterised on water. Write "water".')
        find_kind(self.kind).require_terms(self.uncertainty.terms)
        own._check(self)
        return self
