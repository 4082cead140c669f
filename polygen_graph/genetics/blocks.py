"""Running a kernel over blocks of children, on this machine's threads or on a Dask cluster.

Children are independent, so the outcome does not depend on how they are split or where they run.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np

from ..errors import InputError, PolygenError
from ..linkage import Progress

_BLOCK = 128
_CLUSTER_BLOCK = 512
_WAIT_SECONDS = 20

Arrays = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Task:
    """A kernel and its arguments, all but the last: the children."""

    kernel: Callable[..., Arrays]
    arguments: tuple[Any, ...]

    def __call__(self, children: np.ndarray) -> Arrays:
        return self.kernel(*self.arguments, children)


@dataclass(frozen=True)
class Runner:
    progress: Progress | None = None
    scheduler: str | None = None

    def run(self, step: str, task: Task, children: np.ndarray) -> Iterator[Arrays]:
        """The task's result for each block, in order."""
        size = _CLUSTER_BLOCK if self.scheduler else max(_BLOCK, min(len(children) // 32, _CLUSTER_BLOCK))
        blocks = [children[start : start + size] for start in range(0, max(1, len(children)), size)]
        self.report(step, 0, len(children))
        results = _on_cluster(self.scheduler, task, blocks) if self.scheduler else on_threads(task, blocks)
        with closing(results):
            for number, result in enumerate(results, 1):
                self.report(step, min(number * size, len(children)), len(children))
                yield result

    def each(self, step: str, work: Callable[[Any], None], parts: list[Any]) -> None:
        """Do the work for each part, on this machine's threads."""
        for done, _ in enumerate(on_threads(work, parts), 1):
            self.report(step, done, len(parts))

    def report(self, step: str, done: int = 0, total: int = 0) -> None:
        if self.progress:
            self.progress(step, done, total)


def joined(results: Iterable[Arrays]) -> list[np.ndarray]:
    return [np.concatenate(column) for column in zip(*results, strict=True)]


def on_threads(work: Callable[[Any], Any], blocks: list[Any]) -> Generator[Any]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if len(blocks) < 2:
        yield from map(work, blocks)
        return
    pool = ThreadPoolExecutor(cores)
    try:
        yield from pool.map(work, blocks)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(address: str, task: Task, blocks: list[np.ndarray]) -> Generator[Arrays]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install polygen-graph with its [dask] extra.") from None
    try:
        client = distributed.Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PolygenError(
            f"No Dask scheduler answers at {address}. Start one, or drop --scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError as error:
            raise PolygenError(f"The Dask scheduler at {address} has no workers. Start some.") from error
        # Submitted, not scattered: the scheduler can then supply the tables again when a worker dies.
        shipped = _Shipped(
            task.kernel.__module__, task.kernel.__name__, task.arguments, version("polygen-graph")
        )
        shared = client.submit(shipped.unpack, pure=False)
        try:
            for future in client.map(_Shipped.run, [shared] * len(blocks), blocks, pure=False):
                yield future.result()
        except (ImportError, distributed.KilledWorker, distributed.client.FutureCancelledError) as error:
            raise PolygenError(
                f"The Dask cluster at {address} failed: {error}. "
                "Its workers need this version of polygen-graph."
            ) from error


@dataclass(frozen=True)
class _Shipped:
    """A task on its way to the workers.

    Dask would take apart tuples given as arguments. The kernel goes by name, so that a worker uses its own
    cache of compiled code.
    """

    module: str
    kernel: str
    arguments: tuple[Any, ...]
    version: str

    def unpack(self) -> _Shipped:
        if (own := version("polygen-graph")) != self.version:
            raise ImportError(f"a worker has version {own}, not {self.version}")
        return self

    def run(self, children: np.ndarray) -> Arrays:
        return getattr(import_module(self.module), self.kernel)(*self.arguments, children)
