"""Finds the models: the modules in analysis/models, other packages' entry points, and registered ones."""

import pkgutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module

from ..errors import InputError
from .model import Model, Option

__all__: list[str] = []

ENTRY_POINT_GROUP = "liquidbench.models"
COMMON_OPTIONS = (
    Option("where", "text", "Fit only these rows.", label="Only where", example="x1=0.3; T_K=290..300"),
    Option("exclude", "text", "Rows to leave out, from 1.", label="Leave out rows", example="3, 25-33"),
    Option("u_common", "float", "A further standard uncertainty that all points share.", label="Shared u"),
)
# `MODELS` keeps the order of the first release. Later models follow, and need no entry here.
_FIRST = "sun dispersion sellmeier cauchy surface mixing pade scheffe scan coexistence polymer"

registered: dict[str, Model] = {}


def _completed(model: Model, taken: Mapping[str, Model]) -> Model:
    """The checked record, with the options that every model has."""
    if not model.name.replace("-", "_").isidentifier():
        raise InputError(f"A model's name is one word of letters, digits, - and _, not {model.name!r}.")
    if model.name in taken:
        raise InputError(f"There is already a model {model.name!r}. Choose another name.")
    if model.curve is None and model.form == model.name:
        raise InputError(f"The model {model.name} needs a curve, to evaluate its fits.")
    options = (*(option for option in model.options if option not in COMMON_OPTIONS), *COMMON_OPTIONS)
    names = [option.name for option in options]
    if wrong := [name for name in names if names.count(name) > 1 or not name.isidentifier()]:
        raise InputError(f"The model {model.name} has an option {wrong[0]!r}: that name is taken or invalid.")
    return replace(model, options=options)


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
        return registered.get(name) or _built_in().get(name) or _installed()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_installed() | registered)

    def __len__(self) -> int:
        return len(_installed() | registered)

    def __repr__(self) -> str:
        return repr({name: model.title for name, model in self.items()})


MODELS: Mapping[str, Model] = _Models()


def register_model(model: Model) -> Callable[[], object]:
    """Add a model to `MODELS` for the life of this process, and of the window's child processes.

    Parameters
    ----------
    model : Model
        It needs a new `name` and a `curve`. For the window, its functions must be importable.

    Returns
    -------
    callable
        Call it to remove the model again.
    """
    registered[model.name] = _completed(model, _built_in() | registered)
    return lambda: registered.pop(model.name, None)


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[name]
