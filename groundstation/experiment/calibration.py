"""A calibration as a background job. The station lets go of the drone meanwhile, so that nothing can arm it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from groundstation.errors import GroundstationError
from groundstation.experiment.jobs import Job, ReportProgress
from groundstation.experiment.tasks import Report
from groundstation.station.life import Step
from groundstation.station.station import Station

if TYPE_CHECKING:
    from groundstation.station.calibrating import Prompt

_DISCONNECT_TIMEOUT_S = 5.0


class CalibrationSession:
    """Starts at once. Call `hand_back` when `job` is done."""

    def __init__(self, station: Station, uri: str) -> None:
        self.prompt: Prompt | None = None
        self._station = station
        self._uri = uri
        self._pending_stops: list[Callable[[], None]] = []
        self.job = Job(self._calibrate)

    def pass_on(self, stop: Callable[[], None]) -> None:
        """End the calibration, and keep a stop to repeat once the station has the drone again."""
        self.job.cancel()
        self._pending_stops.append(stop)

    def hand_back(self) -> None:
        """Connect the station to the drone again, and repeat any stop that was given meanwhile."""
        self._station.connect(self._uri)
        for stop in self._pending_stops:
            stop()

    def _calibrate(self, report_progress: ReportProgress) -> Report:
        from groundstation.station.calibrating import calibrate  # SciPy is slow to import.

        def show(prompt: "Prompt") -> None:
            report_progress(prompt.fraction_done)
            self.prompt = prompt

        self._station.disconnect()
        if not self._station.wait_for(lambda view: view.step == Step.DISCONNECTED, _DISCONNECT_TIMEOUT_S):
            raise GroundstationError("The station cannot let go of the drone yet. Wait, and try again.")
        solution = calibrate(self._uri, show)
        return Report([str(solution), "The drone has stored it."])
