"""The Results view, and its compact form for beside the live view."""

import lazy_loader

# Loaded on first use: the child process imports this package for its jobs, and does not need Qt.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
