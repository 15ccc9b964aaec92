"""A background job that borrows the drone. The station lets go of it meanwhile, so that nothing can arm it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from groundstation.errors import GroundstationError
from groundstation.experiment.jobs import Job, ReportProgress
from groundstation.station.life import Step
from groundstation.station.station import Station
from groundstation.station.view import Instruction

_Result = TypeVar("_Result")
_DISCONNECT_TIMEOUT_S = 5.0


class Loan(ABC, Generic[_Result]):
    """Starts at once. Call `hand_back` when `job` is done. `instruction` is what the operator should do meanwhile."""

    def __init__(self, station: Station, uri: str, instruction: Instruction) -> None:
        self.instruction = instruction
        self._station = station
        self._uri = uri
        self._pending_stops: list[Callable[[], None]] = []
        self.job = Job(self._borrow)

    def pass_on(self, stop: Callable[[], None]) -> None:
        """End the job, and keep a stop to repeat once the station has the drone again."""
        self.job.cancel()
        self._pending_stops.append(stop)

    def hand_back(self) -> None:
        """Connect the station to the drone again, and repeat any stop that was given meanwhile."""
        self._station.connect(self._uri)
        for stop in self._pending_stops:
            stop()

    def _borrow(self, report_progress: ReportProgress) -> _Result:
        self._station.disconnect()
        if not self._station.wait_for(lambda view: view.step == Step.DISCONNECTED, _DISCONNECT_TIMEOUT_S):
            raise GroundstationError("The station cannot let go of the drone yet. Wait, and try again.")
        return self._work(report_progress)

    @abstractmethod
    def _work(self, report_progress: ReportProgress) -> _Result:
        """Do the job, on a connection of its own."""
