"""Runs a job in a process of its own, where a lab's C can crash or hang without taking the station with it."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import Any, Self

from groundstation.errors import GroundstationError, LawError

_START_S = 60.0
HANG_S = 5.0
_STARTED, _YIELDED, _RAISED, _FINISHED, _DIED = range(5)
Job = Callable[..., Iterator[Any]]


class Isolated:
    """`job` is a generator function. It gets a queue of what `send` is given, then the arguments.

    `culprit` names the code that is to blame if it dies.
    """

    def __init__(self, culprit: str, job: Job, *arguments: object) -> None:
        self._culprit = culprit
        self._messages: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        # In a session of its own, so that Ctrl-C is for us to deal with.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__}; {__name__}.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        threading.Thread(target=self._listen, name="isolated job", daemon=True).start()
        self.send((job, arguments))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait(_START_S)
        with contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

    def send(self, message: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # its death shows in `results`
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put((_DIED, None))

    def _crash(self) -> LawError:
        status = self._process.wait(_START_S)
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return LawError(
            f"{self._culprit} crashed in simulation ({how}), and would restart a real drone in the air. "
            "Look for a bad pointer, an index out of range or a whole number divided by zero."
        )

    def results(self) -> Iterator[Any]:
        """What the job yields, which it must do every few seconds."""
        patience_s = _START_S
        while True:
            try:
                kind, content = self._messages.get(timeout=patience_s)
            except Empty:
                self._process.kill()
                raise LawError(
                    f"{self._culprit} hung in simulation, and would drop a real drone. Look for an endless loop."
                ) from None
            patience_s = HANG_S
            if kind == _YIELDED:
                yield content
            elif kind == _RAISED:
                raise content
            elif kind == _DIED:
                raise self._crash()
            elif kind == _FINISHED:
                return


def _read_until_the_parent_goes(inbox: SimpleQueue[Any]) -> None:
    with contextlib.suppress(EOFError):
        while True:
            inbox.put(pickle.load(sys.stdin.buffer))
    os._exit(0)  # the job may be hung


def serve() -> None:
    """The child's side."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a law's printf must not get into the pipe

    def tell(kind: int, content: object = None) -> None:
        pipe.write(pickle.dumps((kind, content)))
        pipe.flush()

    job, arguments = pickle.load(sys.stdin.buffer)
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_read_until_the_parent_goes, args=[inbox], daemon=True).start()
    tell(_STARTED)
    try:
        for result in job(inbox, *arguments):
            tell(_YIELDED, result)
        tell(_FINISHED)
    except GroundstationError as error:
        tell(_RAISED, error)
    os._exit(0)  # Python would wait at its own exit for the thread that reads
