"""Pure numerics: reference properties, fits, uncertainty, and readers of tables and traces."""

import lazy_loader

# The names in __init__.pyi load on first use, so that catching an error does not import scipy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
