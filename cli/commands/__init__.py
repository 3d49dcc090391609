"""One module per command. Each imports its numerics on first use, so that --help stays quick."""

__all__: list[str] = []
