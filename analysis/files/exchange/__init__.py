"""The exchange formats: ThermoML and refractiveindex.info."""

__all__: list[str] = []
