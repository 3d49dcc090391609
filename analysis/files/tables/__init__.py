"""Reading tables of measurements from text and spreadsheets."""

__all__: list[str] = []
