"""Liquidbench: refractive index and speed of sound of liquids, from instrument bytes to a fitted curve.

The everyday names are here. Each is imported on first use.

    import liquidbench as lb

    fit = lb.fit_table("sun", lb.read_table("speeds.csv"))

The sub-packages hold the rest: `config`, `drivers`, `simulators`, `acquisition` and `analysis`.
"""

import lazy_loader

from . import _moved

_moved.install()
_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ += ["__version__"]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("liquidbench")
    return _load(name)


def __dir__() -> list[str]:
    return sorted(__all__)
