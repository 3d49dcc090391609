"""Reading and writing tables and traces. docs/reference/data-files.md has the formats and options.

`_read` chooses the reader. `cells` turns bytes into rows of cells, from which `tables` makes a Table and
`traces` a Trace. `exchange` passes ThermoML and YAML to `tables`. `_write` chooses the writer.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
