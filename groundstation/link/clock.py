"""The one source of time, waiting and threads for the link and the station.

Nothing else in either reads the time, sleeps or starts a worker, so a simulation can step them all in one thread.
"""

import threading
import time
from collections.abc import Callable
from typing import Protocol

# A job does some work, and returns the longest time until it must run again, or None once it has finished for good.
Job = Callable[[], float | None]


class Clock(Protocol):
    """Tells the time, waits, and runs jobs."""

    def now_s(self) -> float:
        """Return the time in seconds since an arbitrary moment. It never goes backward."""

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        """Wait until the event is set. Return False if the time ran out first."""

    def wait_for(self, changed: threading.Condition, predicate: Callable[[], object], timeout_s: float) -> bool:
        """Wait until the predicate is true. Return False if the time ran out first. The caller holds the lock."""

    def start(self, name: str, job: Job, wake: threading.Event, rest_s: float = 0.0) -> threading.Event:
        """Run the job repeatedly, and return an event that is set once it has finished.

        Setting `wake` brings the next run forward, but not to less than `rest_s` after the last one.
        """


class SystemClock:
    """Real time, with a daemon thread for each job."""

    def now_s(self) -> float:
        return time.monotonic()

    def wait(self, event: threading.Event, timeout_s: float) -> bool:
        return event.wait(timeout_s)

    def wait_for(self, changed: threading.Condition, predicate: Callable[[], object], timeout_s: float) -> bool:
        return bool(changed.wait_for(predicate, timeout_s))

    def start(self, name: str, job: Job, wake: threading.Event, rest_s: float = 0.0) -> threading.Event:
        finished = threading.Event()

        def run() -> None:
            try:
                while True:
                    wake.clear()
                    delay_s = job()
                    if delay_s is None:
                        return
                    if rest_s > 0:
                        time.sleep(rest_s)
                    if delay_s > 0:
                        wake.wait(delay_s)
            finally:
                finished.set()

        threading.Thread(target=run, name=name, daemon=True).start()
        return finished


SYSTEM_CLOCK = SystemClock()
