"""How kernels are compiled. They release the GIL, so that plain threads can run them side by side."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
from numba import config, njit, types, version_info
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.extending import intrinsic

_LAST_KNOWN_NUMBA = (0, 68)  # `_ForCallers` leans on its insides; a later one compiles the slow way


@cache
def _source_digest(module: str) -> str:
    """Of a module and of all that it imports from this package."""
    digest = hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes())
    homes = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        for value in list(vars(sys.modules[module]).values())
    }
    for home in sorted(home for home in homes if isinstance(home, str) and home != module):
        if home.startswith(__package__) and not hasattr(sys.modules[home], "__path__"):
            digest.update(_source_digest(home).encode())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """numba watches a kernel's own file alone, though it compiles in the kernels of others."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple:
        own = super()._index_key(signature, codegen)
        return (*own, _source_digest(self._py_func.__module__), vars(config)["BOUNDSCHECK"])

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # it is damaged, or an earlier release's, which names types that are gone
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a cache that cannot be written only costs time
            super().save_overload(signature, compiled)


class _ForCallers(Compiler):
    """Leaves optimising and machine code to the calling kernel, which would do both again anyway."""

    def compile_extra(self, function: Any) -> Any:
        if version_info.short <= _LAST_KNOWN_NUMBA:
            library = self.state.library = self.state.targetctx.codegen().create_library(
                function.__qualname__
            )
            unbuilt = {"_finalized": True, "_codegen": SimpleNamespace(set_env=lambda *_: None)}
            library._optimize_final_module = lambda: None
            library.get_pointer_to_function = lambda _: library._ensure_finalized() or 0
            library._finalize_final_module = lambda: vars(library).update(unbuilt)
        return super().compile_extra(function)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind in types.signed_domain else kind


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = njit(**options)(function)
    if "pipeline_class" not in options:
        with suppress(RuntimeError):  # no folder can be written to
            dispatcher._cache = _Cache(function)
    # One compilation serves every whole number, whether it is a constant or the field of a record.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return dispatcher


Record: TypeAlias = Any  # an element of a structured array
whole: Any = np.int64  # widens a record's field, so that all whole numbers in a kernel have one type

kernel: Any = _compiled
# For loops that allocate nothing: threads would otherwise contend for the arrays' reference counts.
leaf: Any = partial(_compiled, _nrt=False)
# The same, for those that only other kernels call. Python cannot call them.
inner: Any = partial(leaf, no_cpython_wrapper=True, pipeline_class=_ForCallers)
# With sums and products in any order, so that they use vector instructions.
vectorised: Any = partial(inner, fastmath={"reassoc", "contract", "nsz", "nnan"})


def _popcount(_: Any, word: Any) -> Any:
    """The number of bits set in a 64-bit word."""
    return types.int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


popcount: Any = intrinsic(_popcount)


def on_compiling(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Calls `notify` whenever a kernel is compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            notify()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
