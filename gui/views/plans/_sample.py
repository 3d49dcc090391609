"""What changes in a plan when its sample is given another name."""

from typing import Any

from ....acquisition.liquids import cas_of, liquid_named
from ....config.plan import Plan


class SampleDetails:
    """The keys that describe a plan's sample as it was opened. Under another name they would be wrong."""

    def __init__(self, plan: Plan) -> None:
        self.name = plan.sample.name
        stated = plan.sample.model_dump(exclude_defaults=True, exclude={"name"})
        self._old: dict[str, Any] = {"sample.cas": None} | {f"sample.{key}": v for key, v in stated.items()}
        if self.name in plan.name:
            self._old["name"] = plan.name

    def release(self, key: str) -> None:
        """The user has set this key, so it no longer follows the name."""
        self._old.pop(key, None)

    def is_other(self, name: str) -> bool:
        is_known_as_same = bool(cas_of(name)) and cas_of(name) == cas_of(self.name)
        return not is_known_as_same and name.casefold() != self.name.casefold()

    def drops_details(self, name: str) -> bool:
        return self.is_other(name) and any(value is not None for value in self.kept().values())

    def kept(self) -> dict[str, Any]:
        return {key: value for key, value in self._old.items() if key != "name"}

    def values_for(self, name: str) -> dict[str, Any]:
        """None removes a key."""
        if not self.is_other(name):
            return dict(self._old)
        known = {"sample.cas": cas_of(name) or None, "sample.n_D": liquid_named(name).n_D}
        known["name"] = self._old.get("name", "").replace(self.name, name)
        return {key: known.get(key) for key in self._old}
