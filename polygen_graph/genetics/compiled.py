"""How kernels are compiled. They release the GIL, so that plain threads can run them side by side."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba import njit, types
from numba.core import event
from numba.extending import intrinsic

kernel: Any = njit(cache=True, nogil=True, error_model="numpy")

# For inner loops that allocate nothing: threads would otherwise contend for the arrays' reference counts.
_WITHOUT_COUNTING: dict[str, Any] = {"_nrt": False}
leaf: Any = njit(cache=True, nogil=True, error_model="numpy", **_WITHOUT_COUNTING)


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
