"""Published properties of water, air and other liquids."""

from ._air import air_index
from ._water import water_index, water_speed_m_s

__all__ = ["air_index", "water_index", "water_speed_m_s"]
