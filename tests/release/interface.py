"""Describes the public interface of the installed Liquidbench, and compares two descriptions.

A description maps an entry, such as "liquidbench.config:load_rig", to its details.
"""

import ast
import dataclasses
import inspect
import pkgutil
import textwrap
import typing
from functools import cache
from importlib import import_module

import typer

PACKAGES = ("acquisition", "analysis", "cli", "config", "drivers", "gui", "simulators")
SPECIAL_METHODS = {"__call__", "__contains__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}
NOT_A_LITERAL = "..."


def public_modules():
    names = ["liquidbench"]
    for package in (import_module(f"liquidbench.{name}") for name in PACKAGES):
        names.append(package.__name__)
        names += [found.name for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    return sorted(name for name in names if "._" not in name and getattr(import_module(name), "__all__", ()))


def describe_names(modules):
    entries, objects = {}, {}
    for path in modules:
        try:
            module = import_module(path)
        except ModuleNotFoundError as error:
            if not f"{path}.".startswith(f"{error.name}."):
                raise
            continue
        entries[path] = {}
        offered = [name for name in getattr(module, "__all__", ()) if hasattr(module, name)]
        objects |= {f"{path}:{name}": getattr(module, name) for name in offered}
    for entry, value in objects.items():
        if typing.get_origin(value) is typing.Literal:
            entries[entry] = {"members": list(typing.get_args(value))}
        elif inspect.isclass(value):
            entries[entry] = {"bases": _bases(value, objects), **_signature(value)}
            entries |= {f"{entry}.{name}": details for name, details in _members(value).items()}
        elif inspect.isfunction(inspect.unwrap(value)):
            entries[entry] = _signature(value)
        else:
            entries[entry] = {}
    return entries


def _is_ours(cls):
    return cls.__module__.partition(".")[0] == "liquidbench"


def _bases(cls, objects):
    """Our classes go by their public paths, which stay the same when a class moves."""
    bases = cls.__mro__[1:-1]
    ours = [entry for entry, value in objects.items() if any(value is base for base in bases)]
    others = [base.__name__ for base in bases if not _is_ours(base) and base.__module__ != "typing"]
    return sorted(ours + [name for name in others if name not in ("ABC", "Object")])


def _members(cls):
    ours = [base for base in cls.__mro__ if _is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= {name for base in ours for name in _set_in_constructor(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    members = {}
    for name in names - {"model_config", "model_post_init", "staticMetaObject"}:
        if name.startswith("_") and name not in SPECIAL_METHODS:
            continue
        # Fields, properties and attributes are read alike, so one may become another.
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, classmethod | staticmethod):
            members[name] = _signature(getattr(cls, name))
        else:
            members[name] = _signature(member, skip=1) if inspect.isfunction(member) else {}
    return members


@cache
def _set_in_constructor(cls):
    names = set()
    for method in filter(inspect.isfunction, map(vars(cls).get, ("__init__", "__post_init__"))):
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(method)))
        except OSError:  # A dataclass's constructor has no source.
            continue
        names |= {
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and getattr(node.value, "id", None) == "self"
        }
    return names


def _signature(function, skip=0):
    """Each parameter as "name" or "name=default", grouped by how it can be given."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[skip:]
    except ValueError:  # An exception with Python's own constructor.
        return {}
    found = {"positional": [], "keyword": [], "variadic": []}
    for parameter in parameters:
        default = "" if parameter.default is parameter.empty else f"={_literal(parameter.default)}"
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found["variadic"].append("*" if parameter.kind is parameter.VAR_POSITIONAL else "**")
        elif parameter.kind is parameter.KEYWORD_ONLY:
            found["keyword"].append(parameter.name + default)
        else:
            name = "/" if parameter.kind is parameter.POSITIONAL_ONLY else parameter.name
            found["positional"].append(name + default)
    return {group: texts for group, texts in found.items() if texts or group == "positional"}


def _literal(value):
    try:
        ast.literal_eval(repr(value))
    except (ValueError, SyntaxError):
        return NOT_A_LITERAL
    return repr(value)


def describe_catalogues(drivers):
    from liquidbench.analysis import MODELS
    from liquidbench.analysis.files import FORMATS, QUANTITIES
    from liquidbench.config import example_files

    return {
        **{
            f"model {name}": {"members": [option.name for option in model.options]}
            for name, model in MODELS.items()
        },
        "quantities": {"members": list(QUANTITIES)},
        "formats": {"members": list(FORMATS)},
        "examples": {"members": list(example_files())},
        "drivers": {"members": list(drivers)},
    }


def describe_commands():
    from liquidbench.cli.app import app

    return dict(_command_entries("liquidbench", typer.main.get_command(app), None))


def _command_entries(path, command, parent):
    context = command.context_class(command, parent=parent)
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    options = [parameter for parameter in command.params if parameter not in arguments]
    yield (
        path,
        {
            "positional": ["/" if argument.required else f"/={NOT_A_LITERAL}" for argument in arguments],
            "required": [option.opts[0] for option in options if option.required],
        },
    )
    for place, argument in enumerate(arguments, 1):
        yield f"{path} argument {place}", {"values": argument.nargs}
    for option in options:
        details = {"values": 0 if option.is_flag or option.count else option.nargs}
        for spelling in (*option.opts, *option.secondary_opts):
            yield f"{path} {spelling}", details | ({"repeats": True} if option.multiple else {})
    if hasattr(command, "list_commands"):
        for name in command.list_commands(context):
            yield from _command_entries(f"{path} {name}", command.get_command(context, name), context)


def losses(then, now):
    """What a program written for `then` would miss in `now`, one sentence each. Additions are allowed."""
    found = []
    for entry, old in then.items():
        if entry in now:
            found += [f"{entry}: {change}" for change in _changes(old, now[entry])]
        else:
            found.append(f"{entry} is gone")
    return found


def _changes(old, new):
    for group in ("members", "bases", "variadic"):
        yield from (
            f"{item!r} is gone from its {group}"
            for item in old.get(group, ())
            if item not in new.get(group, ())
        )
    for detail in ("values", "repeats"):
        if detail in old and old[detail] != new.get(detail):
            yield f"'{detail}' was {old[detail]} and is {new.get(detail)}"
    yield from (f"{flag} is now required" for flag in new.get("required", ()) if flag not in old["required"])
    if "positional" in old:
        yield from _parameter_changes(old, new)


def _parameter_changes(old, new):
    if "positional" not in new:
        yield "it is no longer a function or class"
        return
    old_positional, old_keyword, positional, keyword = (
        [tuple(text.partition("=")[::2]) for text in details.get(group, ())]
        for details in (old, new)
        for group in ("positional", "keyword")
    )
    pairs = []
    for place, (name, default) in enumerate(old_positional):
        if place < len(positional) and name in ("/", positional[place][0]):
            pairs.append((name, default, positional[place][1]))
        else:
            yield f"parameter '{name}' is no longer at position {place + 1}"
    others = positional[len(old_positional) :] + keyword
    for name, default in old_keyword:
        if name in dict(others):
            pairs.append((name, default, dict(others)[name]))
        else:
            yield f"parameter '{name}' is gone"
    for name, was, default in pairs:
        if was and (not default or was not in (default, NOT_A_LITERAL)):
            yield f"the default of '{name}' was {was} and is {default or 'gone'}"
    for name, default in others:
        if not default and name not in dict(old_positional + old_keyword):
            yield f"the new parameter '{name}' has no default"
