"""Run import-linter's contracts from pyproject.toml, on a copy of the source laid out as it is installed."""

import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from _environment import ROOT
from grimp import ImportGraph
from importlinter import Contract, ContractCheck, output
from importlinter.cli import lint_imports


class PrivateModules(Contract):
    """`package._module` may be imported by `package` and by the modules directly in it."""

    def check(self, graph: ImportGraph, verbose: bool, **_: object) -> ContractCheck:
        def package_of(module: str) -> str:
            return module if graph.find_children(module) else module.rpartition(".")[0]

        breaches = [
            f"{importer} imports {module}"
            for module in sorted(graph.find_descendants("liquidbench"))
            if "._" in module
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if package_of(importer) != module.rpartition("._")[0]
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


def main() -> int:
    settings = ROOT / "pyproject.toml"
    folders = tomllib.loads(settings.read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
    del folders["liquidbench.docs"]
    with tempfile.TemporaryDirectory() as copy:
        for package, folder in folders.items():
            shutil.copytree(
                ROOT / folder, Path(copy, *package.split(".")), ignore=shutil.ignore_patterns("__pycache__")
            )
        sys.path.insert(0, copy)
        return lint_imports(str(settings), no_cache=True)


if __name__ == "__main__":
    sys.exit(main())
