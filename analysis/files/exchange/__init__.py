"""ThermoML and refractiveindex.info YAML. A reader gives a RawTable, which `tables` then interprets."""

__all__: list[str] = []
