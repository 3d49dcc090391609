"""The flags of `liquidbench fit` that follow from the models' records."""

from collections import defaultdict
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

_PREFIX = "model_option_"
_TYPES = {"int": int, "float": float, "bool": bool}


class CommandWithModelFlags(TyperCommand):
    """Imports the models only when its flags are needed, so that `liquidbench --help` stays quick.

    The command's function finds the options that were given in `context.obj`.
    """

    _arguments: tuple[str, ...] = ()

    @property
    def params(self) -> list[Any]:
        if not self._complete:
            self._complete = True
            _add_model_flags(self._params, self._arguments)
        return self._params

    @params.setter
    def params(self, params: list[Any]) -> None:  # pyright: ignore[reportIncompatibleVariableOverride]
        self._params, self._complete = params, False

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._arguments = tuple(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        values = {key: ctx.params.pop(key) for key in list(ctx.params) if key.startswith(_PREFIX)}
        ctx.obj = {key.removeprefix(_PREFIX): value for key, value in values.items() if value is not None}
        ctx.obj["where"] = "; ".join(ctx.obj.get("where", ()))
        return super().invoke(ctx)


def _add_model_flags(params: list[Any], arguments: tuple[str, ...]) -> None:
    """Every model's flags are accepted, so that a wrong one gets the model's own error."""
    from ...analysis import MODELS

    chosen = next((argument for argument in arguments if argument in MODELS), None)
    params[0].help = f"{chosen}. {MODELS[chosen].title}." if chosen else f"One of {', '.join(MODELS)}."
    options, helps = {}, defaultdict(lambda: defaultdict(list))
    for name, model in MODELS.items():
        for option in model.options:
            if name == chosen or not (chosen and MODELS[chosen].takes(option.name)):
                options.setdefault(option.name, option)
                helps[option.name][_help(option)].append(name)
    taken, parameters = {flag for param in params for flag in param.opts} | {"--help"}, []
    for name, option in options.items():
        flag = "--" + name.replace("_", "-")
        flag = f"--model-{flag[2:]}" if flag in taken else flag
        flags = [f"{flag}/--no-{flag[2:]}"] if option.default is True else dict.fromkeys([flag, flag.lower()])
        help = " ".join(
            text if chosen or len(models) == len(MODELS) else f"{', '.join(models)}: {text}"
            for text, models in helps[name].items()
        )
        hidden = chosen is not None and not MODELS[chosen].takes(name)
        kind = list[str] if name == "where" else _TYPES.get(option.type, str)
        kind = Annotated[kind | None, typer.Option(*flags, help=help, hidden=hidden, show_default=False)]
        parameters.append(Parameter(_PREFIX + name, Parameter.KEYWORD_ONLY, default=None, annotation=kind))

    # Typer makes its flags from a function's signature, and has no other public way.
    def template() -> None: ...

    template.__signature__ = Signature(parameters)  # pyright: ignore[reportFunctionMemberAccess]
    template.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = typer.Typer(add_completion=False)
    app.command()(template)
    params[2:2] = typer.main.get_command(app).params


def _help(option: Any) -> str:
    if option.choices:
        return f"{option.help} One of {', '.join(option.choices)}; by default {option.default}."
    return f"{option.help} For example '{option.example}'." if option.example else option.help
