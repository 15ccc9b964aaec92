"""Runs a job in a process of its own, where a lab's C can crash or hang without taking the station with it.

A law is blamed only on evidence: a crash signal, or processor time spent without a result. Elapsed time alone is no
evidence, because the computer may be busy or asleep.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from enum import Enum, auto
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple, Self

from groundstation.errors import GroundstationError, LawError

HANG_S = 5.0  # a law has hung once its job has used this much processor time without a result
STALL_S = 60.0  # any job is given up after this long without a result

# Both limits count short waits and never read the time of day, so a suspension of any length counts as one wait.
_TICK_S = 0.1
_EXIT_TIMEOUT_S = 60.0
_CRASH_SIGNAL_NAMES = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGABRT", "SIGTRAP")
_CRASH_SIGNALS = {getattr(signal, name) for name in _CRASH_SIGNAL_NAMES if hasattr(signal, name)}
_WINDOWS_CRASH_STATUSES = {
    0xC0000005,  # access violation
    0xC000001D,  # illegal instruction
    0xC0000094,  # integer division by zero
    0xC0000095,  # integer overflow
    0xC00000FD,  # stack overflow
    0xC0000374,  # heap corruption
    0xC0000409,  # stack buffer overrun, or abort
}

Job = Callable[..., Iterator[Any]]


class _Event(Enum):
    """What has happened in the child process."""

    YIELDED = auto()
    RAISED = auto()
    FINISHED = auto()
    HUNG = auto()
    DIED = auto()


class _Message(NamedTuple):
    """An event, with the result that was yielded or the exception that was raised."""

    event: _Event
    content: Any = None


class Isolated:
    """A job that runs in a child process. Leaving the `with` block ends the process.

    `job` is a generator function. It gets a queue of the messages given to `send`, and then the arguments.
    `culprit` names the lab's own law that the job runs. It is None if a crash or a hang is not to be blamed on a law.
    """

    def __init__(self, culprit: str | None, job: Job, *arguments: object) -> None:
        self._culprit = culprit
        self._messages: SimpleQueue[_Message] = SimpleQueue()
        hang_s = None if culprit is None else HANG_S
        request = pickle.dumps((job, arguments, hang_s))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__}; {__name__}.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that Ctrl-C reaches only the parent, which deals with it
        )
        threading.Thread(target=self._listen, name="isolated job", daemon=True).start()
        self._write(request)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait(_EXIT_TIMEOUT_S)
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def send(self, message: object) -> None:
        """Put a message in the job's queue."""
        self._write(pickle.dumps(message))

    def results(self) -> Iterator[Any]:
        """Yield what the job yields, which it must do every few seconds.

        Raises `LawError` if the culprit crashes or hangs, and `GroundstationError` if the process stalls or ends for
        another reason. The job's own exceptions are raised as they are, and an unexpected one has the child's
        traceback as a note.
        """
        while True:
            message = self._next_message()
            match message.event:
                case _Event.YIELDED:
                    yield message.content
                case _Event.FINISHED:
                    return
                case _Event.RAISED:
                    raise message.content
                case _Event.HUNG:
                    self._process.kill()
                    raise LawError(
                        f"{self._culprit} hung in simulation, and would drop a real drone. Look for an endless loop."
                    )
                case _Event.DIED:
                    raise _error_for_exit(self._process.wait(_EXIT_TIMEOUT_S), self._culprit)

    def _write(self, pickled: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # `results` reports the child's death
            self._process.stdin.write(pickled)
            self._process.stdin.flush()

    def _listen(self) -> None:
        """Queue the child's messages until its pipe closes."""
        assert self._process.stdout
        with self._process.stdout as pipe:
            try:
                while True:
                    self._messages.put(pickle.load(pipe))
            except (EOFError, pickle.UnpicklingError):  # a child that dies may leave half a message
                self._messages.put(_Message(_Event.DIED))
            except Exception as error:
                self._messages.put(_Message(_Event.RAISED, error))

    def _next_message(self) -> _Message:
        """Wait for the child's next message. If none comes, end the child and raise."""
        for _ in range(round(STALL_S / _TICK_S)):
            with contextlib.suppress(Empty):
                return self._messages.get(timeout=_TICK_S)
        self._process.kill()
        raise GroundstationError(
            f"The background process made no progress for {STALL_S:g} s, so it was ended. It may have been paused, "
            "or the computer may be overloaded or short of memory. Close other programs, and try again."
        )


def _error_for_exit(status: int, culprit: str | None) -> GroundstationError:
    """Return the error for a child that ended before its job did. A negative status is the number of a signal."""
    was_signalled = status < 0
    cause = signal.strsignal(-status) if was_signalled else f"exit status {status}"
    crashed = -status in _CRASH_SIGNALS or status in _WINDOWS_CRASH_STATUSES
    if crashed and culprit is not None:
        return LawError(
            f"{culprit} crashed in simulation ({cause}), and would restart a real drone in the air. "
            "Look for a bad pointer, an index out of range or a whole number divided by zero."
        )
    if was_signalled and not crashed:
        return GroundstationError(
            f"The background process was ended from outside ({cause}), by another program or because the computer "
            "ran out of memory. Close other programs, and try again."
        )
    return GroundstationError(
        f"The background process ended unexpectedly ({cause}). Try again, and reinstall groundstation if it recurs."
    )


class _Reporter:
    """The child's end of the pipe to its parent. It also notices when the job computes without a result."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.RLock()
        self._silent_ticks = 0
        self._cpu_at_last_report_s = time.process_time()

    def report(self, event: _Event, content: object = None) -> None:
        """Send a message. The time that it waits for a suspended parent does not count toward a hang."""
        with self._lock:
            self._pipe.write(pickle.dumps(_Message(event, content)))
            self._pipe.flush()
            self._restart_count()

    def _restart_count(self) -> None:
        self._silent_ticks = 0
        self._cpu_at_last_report_s = time.process_time()

    def watch_for_hang(self, hang_s: float) -> None:
        """Report a hang once the job has been silent for `hang_s` of both running time and processor time.

        Processor time alone would not do, because a job on many cores uses seconds of it between two results.
        This thread runs even while a law is stuck, because C is called without Python's lock.
        """
        with self._lock:
            self._restart_count()
        while True:
            time.sleep(_TICK_S)
            with self._lock:
                self._silent_ticks += 1
                silent_s = self._silent_ticks * _TICK_S
                cpu_s = time.process_time() - self._cpu_at_last_report_s
                if silent_s >= hang_s and cpu_s >= hang_s:
                    self.report(_Event.HUNG)
                    return


def _read_until_parent_exits(requests: IO[bytes], inbox: SimpleQueue[Any]) -> None:
    """Queue the parent's messages. When the parent has gone, end this process, whose job may be hung."""
    with contextlib.suppress(EOFError):
        while True:
            inbox.put(pickle.load(requests))
    os._exit(0)


def _with_traceback_note(error: Exception) -> Exception:
    """Return an exception that survives pickling, with its traceback as a note, since pickling drops tracebacks."""
    try:
        portable: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        portable = RuntimeError(repr(error))
    portable.add_note("In the background process:\n" + "".join(traceback.format_exception(error)).rstrip())
    return portable


def _run_job(requests: IO[bytes], reporter: _Reporter) -> None:
    """Read the parent's request, run its job, and report each result."""
    job, arguments, hang_s = pickle.load(requests)
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_read_until_parent_exits, args=[requests, inbox], daemon=True).start()
    if hang_s is not None:
        threading.Thread(target=reporter.watch_for_hang, args=[hang_s], daemon=True).start()
    for result in job(inbox, *arguments):
        reporter.report(_Event.YIELDED, result)


def serve() -> None:
    """Run the child's side of `Isolated`."""
    reporter = _Reporter(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a law's printf must not get into the pipe
    # On Windows, loading a library such as SciPy waits for any thread that is reading standard input itself.
    requests = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    with contextlib.suppress(BrokenPipeError):  # the parent has gone
        try:
            _run_job(requests, reporter)
        except GroundstationError as error:
            reporter.report(_Event.RAISED, error)
        except Exception as error:
            reporter.report(_Event.RAISED, _with_traceback_note(error))
        else:
            reporter.report(_Event.FINISHED)
    os._exit(0)  # a normal exit would wait for the thread that reads
