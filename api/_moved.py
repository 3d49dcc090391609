"""Keeps the import paths of earlier releases working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Old path: new path, both under `liquidbench`.
MOVED = {
    "acquisition.control": "acquisition.run.control",
    "acquisition.dry_run": "acquisition.run.dry_run",
    "acquisition.ending": "acquisition.run.ending",
    "acquisition.evidence": "acquisition.results.evidence",
    "acquisition.live_fit": "acquisition.results.live_fit",
    "acquisition.manual": "acquisition.run.manual",
    "acquisition.recorder": "acquisition.run.recorder",
    "acquisition.report": "acquisition.results.report",
    "acquisition.reprocess": "acquisition.results.reprocess",
    "acquisition.resuming": "acquisition.run.resuming",
    "acquisition.runner": "acquisition.run.runner",
    "acquisition.sequence": "acquisition.run.sequence",
    "acquisition.session": "acquisition.run.session",
    "acquisition.settling": "acquisition.run.settling",
    "acquisition.signals": "acquisition.run.signals",
    "acquisition.stored_calibrations": "acquisition.store.calibrations",
    "acquisition.wavelength": "acquisition.refractometer.wavelength",
    "cli.bench": "simulators.opening",
    "cli.fixtures": "simulators.fixtures",
    "drivers.channel": "drivers.transport.channel",
    "drivers.link": "drivers.transport.link",
    "drivers.links": "drivers.transport.links",
    "drivers.wirelog": "drivers.transport.wirelog",
    "gui.analysis": "gui.views.analysis",
    "gui.results": "gui.views.results",
    "simulators.acoustics": "simulators.sound.acoustics",
}


class _MovedModules:
    """An import finder and loader that gives the new module itself under its old name."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        root, _, old = name.partition(".")
        if root != __package__ or old not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"{root}.{MOVED[old]}")  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        # The import system returns whatever is in sys.modules after this call.
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def install() -> None:
    sys.meta_path.append(_MovedModules())
