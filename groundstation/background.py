"""Running one job on a thread of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")


def in_background(job: Callable[[], _Result]) -> Future[_Result]:
    """On a daemon thread, unlike an executor's, so that a hung job cannot hold up the exit."""
    result: Future[_Result] = Future()

    def run() -> None:
        try:
            result.set_result(job())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, name="background job", daemon=True).start()
    return result
