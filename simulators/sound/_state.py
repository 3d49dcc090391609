"""All that changes in the sound rig, as plain values that can be saved."""

from dataclasses import dataclass, field

from .. import liquids

ATMOSPHERE_MPA = 0.1013
VACUUM_MPA = 0.002
COMPRESSION_K_PER_MPA = 0.08
HEATED = ("inner", "outer", "base")
CAPACITY_J_K = {"liquid": 120.0, "vessel": 2400.0, "inner": 2500.0, "outer": 3000.0, "base": 2500.0}


@dataclass
class CellState:
    parts_K: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CAPACITY_J_K, 295.0))
    probes_K: dict[str, float] = field(default_factory=lambda: dict.fromkeys(HEATED, 295.0))
    liquid: str = liquids.WATER
    closed_at: list[float] | None = None
    """Pressure and liquid temperature when the cell was last closed or pumped. Below zero there is a void."""
    trapped_MPa: float | None = None
    """Behind the low-range transducer's valve, while that is closed."""
    valve_switched_open: bool = True
    """What its relay or actuator says. A stuck valve does not follow."""

    syringe_mL: float = 0.0
    syringe_K: float = 295.0
    blocked_MPa: float | None = None
    """In the syringe, while its line is blocked."""
    pump_command: list[float] | None = None
    """A `PumpCommand`, while the motor runs."""
    pump_flow_mL_min: float = 0.0
    pump_problem: str = ""
    link_was_cut: bool = False
