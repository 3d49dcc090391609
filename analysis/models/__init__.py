"""One module or folder for each model, and nothing else. Each has its record under the name `MODEL`."""

# The first release offered the names of `liquidbench.analysis` here too.
from .. import __all__ as __all__, __getattr__ as __getattr__  # pyright: ignore[reportAttributeAccessIssue]
