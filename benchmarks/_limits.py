"""Targets, and the ceilings of the known misses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """The most that a figure should be. A known miss has a `ceiling`, past which the benchmark fails."""

    target: float
    ceiling: float | None = None

    def passes(self, value: float) -> bool:
        return bool(value <= (self.target if self.ceiling is None else self.ceiling))

    def verdict(self, value: float, form: str = ".3g") -> str:
        target = f"target {self.target:{form}}"
        if value <= self.target:
            return f"{target} holds"
        if self.ceiling is None:
            return f"{target} MISSED"
        state = "a known limit, under" if self.passes(value) else "and PAST"
        return f"{target} MISSED, {state} its ceiling of {self.ceiling:{form}}"
