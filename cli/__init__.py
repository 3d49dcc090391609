"""The command line: commands and terminal output."""

__all__: list[str] = []
