"""Compiling the kernels while a command waits for something else, such as Neo4j's download and start."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


class _Unwanted(BaseException):
    """Not an `Exception`, which numba would take for a fault in the kernel."""


@contextmanager
def meanwhile(compile: Callable[[], object]) -> Iterator[None]:
    """Call `compile` in a thread. What is left when the block ends is dropped, so that a failure is quick.

    Import its module beforehand: two threads that import at once can meet half-made modules.
    """
    from numba.core import event

    over, caller = threading.Event(), threading.current_thread()

    class Brake(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if over.is_set() and threading.current_thread() is not caller:  # it has helper threads
                raise _Unwanted

        def on_end(self, _: event.Event) -> None:
            pass

    def work() -> None:
        with suppress(_Unwanted, Exception):  # a real fault shows when the scoring meets it
            compile()

    thread = threading.Thread(target=work, name="compiling", daemon=True)
    with event.install_listener("numba:run_pass", Brake()):
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()  # Python can crash if it exits while LLVM is at work
