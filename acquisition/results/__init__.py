"""What is made of a stored run: tables, exports, fits, reports and reprocessing."""

import lazy_loader

# The names in __init__.pyi load on first use, so that an export does not import matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
