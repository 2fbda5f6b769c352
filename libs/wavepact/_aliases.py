"""Keep the import paths and names of earlier releases working, from the table in `_aliases.txt`.

An old path gives the very module that replaced it, and an old name the very object, without a
warning. Nothing is imported until it is asked for.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_LINES = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
ALIASES: dict[str, str] = dict(line.split() for line in _LINES if line and line[0] != "#")


def install() -> None:
    """Make the aliases importable. The root package calls this once."""
    sys.meta_path.insert(0, _Finder())
    _add_old_names(sys.modules["wavepact"])


def _index_old_names() -> tuple[set[str], dict[str, dict[str, str]]]:
    """Return the old module paths, and the old attributes that each present module must answer."""
    paths: set[str] = set()
    attributes: dict[str, dict[str, str]] = {}
    for old, new in ALIASES.items():
        path, _, name = old.partition(":")
        paths.add(path)
        if name:
            attributes.setdefault(ALIASES.get(path, path), {})[name] = new
        # A submodule is also an attribute of its package, as in `wavepact.compatibility.network`.
        while "." in path:
            package, _, name = path.rpartition(".")
            attributes.setdefault(ALIASES.get(package, package), {}).setdefault(name, path)
            paths.add(path)
            path = package
    return paths, attributes


_OLD_PATHS, _OLD_ATTRIBUTES = _index_old_names()


def _add_old_names(module: ModuleType) -> None:
    """Give a module a `__getattr__` that answers its old names, ahead of any that it has."""
    namespace, old_names = vars(module), _OLD_ATTRIBUTES.get(module.__name__, {})
    own_getattr = namespace.get("__getattr__")
    renamed = [name for name, new in old_names.items() if ":" in new]
    if "__all__" in namespace:
        namespace["__all__"] = [*namespace["__all__"], *renamed]

    def getattr_with_aliases(name: str) -> object:
        if name in old_names:
            path, _, attribute = old_names[name].partition(":")
            return getattr(import_module(path), attribute) if attribute else import_module(path)
        if name == "__all__" and renamed:  # asked for by `from module import *`
            return [*(each for each in namespace if not each.startswith("_")), *renamed]
        if own_getattr:
            return own_getattr(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    namespace["__getattr__"] = getattr_with_aliases


class _Finder:
    """Claims the modules that the table mentions, and leaves all others to Python."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in ALIASES:
            return ModuleSpec(name, _MovedModuleLoader())  # type: ignore[arg-type]
        if name not in _OLD_PATHS and name not in _OLD_ATTRIBUTES:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is None or spec.origin is None:
            # The module was divided among others, so an empty one stands in for it.
            spec = ModuleSpec(name, None, is_package=True)
        spec.loader = _OldNamesLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _MovedModuleLoader:
    """Puts the present module in `sys.modules` under its old path too."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])


class _OldNamesLoader:
    """Runs a module's own loader, if it has one, and then adds the old names."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._loader:
            self._loader.exec_module(module)
        _add_old_names(module)
