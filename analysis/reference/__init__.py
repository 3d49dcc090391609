"""Published properties of water, air and other liquids."""

from ._air import air_index, convert_index
from ._water import water_index, water_speed_m_s

__all__ = ["air_index", "convert_index", "water_index", "water_speed_m_s"]
