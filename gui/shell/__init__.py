"""The main window: its frame, header, footer and prompts."""

__all__: list[str] = []
