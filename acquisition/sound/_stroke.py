"""What a syringe pump needs for a plan: its stroke, and the pressure at which the temperature changes."""

from dataclasses import dataclass

from ...config.plan import Plan
from ...config.rig import Rig
from ...config.sound import Syringe
from ...drivers.devices.by_hand import AMBIENT_MPA
from ...drivers.registry import driver_class
from ...drivers.roles import SyringePump
from ..liquids import sample_liquid
from .cell_model import cell_of

LOW_RANGE_SHARE = 0.9
"""Above this share of its range, the low-range transducer is isolated."""
_RESERVE_SHARE = 0.02
_HEADROOM_FACTOR = 1.25


def has_syringe(rig: Rig) -> bool:
    pump = rig.instruments.get("pump")
    return pump is not None and issubclass(driver_class(pump.driver), SyringePump)


def is_driven(rig: Rig, part: str) -> bool:
    """Whether the pump or the valve works without a person."""
    table = rig.instruments.get(part)
    return table is not None and not table.probes and not driver_class(table.driver).by_hand


def low_limit_MPa(rig: Rig) -> float:
    """The highest pressure at which the low-range valve is left open."""
    return LOW_RANGE_SHARE * cell_of(rig).low_range_MPa if "pressure_low" in rig.probes else float("inf")


def pump_limit_MPa(rig: Rig) -> float:
    return min(rig.limits.max_pressure_MPa, cell_of(rig).syringe.rated_MPa)


def reserve_mL(syringe: Syringe) -> float:
    """It is kept clear at each end of the stroke."""
    return _RESERVE_SHARE * syringe.stroke_mL


def expansion_mL(syringe: Syringe, warming_K: float) -> float:
    return syringe.cell_mL * syringe.expansivity_per_K * max(warming_K, 0.0)


def compression_mL(syringe: Syringe, volume_mL: float, rise_MPa: float) -> float:
    """Of the liquid in the cell, and of `volume_mL` in the syringe."""
    return (syringe.cell_mL + volume_mL) * syringe.compressibility_per_MPa * max(rise_MPa, 0.0)


@dataclass(frozen=True)
class Stroke:
    """Upper estimates of the piston's travel."""

    delivered_mL: float
    taken_back_mL: float

    @classmethod
    def of(cls, plan: Plan, syringe: Syringe, volume_mL: float, from_K: float) -> "Stroke":
        # The pump of a closed cell stops at the first temperature.
        kelvins = plan.visits_K[:1] if plan.cell == "closed" else plan.visits_K
        cooling_mL = expansion_mL(syringe, from_K - min(kelvins))
        return cls(
            compression_mL(syringe, volume_mL, max(plan.pressures_MPa)) + cooling_mL,
            expansion_mL(syringe, max(plan.visits_K) - from_K),
        )

    def range_mL(self, syringe: Syringe) -> tuple[float, float]:
        """The least and the most that the syringe may hold at the start."""
        spare_mL = reserve_mL(syringe)
        return self.delivered_mL + spare_mL, syringe.stroke_mL - self.taken_back_mL - spare_mL


def headroom_MPa(rig: Rig) -> float:
    """What stored heat could add, if the pump stopped while the cell warms."""
    cell = cell_of(rig)
    coast_K = cell.ramp_K_per_min * rig.supervision.thermal_lag_s / 60
    return _HEADROOM_FACTOR * cell.closed_MPa_per_K * coast_K


def heating_MPa(plan: Plan, rig: Rig) -> float:
    """The plan's lowest pressure, or less if that leaves no headroom. The liquid does not boil at it."""
    lowest_MPa, ceiling_MPa = min(plan.pressures_MPa), pump_limit_MPa(rig)
    if lowest_MPa <= low_limit_MPa(rig):
        ceiling_MPa = min(ceiling_MPa, low_limit_MPa(rig))
    liquid_MPa = sample_liquid(plan).least_MPa(max(plan.visits_K))
    return max(min(lowest_MPa, ceiling_MPa - headroom_MPa(rig)), liquid_MPa, AMBIENT_MPA)
