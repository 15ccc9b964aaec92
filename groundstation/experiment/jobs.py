"""Background jobs. Everything slow that a front end starts is a `Job`, so that nothing can hold up a Stop."""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from queue import SimpleQueue
from typing import Any, Generic, NamedTuple, TypeVar

from groundstation.background import in_background
from groundstation.errors import CancelledError, GroundstationError
from groundstation.isolation import Isolated

_Result = TypeVar("_Result")
_REPORT_PERIOD_S = 0.1
_NICENESS = 10

ReportProgress = Callable[[float], object]
"""Takes the fraction of a job that is done, and raises `CancelledError` once the job has been cancelled."""


class Job(Generic[_Result]):
    """Work that starts at once on a thread of its own. Its owner polls `is_done`, and then takes `result()`."""

    def __init__(self, work: Callable[[ReportProgress], _Result]) -> None:
        self.fraction_done = 0.0
        self.is_cancelled = False
        self._future = in_background(lambda: work(self._report_progress))

    @property
    def is_done(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        """Ask the work to end. It does so when it next reports its progress."""
        self.is_cancelled = True

    def wait(self, timeout_s: float) -> bool:
        """Wait for the work to end, and return whether it has."""
        futures.wait([self._future], timeout_s)
        return self.is_done

    def result(self) -> _Result:
        """Return the result of a job that is done, or raise the error that ended it."""
        return self._future.result(timeout=0)

    def _report_progress(self, fraction_done: float) -> None:
        if self.is_cancelled:
            raise CancelledError("Cancelled. Nothing was changed.")
        self.fraction_done = fraction_done


class _Finished(NamedTuple):
    """The last message from a job's process. Every earlier one is the fraction done."""

    result: Any


def _run_in_child(cancellations: SimpleQueue[Any], task: Callable[..., Any], *arguments: object) -> Iterator[Any]:
    """Run a task in the child process, and yield its progress and then its result.

    A cancelled task ends itself instead of being killed, so that it never leaves half of its files.
    """
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    job = Job(lambda report_progress: task(*arguments, report_progress))
    while not job.wait(_REPORT_PERIOD_S):
        if not cancellations.empty():
            job.cancel()
        yield job.fraction_done
    yield _Finished(job.result())


def in_own_process(
    task: Callable[..., _Result], *arguments: object, time_limit_s: float = math.inf
) -> Callable[[ReportProgress], _Result]:
    """Return work for a `Job` that calls `task(*arguments, report_progress)` in another process.

    Use it for long computations, which on a thread would compete with Stop for Python's interpreter lock.
    """

    def work(report_progress: ReportProgress) -> _Result:
        deadline_s = time.monotonic() + time_limit_s
        with Isolated(None, _run_in_child, task, *arguments) as process:
            for message in process.results():
                if isinstance(message, _Finished):
                    result: _Result = message.result
                    return result
                if time.monotonic() > deadline_s:
                    raise GroundstationError(
                        f"The job was ended because it took more than {time_limit_s:g} s. "
                        "Close other programs and try again, or run it as a command in a terminal."
                    )
                try:
                    report_progress(message)
                except CancelledError:
                    process.send("cancel")
        raise AssertionError("A job's process ends with a result or an error.")

    return work
