"""Long work in the background, one job a collection, with progress that a page can ask for."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, Field

from ..collection import Collection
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
    revision: str = Field(default="", exclude=True)  # of the collection when the job failed or was cancelled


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

    def start(self, collection: Collection, task: str, work: Work) -> Job:
        with self._lock:
            current = self.latest(collection.name)
            if current and current.state == "running":
                raise BusyError(
                    f"{current.task} is still running on {collection.name}. Wait for it, or cancel it."
                )
            job = self._latest[collection.name] = Job(task=task)
        # A daemon, since every write is one transaction: stopping the service loses nothing stored.
        threading.Thread(target=_run, args=(job, work, collection), daemon=True).start()
        return job


def _run(job: Job, work: Work, collection: Collection) -> None:
    def progress(step: str, done: int, total: int) -> None:
        if job.cancelling:
            raise _Cancelled
        job.step, job.done, job.total = step, int(done), int(total)

    def end(state: Literal["failed", "cancelled"], message: str = "") -> None:
        with suppress(PolygenError):
            job.revision = collection.revision
        job.message, job.state = message, state

    try:
        job.result, job.state = work(progress), "done"
    except _Cancelled:
        end("cancelled")
    except PolygenError as error:
        end("failed", str(error))
    except Exception:
        _log.exception("%s failed", job.task)
        end("failed", UNEXPECTED)
