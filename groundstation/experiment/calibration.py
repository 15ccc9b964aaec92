"""Makes or clears a calibration, and notes that on the drone's checklist. Nothing here can arm it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from groundstation.errors import GroundstationError
from groundstation.experiment.checklist import ChecklistStep, record_result
from groundstation.experiment.jobs import ReportProgress
from groundstation.experiment.loan import Loan
from groundstation.experiment.tasks import Report
from groundstation.link.drone import Drone, Identity
from groundstation.station.preflight import SELF_TEST_FAILED
from groundstation.station.station import Station
from groundstation.station.view import Instruction, Tone

if TYPE_CHECKING:
    from groundstation.station.calibrating import Prompt, Show
    from groundstation.station.imu_fit import Solution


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


class CalibrationSession(Loan[Report]):
    """A calibration as a background job."""

    def __init__(self, station: Station, uri: str) -> None:
        super().__init__(station, uri, Instruction("Calibrating", "Connecting…", Tone.WAIT))

    def _work(self, report_progress: ReportProgress) -> Report:
        def show(prompt: "Prompt") -> None:
            report_progress(prompt.fraction_done)
            self.instruction = Instruction(prompt.heading or "Calibrating", prompt.instruction, Tone.WAIT)

        solution, warning = make_calibration(self._uri, show)
        return Report([str(solution), f"The drone has stored it. {warning}".strip()])
