"""The Raw data view: the edge in saved photographs, and the echoes in saved traces."""

import lazy_loader

# Loaded on first use: the child process imports this package for its jobs, and does not need Qt.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
