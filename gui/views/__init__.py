"""One view for each tab of the main window."""

__all__: list[str] = []
