"""Telemetry, temperature control and limits, which go on whatever the procedure is doing."""

from ._flags import condition_flags as condition_flags
from ._safe import switch_all_off as switch_all_off
from ._supervisor import Supervisor as Supervisor

__all__: list[str] = []
