"""Detects a temperature that runs away from its target, by any thermometer."""

import math
from collections.abc import Collection, Mapping

from ..errors import Tripped

# A probe may follow the room up to the first, or down to the second, whatever the target is.
_WARM_ROOM_K, _COLD_ROOM_K = 300.0, 288.0
# The same for a probe whose place is not known, which may be in a warm enclosure.
_WARM_ENCLOSURE_K = 313.0


class RunawayCheck:
    """A rig that is on its way to the target may stay where it has got to, but must not turn back."""

    def __init__(self, margin_K: float) -> None:
        self._margin_K = margin_K
        self._last_K: dict[str, float] = {}
        self._ceilings_K: dict[bool, float] = {}
        self._floor_K = -math.inf

    def check(self, kelvins: Mapping[str, float], target_K: float | None, on_body: Collection[str]) -> None:
        """`on_body` names the thermometers that are known to be on the heated or cooled part."""
        if target_K is None:
            self._last_K, self._ceilings_K, self._floor_K = {}, {}, -math.inf
            return
        for name in kelvins.keys() - self._last_K.keys():
            self._ceilings_K[name in on_body] = max(self._ceilings_K.get(name in on_body, 0.0), kelvins[name])
        # Last readings count too: a probe that is briefly lost may be the hottest one.
        self._last_K |= kelvins
        for is_on_body, ceiling_K in self._ceilings_K.items():
            kelvin, name = max(
                (kelvin, name) for name, kelvin in self._last_K.items() if (name in on_body) == is_on_body
            )
            ceiling_K = max(
                target_K, _WARM_ROOM_K if is_on_body else _WARM_ENCLOSURE_K, min(ceiling_K, kelvin)
            )
            self._ceilings_K[is_on_body] = ceiling_K
            if kelvin > ceiling_K + self._margin_K:
                raise _out_of_control(name, kelvin, "above", target_K)
        if "sample" in kelvins:
            self._floor_K = min(target_K, _COLD_ROOM_K, max(self._floor_K, kelvins["sample"]))
            if kelvins["sample"] < self._floor_K - self._margin_K:
                raise _out_of_control("sample", kelvins["sample"], "below", target_K)


def _out_of_control(name: str, kelvin: float, side: str, target_K: float) -> Tripped:
    return Tripped(
        f"Temperature out of control: '{name}' reads {kelvin:.1f} K, well {side} the target of "
        f"{target_K:.1f} K. Check that the control probes sit in their wells."
    )
