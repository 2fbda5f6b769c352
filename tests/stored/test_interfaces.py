"""What programs could use of each release. A failure here means that a user's program breaks."""

import ast
import json
from importlib import import_module

import pytest

from tests.stored import interface

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=sorted(interface.INTERFACES.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def parameters_of(signature):
    """The positional names in order, the names taken as keywords, and the defaults by name."""
    arguments = ast.parse(f"def f{signature}: ...").body[0].args
    positional = [each.arg for each in arguments.posonlyargs + arguments.args]
    keywords = [each.arg for each in arguments.kwonlyargs]
    given = [*zip(positional[::-1], arguments.defaults[::-1], strict=False)]
    given += zip(keywords, arguments.kw_defaults, strict=True)
    defaults = {name: ast.unparse(value) for name, value in given if value}
    for stars, rest in (("*", arguments.vararg), ("**", arguments.kwarg)):
        if rest:
            keywords.append(stars)
            defaults[stars] = "..."
    return positional, {*keywords, *(each.arg for each in arguments.args)}, defaults


def only_grew(old, new):
    """Whether every call that suited the old signature suits the new one, with equal defaults."""
    if not (old and new):
        return not old
    old_positional, old_keywords, old_defaults = parameters_of(old)
    positional, keywords, defaults = parameters_of(new)
    added = {*positional, *keywords} - {*old_positional, *old_keywords}
    return (
        positional[: len(old_positional)] == old_positional
        and keywords >= old_keywords
        and defaults.items() >= old_defaults.items()
        and added <= defaults.keys()
    )


def still_takes(old, new):
    """Whether the flags or parameters of a release all remain, and no other is now required."""
    required = {word for word in new if word.endswith("!")}
    old, names = set(old), {word.rstrip("!") for word in new}
    return {word.rstrip("!") for word in old} <= names and required <= old


@pytest.mark.parametrize(
    ("new", "is_compatible"),
    [
        ("(a, b=1, *, c)", True),
        ("(a, b=1, d=0, *, c=2, e=None)", True),
        ("(a, *, c)", False),
        ("(a, b=2, *, c)", False),
        ("(a, b, *, c)", False),
        ("(a, d=0, b=1, *, c)", False),
        ("(x, b=1, *, c)", False),
        ("(a, /, b=1, *, c)", False),
        ("(a, b=1, *, c, e)", False),
        ("", False),
    ],
)
def test_a_signature_may_only_grow(new, is_compatible):
    assert only_grew("(a, b=1, *, c)", new) == is_compatible


def test_a_command_may_only_gain_optional_flags():
    assert still_takes(["--out!", "--seed"], ["--out", "--seed", "--more"])
    assert not still_takes(["--out!", "--seed"], ["--out!"])
    assert not still_takes(["--out!", "--seed"], ["--out!", "--seed!"])


def test_every_name_resolves_without_a_warning_and_its_signature_only_grew(released):
    broken = []
    for module_name, names in released["python"].items():
        module = import_module(module_name)
        for name, old in names.items():
            outer, _, member = name.partition(".")
            if not hasattr(module, outer):
                broken.append(f"{module_name}:{name} is gone")
                continue
            value = getattr(module, outer)
            if member:
                in_source = (interface.own_members(base) for base in interface.our_classes(value))
                if not (hasattr(value, member) or any(member in each for each in in_source)):
                    broken.append(f"{module_name}:{name} is gone")
                value = getattr(value, member, None)
            if not only_grew(old, new := interface.signature_of(value)):
                broken.append(f"{module_name}:{name}{old} became {new}")
    assert not broken, "\n".join(broken)


def test_every_command_takes_its_flags_and_its_arguments_in_their_order(released):
    def arguments(words):
        return [word.rstrip("!") for word in words if not word.startswith("-")]

    commands = interface.commands()
    for name, old in released["commands"].items():
        assert still_takes(old, commands[name]), name
        assert arguments(commands[name])[: len(arguments(old))] == arguments(old), name


def test_every_route_of_the_portal_takes_its_parameters(released):
    routes = interface.routes()
    for route, old in released["routes"].items():
        assert still_takes(old, routes[route]), route
