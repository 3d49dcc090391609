"""The command line, and the one place that plugs simulators into a rig."""

__all__: list[str] = []
