"""Long work in the background, one job a collection, with progress that a page can ask for."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from typing import Any, Literal

from pydantic import BaseModel

from ..errors import BusyError, PolygenError
from ..linkage import Progress
from .failures import UNEXPECTED

Work = Callable[[Progress], dict[str, Any] | None]

_log = logging.getLogger(__name__)


class Job(BaseModel):
    """`total` is 0 while the amount of work is not known. `message` says why a job failed."""

    task: str
    state: Literal["running", "done", "failed", "cancelled"] = "running"
    cancelling: bool = False
    step: str = ""
    done: int = 0
    total: int = 0
    message: str = ""
    result: dict[str, Any] | None = None


class _Cancelled(Exception):
    """Raised from the progress callback, so that the work rolls back as on any failure."""


class Jobs:
    def __init__(self) -> None:
        self._latest: dict[str, Job] = {}
        self._lock = threading.Lock()

    def latest(self, collection: str) -> Job | None:
        return self._latest.get(collection)

    def forget(self, collection: str) -> None:
        self._latest.pop(collection, None)

    def start(self, collection: str, task: str, work: Work) -> Job:
        with self._lock:
            current = self.latest(collection)
            if current and current.state == "running":
                raise BusyError(
                    f"{current.task} is still running on {collection}. Wait for it, or cancel it."
                )
            job = self._latest[collection] = Job(task=task)
        # A daemon, since every write is one transaction: stopping the service loses nothing stored.
        threading.Thread(target=_run, args=(job, work), daemon=True).start()
        return job


def _run(job: Job, work: Work) -> None:
    def progress(step: str, done: int, total: int) -> None:
        if job.cancelling:
            raise _Cancelled
        job.step, job.done, job.total = step, int(done), int(total)

    try:
        job.result, job.state = work(progress), "done"
    except _Cancelled:
        job.state = "cancelled"
    except PolygenError as error:
        job.message, job.state = str(error), "failed"
    except Exception:
        _log.exception("%s failed", job.task)
        job.message, job.state = UNEXPECTED, "failed"
