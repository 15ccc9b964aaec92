"""A clock whose time passes only while someone waits on it, and which runs every job in the waiter's thread."""

import heapq
import itertools
import threading
from dataclasses import dataclass, field

from groundstation.link.clock import Job

TICK_S = 0.002
_REST_FACTOR = 6  # as on a slow computer, the station takes two samples in a round, which saves a third of the time


@dataclass
class _Worker:
    job: Job
    wake: threading.Event
    rest_s: float
    finished: threading.Event = field(default_factory=threading.Event)
    due_at_s: float = 0.0
    rested_at_s: float = 0.0
    is_running: bool = False


class SteppedClock:
    """Stands in for `SystemClock`, and gives the same result on every run and under any load.

    A job that waits, as the station does for a reply, keeps everything else running from inside that wait. An outer
    wait, such as a test's own, goes on only once the job has returned. To act in the middle of a job's wait, use
    `call_later` or a hook on the drone.
    """

    def __init__(self):
        self.on_tick = []  # the world outside the station; each is called once a tick, and must not wait
        self._ticks = 0
        self._now_s = 0.0
        self._workers = ()
        self._timers = []
        self._timer_order = itertools.count()

    def now_s(self):
        return self._now_s

    def wait(self, event, timeout_s):
        return self.run_until(event.is_set, timeout_s)

    def wait_for(self, changed, predicate, timeout_s):
        return self.run_until(predicate, timeout_s)

    def start(self, name, job, wake, rest_s=0.0):
        worker = _Worker(job, wake, rest_s)
        self._workers = (*self._workers, worker)
        return worker.finished

    def end_all_jobs(self):
        """Never run the present jobs again."""
        self._workers = ()

    def call_later(self, delay_s, action):
        """Call `action` once, after that long, whoever is waiting then."""
        heapq.heappush(self._timers, (self._now_s + delay_s, next(self._timer_order), action))

    def sleep(self, duration_s):
        """Let that much time pass. Called from a job, this holds the job up as a slow disk would."""
        self.run_until(lambda: False, duration_s)

    def run_until(self, predicate, timeout_s):
        """Let time pass until the predicate is true. Return False if the time ran out first."""
        deadline_s = self._now_s + timeout_s
        while not predicate():
            if self._now_s >= deadline_s:
                return False
            self._tick()
        return True

    def _tick(self):
        self._ticks += 1
        self._now_s = self._ticks * TICK_S
        while self._timers and self._timers[0][0] <= self._now_s:
            _, _, action = heapq.heappop(self._timers)
            action()
        for part in self.on_tick:
            part()
        for worker in self._workers:
            if worker.is_running or self._now_s < worker.rested_at_s:
                continue
            if self._now_s >= worker.due_at_s or worker.wake.is_set():
                self._run(worker)

    def _run(self, worker):
        if worker.finished.is_set():
            return  # during a wait inside this very tick
        worker.is_running = True
        try:
            delay_s = 0.0
            while delay_s is not None and delay_s <= 0:
                if worker.wake.is_set():
                    worker.wake.clear()
                delay_s = worker.job()
        finally:
            worker.is_running = False
        if delay_s is None:
            self._workers = tuple(other for other in self._workers if other is not worker)
            worker.finished.set()
        else:
            worker.rested_at_s = self._now_s + _REST_FACTOR * worker.rest_s
            worker.due_at_s = worker.rested_at_s + delay_s
