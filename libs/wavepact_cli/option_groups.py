"""Options that many commands share, declared once and received as one object."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter
from typing import Annotated, Any, TypeAlias

Command: TypeAlias = Callable[..., None]


def option_group(
    group: Callable[..., object], options: Mapping[str, tuple[object, object]]
) -> Callable[[Command], Command]:
    """Make a decorator that puts options in the place of a command's parameter of type `group`.

    `options` gives the type and the `typer.Option` of each field of the group. A parameter of the
    command's own that is named like a field serves for both.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        target = next(name for name, each in own.items() if each.annotation is group)
        kept = [each for name, each in own.items() if name != target]
        added = [
            Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=getattr(group(), name),
                annotation=Annotated[kind, option],
            )
            for name, (kind, option) in options.items()
            if name not in own
        ]
        return _collecting(command, kept + added, {target: (group, options)})

    return decorate


def dataclass_options(command: Command) -> Command:
    """Put the fields of a dataclass in the place of each parameter that has it as its type."""
    parameters, groups = [], {}
    for name, own in inspect.signature(command).parameters.items():
        members = {name: own}
        if isinstance(own.annotation, type) and dataclasses.is_dataclass(own.annotation):
            members = dict(inspect.signature(own.annotation).parameters)
            groups[name] = own.annotation, members
        parameters += [each.replace(kind=Parameter.KEYWORD_ONLY) for each in members.values()]
    return _collecting(command, parameters, groups)


def _collecting(
    command: Command,
    parameters: list[Parameter],
    groups: Mapping[str, tuple[Callable[..., object], Iterable[str]]],
) -> Command:
    """Wrap a command so that it shows `parameters`, and gets each group built from its fields."""
    ungrouped = inspect.signature(command).parameters.keys() - groups.keys()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        built = {
            name: group(**{field: given[field] for field in fields})
            for name, (group, fields) in groups.items()
        }
        command(**{name: given[name] for name in ungrouped}, **built)

    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
