"""A bench check as a background job, for a drone that a station is connected to."""

from groundstation.experiment.bench.check import BenchResult, run_bench_check
from groundstation.experiment.jobs import ReportProgress
from groundstation.experiment.loan import Loan
from groundstation.station.station import Station
from groundstation.station.view import Instruction, Tone


class BenchSession(Loan[BenchResult]):
    """Borrows the drone from the station, and checks it."""

    def __init__(self, station: Station, uri: str) -> None:
        super().__init__(station, uri, Instruction("Bench check…", "Do not touch the drone.", Tone.WAIT))

    def _work(self, report_progress: ReportProgress) -> BenchResult:
        return run_bench_check(self._uri, report_progress, console=[])
