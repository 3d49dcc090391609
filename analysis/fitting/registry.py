"""Finds the models: the modules in analysis/models, other packages' entry points, and registered ones."""

import pickle
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np

from ..errors import InputError
from .model import CurveFunction, Model, Option

__all__: list[str] = []

ENTRY_POINT_GROUP = "liquidbench.models"
COMMON_OPTIONS = (
    Option(
        "where", "text", "Fit only the rows with these values.", label="Only where", example="T_K=290..300"
    ),
    Option("exclude", "text", "Rows to leave out, from 1.", label="Leave out rows", example="3, 25-33"),
    Option("u_common", "float", "A further standard uncertainty that all points share.", label="Shared u"),
)
# `MODELS` keeps the order of the first release. Later models follow, and need no entry here.
_FIRST = "sun dispersion sellmeier cauchy surface mixing pade scheffe scan coexistence polymer"

_registered: dict[str, Model] = {}
_only_in_parent: set[str] = set()


def _completed(model: Model, taken: Mapping[str, Model]) -> Model:
    """The checked record, with the options that every model has."""
    if not model.name.replace("-", "_").isidentifier():
        raise InputError(f"A model's name is one word of letters, digits, - and _, not {model.name!r}.")
    if model.name in taken:
        raise InputError(f"There is already a model {model.name!r}. Choose another name.")
    if model.curve is None and model.form in ("", model.name):
        raise InputError(f"The model {model.name} needs a curve, to evaluate its fits.")
    options = (*(option for option in model.options if option not in COMMON_OPTIONS), *COMMON_OPTIONS)
    names = [option.name for option in options]
    if wrong := [name for name in names if names.count(name) > 1 or not name.isidentifier()]:
        raise InputError(f"The model {model.name} has an option {wrong[0]!r}: that name is taken or invalid.")
    return replace(model, options=options, form=model.name if model.curve else model.form)


@cache
def _built_in() -> dict[str, Model]:
    folder, found = import_module("..models", __package__), {}
    for module in pkgutil.iter_modules(folder.__path__, f"{folder.__name__}."):
        model = import_module(module.name).MODEL
        found[model.name] = _completed(model, found)
    return {name: found[name] for name in _FIRST.split()} | found


@cache
def _installed() -> dict[str, Model]:
    from importlib.metadata import entry_points

    found = dict(_built_in())
    for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name):
        try:
            model = point.load()
            found[model.name] = _completed(model, found)
        except Exception as error:
            # One broken package must not stop the other models.
            warnings.warn(f"The model {point.name} ({point.value}) cannot be loaded: {error}", stacklevel=1)
    return found


class _Models(Mapping[str, Model]):
    """Every model by name. The models are imported on first use."""

    def __getitem__(self, name: str) -> Model:
        return _registered.get(name) or _built_in().get(name) or _installed()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_installed() | _registered)

    def __len__(self) -> int:
        return len(_installed() | _registered)

    def __repr__(self) -> str:
        return repr({name: model.title for name, model in self.items()})


MODELS: Mapping[str, Model] = _Models()


def register_model(model: Model) -> Callable[[], object]:
    """Add a model to `MODELS` for the life of this process, and of the window's child processes.

    Parameters
    ----------
    model : Model
        It needs a new `name` and a `curve`. For the window, define its functions in an importable module.

    Returns
    -------
    callable
        Call it to remove the model again.
    """
    _registered[model.name] = _completed(model, _built_in() | _registered)
    return lambda: _registered.pop(model.name, None)


def find_model(name: str) -> Model:
    if name in MODELS:
        return MODELS[name]
    if name in _only_in_parent:
        raise InputError(f"The window needs the functions of the model {name} at the top level of a module.")
    raise InputError(f"There is no model {name!r}. Choose from {', '.join(MODELS)}.", code="unknown_model")


def curve_of(form: str) -> CurveFunction:
    """The model's curve without numpy's warnings: it is NaN where it has no value."""
    if (curve := find_model(form).curve) is None:
        raise InputError(f"The model {form} has no curve of its own.")
    return lambda *arguments: np.errstate(all="ignore")(curve)(*arguments)


def pack_registered() -> tuple[dict[str, bytes], list[str]]:
    """The arguments for `adopt_registered` in a child process."""
    packed = dict.fromkeys(_registered, b"")
    for name in packed:
        with suppress(Exception):  # A lambda, for example. Only a fit of that model must fail.
            packed[name] = pickle.dumps(_registered[name])
    return packed, sys.path if packed else []


def adopt_registered(packed: Mapping[str, bytes], search_path: list[str]) -> None:
    """Make the parent's registered models those of this process."""
    sys.path += [folder for folder in search_path if folder not in sys.path]
    _registered.clear()
    _only_in_parent.update(packed)
    for name, data in packed.items():
        with suppress(Exception):
            _registered[name] = pickle.loads(data)
