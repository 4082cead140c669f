import threading
from concurrent.futures import ThreadPoolExecutor

from numba import njit

from polygen_graph.cli.compiling import meanwhile


def test_kernels_are_compiled_during_the_block_and_the_rest_is_dropped():
    first, done = njit(lambda x: x + 1), threading.Event()

    def compile_for_ever():
        first(1)
        done.set()
        with ThreadPoolExecutor(1) as helper:
            while True:
                helper.submit(njit(lambda x: x + 2), 1).result()

    with meanwhile(compile_for_ever):
        assert done.wait(120)
    assert first.signatures
    assert "compiling" not in [thread.name for thread in threading.enumerate()]
    assert njit(lambda x: x + 3)(1) == 4
