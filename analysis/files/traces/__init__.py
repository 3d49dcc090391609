"""Reading the traces that oscilloscopes export."""

__all__: list[str] = []
