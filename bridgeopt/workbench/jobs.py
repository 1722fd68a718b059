"""Long work, done in turn on one thread, so that pages are served meanwhile."""

import queue
import secrets
import threading
import traceback
from collections.abc import Callable
from typing import Any

from bridgeopt.common.errors import InputError
from bridgeopt.common.parallel import Progress
from bridgeopt.workbench.choices import FormError

Work = Callable[[Progress], str]
"""It returns the address of the page that shows its result."""

_REMEMBERED = 500


class Cancelled(BaseException):
    """Not an `Exception`, so that no library on the way takes it for a failure of its own."""


class Job:
    """`status` is what the page is told. It is replaced whole, so no reader sees half of it."""

    def __init__(self, work: Work) -> None:
        self.id = secrets.token_hex(8)
        self.status: dict[str, Any] = _running("Waiting for earlier work", 0, 1)
        self.is_cancelled = False
        self._work: Work | None = work

    def run(self) -> None:
        work, self._work = self._work, None
        assert work is not None
        try:
            self._progress("Starting", 0, 1)
            self.status = {"state": "done", "page": work(self._progress)}
        except Cancelled:
            self.status = {"state": "cancelled"}
        except FormError as error:
            self.status = {"state": "failed", "errors": error.by_field}
        except Exception as error:
            self.status = {"state": "failed", "errors": {"": describe(error)}}

    def _progress(self, stage: str, done: int, total: int) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.status = _running(stage, done, total)


def _running(stage: str, done: int, total: int) -> dict[str, Any]:
    return {"state": "running", "stage": stage, "done": int(done), "total": int(total)}


def describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory for this input."
    if isinstance(error, InputError | OSError):
        return str(error).encode(errors="replace").decode()
    traceback.print_exception(error)
    return "This is a fault in bridgeopt. The terminal that runs it has the details."


class Jobs:
    def __init__(self) -> None:
        self._by_id: dict[str, Job] = {}
        self._waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._lock = threading.Lock()
        threading.Thread(target=self._run, name="jobs", daemon=True).start()

    def start(self, work: Work) -> Job:
        job = Job(work)
        with self._lock:
            self._by_id[job.id] = job
            if len(self._by_id) > _REMEMBERED:
                self._by_id.pop(next(iter(self._by_id))).is_cancelled = True
        self._waiting.put(job)
        return job

    def get(self, job_id: str) -> Job:
        if (job := self._by_id.get(job_id)) is None:
            raise InputError("The server no longer knows this work. Try it again.")
        return job

    def _run(self) -> None:
        while True:
            self._waiting.get().run()
