"""What each chart shows, in no toolkit. The report draws it with matplotlib, the window with pyqtgraph."""

__all__: list[str] = []
