"""`import liquidbench`, and the module paths of earlier releases."""

import inspect
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import liquidbench
from liquidbench._moved import MOVED

EVERYDAY = ("load_rig", "load_plan", "open_bench", "Run", "read_table", "fit_table")
SOUND_RUN = Path(__file__).resolve().parents[1] / "fixtures" / "format-1" / "sound" / "run"


def test_it_offers_the_everyday_names_and_its_version():
    assert {*EVERYDAY, "__version__"} <= set(liquidbench.__all__) == set(dir(liquidbench))
    assert all(callable(getattr(liquidbench, name)) for name in EVERYDAY)
    assert liquidbench.__version__ == version("liquidbench")
    with pytest.raises(AttributeError, match="load_rigg"):
        liquidbench.load_rigg  # noqa: B018


def test_importing_it_loads_nothing_heavy():
    code = "import liquidbench, sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert {"numpy", "pydantic", "pandas", "liquidbench.config"} & set(loaded.split()) == set()


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_new_module_itself(old):
    module = import_module(f"liquidbench.{old}")
    assert module is import_module(f"liquidbench.{MOVED[old]}")
    assert module.__spec__.name == f"liquidbench.{MOVED[old]}"
    parent, _, name = f"liquidbench.{old}".rpartition(".")
    assert getattr(import_module(parent), name) is module


def test_a_path_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("liquidbench.acquisition.runners")


def test_a_run_shows_in_a_notebook_with_its_text_escaped(tmp_path):
    folder = shutil.copytree(SOUND_RUN, tmp_path / "run")
    with liquidbench.Run(folder) as run:
        (point,) = run.points()
        liquidbench.acquisition.set_accepted(folder, point.id, False, "<b>bubble</b>")
        page = run._repr_html_()
        assert repr(run) == f"Run({str(folder)!r})"
    for words in ("SIMULATED", "w / (m/s)", f"{point.value:.2f}", "Rejected: &lt;b&gt;bubble", "0 accepted"):
        assert words in page
    assert "cannot be read" in run._repr_html_()


PACKAGES = (
    "",
    ".config",
    ".acquisition",
    ".acquisition.edge",
    ".acquisition.echo",
    ".analysis",
    ".analysis.files",
    ".analysis.report",
)


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_function_documents_its_parameters_and_result(package):
    module = import_module(f"liquidbench{package}")
    undocumented = []
    for name in module.__all__:
        thing = getattr(module, name)
        text = thing.__doc__ or ""
        if inspect.isfunction(thing):
            signature = inspect.signature(thing)
            wanted = [
                *signature.parameters,
                *(["Returns\n"] if signature.return_annotation not in (None, "None") else []),
            ]
            undocumented += [f"{name}: {word}" for word in wanted if word not in text]
        elif inspect.isclass(thing) and (not text or text.startswith(f"{name}(")):
            undocumented.append(name)
    assert undocumented == []
