"""Makes or clears a calibration, and notes that on the drone's checklist. Nothing here can arm it."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from groundstation.errors import GroundstationError
from groundstation.experiment.checklist import ChecklistStep, record_result
from groundstation.experiment.jobs import Job, ReportProgress
from groundstation.experiment.tasks import Report
from groundstation.link.drone import Drone, Identity
from groundstation.station.life import Step
from groundstation.station.preflight import SELF_TEST_FAILED
from groundstation.station.station import Station

if TYPE_CHECKING:
    from groundstation.station.calibrating import Prompt, Show
    from groundstation.station.imu_fit import Solution

_DISCONNECT_TIMEOUT_S = 5.0


@contextmanager
def _connected(uri: str) -> Iterator[tuple[Drone, Identity]]:
    with closing(Drone(uri)) as drone:
        identity = drone.identify()
        if not identity.has_passed_self_test:
            raise GroundstationError(SELF_TEST_FAILED)
        if identity.module_problem:
            raise GroundstationError(identity.module_problem)
        yield drone, identity


def make_calibration(uri: str, show: "Show") -> tuple["Solution", str]:
    """Calibrate the drone at that address. Return the result, and a warning that is usually empty."""
    from groundstation.station.calibrating import calibrate  # SciPy is slow to import.

    with _connected(uri) as (drone, identity):
        solution = calibrate(drone, identity, show)
    return solution, record_result(identity, ChecklistStep.CALIBRATION, has_passed=True)


def clear_calibration(uri: str) -> str:
    """Have the drone at that address use no calibration. Return a warning that is usually empty."""
    with _connected(uri) as (drone, identity):
        drone.clear_calibration()
    return record_result(identity, ChecklistStep.CALIBRATION, has_passed=False)


class CalibrationSession:
    """A calibration as a background job, which starts at once. Call `hand_back` when `job` is done.

    The station lets go of the drone meanwhile.
    """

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
        def show(prompt: "Prompt") -> None:
            report_progress(prompt.fraction_done)
            self.prompt = prompt

        self._station.disconnect()
        if not self._station.wait_for(lambda view: view.step == Step.DISCONNECTED, _DISCONNECT_TIMEOUT_S):
            raise GroundstationError("The station cannot let go of the drone yet. Wait, and try again.")
        solution, warning = make_calibration(self._uri, show)
        return Report([str(solution), f"The drone has stored it. {warning}".strip()])
