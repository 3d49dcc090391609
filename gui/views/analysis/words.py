"""The library's names, as the window says them."""

from collections.abc import Sequence

from ....analysis import MODELS
from ....analysis.composition.binary import PURE_OPTIONS
from ....analysis.quantities import noun

__all__: list[str] = []


def in_words(names: Sequence[str]) -> str:
    return " and ".join(noun(name).lower() for name in names)


def option_label(name: str) -> str:
    """The label of a model's option, or of another control with a Python name."""
    options = (*(option for model in MODELS.values() for option in model.options), *PURE_OPTIONS)
    other = "n relative to" if name == "index_reference" else name.replace("_", " ").capitalize()
    return next((option.label for option in options if option.name == name), other)
