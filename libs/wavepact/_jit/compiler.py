# mypy: allow-subclassing-any
"""Numba, set up for a short first start and a cache whose faults never stop a calculation.

By default numba optimises each routine, wraps it for Python, turns it into machine code and caches
it, and does so again inside every caller. Here that happens once, for the kernel that Python calls.
This is the only module that depends on numba's internals, and the reason why numba is pinned.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from numba.core import caching, codegen, compiler, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.misc import unliteral

from wavepact._jit.cache import cache_folder, entry_lock

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    return cast(F, _Kernel(function, _OPTIONS))


def noalloc_kernel(function: F) -> F:
    """Compile a kernel that allocates nothing, and so needs no reference counting of its arrays."""
    return cast(F, _Kernel(function, _OPTIONS | {"_nrt": False}))


class _Kernel(registry.CPUDispatcher):
    """A compiled function as Python calls it. Other kernels link its `_Routine` instead."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        bare = options | {"no_cpython_wrapper": True}
        self._routine = _Routine(function, {}, bare, pipeline_class=_RoutineCompiler)
        super().__init__(function, {}, options)
        self._cache = _Cache(function)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._routine)

    def compile(self, sig: Any) -> Any:
        # Besides saving work, this keeps two writers from mixing up one kernel's cache files.
        with global_compiler_lock, entry_lock(self.py_func.__name__):
            return super().compile(sig)


class _Routine(registry.CPUDispatcher):
    """A kernel as other kernels call it, with no Python wrapper or machine code of its own."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Otherwise each constant argument would get a version of its own.
        return super().get_call_template(tuple(map(unliteral, args)), kws)

    def add_overload(self, cres: Any) -> None:
        # The routine has no machine code and so no address. Its library serves as its key.
        self.overloads[tuple(cres.signature.args)] = cres._replace(entry_point=cres.library)
        self.targetctx.insert_user_function(cres.library, cres.fndesc, [cres.library])


class _RoutineLibrary(codegen.JITCodeLibrary):
    """Intermediate code, for linking only."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _RoutineCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Locator:
    """A locator that names a cached kernel by its sources, so installations can share a folder."""

    def __init__(self, source_digest: str) -> None:
        self._source_digest = source_digest

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(_source_digest(function.__module__))

    def get_cache_path(self) -> str:
        return str(cache_folder() / "kernels")

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._source_digest

    get_disambiguator = get_source_stamp


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """A kernel cache that compiles a damaged entry again, and skips one that cannot be written."""

    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@cache
def _source_digest(module_name: str) -> str:
    """Hash a module's source, and the kernels, records and numbers that it has imported.

    Numba itself would notice a change in the kernel's own file only.
    """
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    for value in [value for name, value in vars(module).items() if not name.startswith("__")]:
        origin = module_name
        if isinstance(value, _Kernel):
            origin = value.py_func.__module__
        elif isinstance(value, type) and issubclass(value, tuple):
            origin = value.__module__
        elif isinstance(value, ModuleType) and not hasattr(value, "__path__"):
            origin = value.__name__
        elif isinstance(value, int | float):
            digest.update(repr(value).encode())
        if origin != module_name and origin.startswith("wavepact"):
            digest.update(_source_digest(origin).encode())
    return digest.hexdigest()[:16]
