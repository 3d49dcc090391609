"""The edge and echo engines, the procedures, the supervisor and the run store."""

import lazy_loader

# The names in __init__.pyi load on first use, so that reading a run does not import the engines.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
