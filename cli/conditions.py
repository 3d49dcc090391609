"""The flags that the analysis commands share, above all those for the state of the liquid."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from ..analysis.errors import InputError
from ..analysis.number_lists import parse_numbers

__all__: list[str] = []


def option(help: str, *flags: str) -> Any:
    """A flag whose help does not show the default."""
    return typer.Option(*flags, help=help, show_default=False)


TemperatureOption = Annotated[float | None, option("Temperature in K.", "--temperature-K", "--temperature-k")]
CelsiusOption = Annotated[float | None, option("Or in °C.", "--temperature-C", "--temperature-c")]
WavelengthOption = Annotated[float | None, typer.Option("--wavelength-nm", help="Wavelength in nm.")]
AtOption = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="NAME=VALUE", help="An input of the fit, as in T_K=300. Repeatable."),
]


def kelvin(temperature_K: float | None, temperature_C: float | None) -> float | None:
    if temperature_K is not None and temperature_C is not None:
        raise InputError("Give the temperature in K or in °C, not both.")
    return temperature_K if temperature_C is None else temperature_C + 273.15


def named_values(texts: list[str] | None) -> dict[str, list[float]]:
    values = {}
    for text in texts or ():
        name, _, numbers = (part.strip() for part in text.partition("="))
        if name in values:
            raise InputError(f"--at gives {name} twice. Write several values as {name}=1,2,3.")
        with suppress(InputError):
            values[name] = parse_numbers(numbers)
        if not values.get(name):
            raise InputError(f"--at {text}: write finite numbers with a decimal point, as in T_K=300.5.")
    return values
