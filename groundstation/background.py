"""Calling a function on a thread of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")


def in_background(function: Callable[[], _Result]) -> Future[_Result]:
    """Start the function, and return a future for its result.

    Unlike an executor's, the thread is a daemon, so that a function that hangs cannot hold up the program's exit.
    """
    future: Future[_Result] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="background job", daemon=True).start()
    return future
