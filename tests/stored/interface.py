"""Record what programs can use of this release: `python -m tests.stored.interface`.

Run it once for each release. The record lists the public Python names with their signatures, the
commands with their flags, and the portal's routes. Compiled kernels carry no promise, and `buf`
guards the generated gRPC code.
"""

import ast
import enum
import inspect
import json
import textwrap
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import typer
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from wavepact_cli.catalogue import SECTIONS
from wavepact_portal.app import make_app

INTERFACES = Path(__file__).with_name("interfaces")
ROOT = Path(__file__).parents[2]


def public_modules():
    """The name of each module whose contents are promised."""
    for path in sorted([*ROOT.glob("libs/**/*.py"), *ROOT.glob("services/**/*.py")]):
        parts = path.relative_to(ROOT).with_suffix("").parts[1:]
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if not any(part.startswith("_") or part in ("kernels", "v1") for part in parts):
            yield ".".join(parts)


def public_names(module):
    """The names that a module defines or exports, apart from compiled kernels."""
    names = list(vars(module).get("__all__", ()))
    for node in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names += (each.id for each in _stored(node, ast.Name))
    values = {name: getattr(module, name, None) for name in names if not name.startswith("_")}
    return [
        name
        for name, value in values.items()
        if hasattr(module, name)
        and not isinstance(value, Dispatcher | _Intrinsic)
        and type(value).__name__ not in ("TypeVar", "Logger")
    ]


@cache
def own_members(kind):
    """The public methods, fields and instance attributes that a class's own source gives it."""
    try:
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    except (OSError, TypeError):
        return ()
    names = []
    for node in definition.body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            on_self = [a for a in _stored(node, ast.Attribute) if ast.unparse(a.value) == "self"]
            names += [node.name, *(attribute.attr for attribute in on_self)]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names += (each.id for each in _stored(node, ast.Name))
    return tuple(
        name
        for name in dict.fromkeys(names)
        if name not in ("model_config", "__init__", "__post_init__", "__slots__")
        and (name.startswith("__") or not name.startswith("_"))
    )


def our_classes(kind):
    """A class and those of its bases that belong to Wavepact."""
    return [base for base in kind.__mro__ if base.__module__.startswith("wavepact")]


def signature_of(value):
    """The parameters as Python text without annotations, or "" for what is not a function."""
    is_ours = str(getattr(value, "__module__", "")).startswith("wavepact")
    is_function = inspect.isroutine(value) or isinstance(value, type)
    if not (is_ours and is_function and callable(value)) or isinstance(value, enum.EnumType):
        return ""
    if isinstance(value, type) and hasattr(value, "model_rebuild"):
        value.model_rebuild()  # a deferred pydantic model has no signature until its first use
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception without a constructor of its own
        return ""
    bare = [each.replace(annotation=each.empty, default=_plain(each)) for each in parameters]
    return str(inspect.Signature(bare))


def python_interface():
    """For each module, its names and their members, each with its signature."""
    interface = {}
    for module in map(import_module, public_modules()):
        names = interface[module.__name__] = {}
        for name in public_names(module):
            value = getattr(module, name)
            names[name] = signature_of(value)
            # A class from a private module is recorded where it is exported.
            if isinstance(value, type) and (
                value.__module__ == module.__name__ or _is_ours_and_private(value.__module__)
            ):
                for base in our_classes(value):
                    for member in own_members(base):
                        names[f"{name}.{member}"] = signature_of(getattr(value, member, None))
    return interface


def commands():
    """For each command, its arguments in order and its flags. A required one ends in "!"."""
    app = typer.Typer(add_completion=False)
    for section in SECTIONS.values():
        for name, (place, _) in section.items():
            module, _, attribute = place.partition(":")
            target = getattr(import_module(f"wavepact_cli.commands.{module}"), attribute)
            if isinstance(target, typer.Typer):
                app.add_typer(target, name=name)
            else:
                app.command(name)(target)
    return dict(_commands_under(typer.main.get_group(app), ()))


def routes():
    """For each method and path of the portal, its query parameters, marked in the same way."""
    return {
        f"{method.upper()} {path}": [
            parameter["name"] + "!" * parameter["required"]
            for parameter in operation.get("parameters", ())
            if parameter["in"] == "query"
        ]
        for path, operations in make_app(None).openapi()["paths"].items()
        for method, operation in operations.items()
    }


def _commands_under(group, words):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands_under(command, (*words, name))
            continue
        spellings = [
            spelling + "!" * parameter.required
            for parameter in command.params
            for spelling in (*parameter.opts, *parameter.secondary_opts)
        ]
        yield " ".join((*words, name)), spellings


def _stored(node, kind):
    return [n for n in ast.walk(node) if isinstance(n, kind) and isinstance(n.ctx, ast.Store)]


class _Unspecified:
    def __repr__(self):
        return "..."


def _is_ours_and_private(module_name):
    return module_name.startswith("wavepact") and "._" in module_name


def _plain(parameter):
    """A default that is a number, a text or None stays; any other is only noted as present."""
    default = parameter.default
    is_plain = default is None or type(default) in (bool, int, float, str)
    return default if is_plain or default is parameter.empty else _Unspecified()


if __name__ == "__main__":
    recorded = {"python": python_interface(), "commands": commands(), "routes": routes()}
    with (INTERFACES / f"{version('wavepact')}.json").open("x", encoding="utf-8") as file:
        file.write(json.dumps(recorded, indent=1, ensure_ascii=False) + "\n")
