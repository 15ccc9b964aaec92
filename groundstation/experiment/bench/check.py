"""Runs a bench check, and remembers its result. No station may be connected to the drone meanwhile."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

from groundstation.experiment.bench.judging import BenchCheck, judge_boot, judge_running
from groundstation.experiment.bench.measuring import Bench
from groundstation.experiment.checklist import ChecklistStep, keep_details, record_result
from groundstation.experiment.jobs import ReportProgress
from groundstation.link.clock import SYSTEM_CLOCK, Clock
from groundstation.link.drivers import CflibDriver, DriverOpener
from groundstation.link.drone import Drone, Identity
from groundstation.onboard.wire import Sample


@dataclass(frozen=True)
class BenchResult:
    """The result of a bench check."""

    drone: Identity
    checks: tuple[BenchCheck, ...]
    warnings: tuple[str, ...]

    @property
    def has_passed(self) -> bool:
        """Whether every check passed."""
        return all(check.has_passed for check in self.checks)

    def as_dict(self) -> dict[str, Any]:
        """Return the result in plain types, for JSON."""
        checks = [
            {
                "id": str(check.id),
                "name": check.name,
                "passed": check.has_passed,
                "value": check.value,
                "unit": check.unit,
                "limit": check.limit,
                "remedy": check.remedy,
            }
            for check in self.checks
        ]
        return {
            "passed": self.has_passed,
            "simulated": self.drone.simulated,
            "serial": self.drone.serial,
            "firmware": self.drone.firmware,
            "checks": checks,
            "warnings": list(self.warnings),
        }


def run_bench_check(
    uri: str,
    report_progress: ReportProgress,
    console: list[str],
    clock: Clock = SYSTEM_CLOCK,
    open_driver: DriverOpener = CflibDriver,
) -> BenchResult:
    """Check the drone at that address. Its console's text is appended to `console`, even if this raises.

    Raises GroundstationError if the drone cannot be reached, or is armed.
    """
    samples: list[Sample] = []
    warnings = []
    with closing(Drone(uri, lambda sample, _: samples.append(sample), console.append, clock, open_driver)) as drone:
        bench = Bench(drone, console, samples, clock)
        boot = bench.read_boot()
        identity = boot.identity
        checks = judge_boot(boot)
        if identity.has_passed_self_test and not identity.module_problem:
            checks += judge_running(boot, bench.measure(report_progress))
        else:
            warnings.append("The other checks were skipped, because they need the module to be running.")
        warnings.append(drone.transport.warning)
    has_passed = all(check.has_passed for check in checks)
    warnings.append(record_result(identity, ChecklistStep.BENCH, has_passed))
    result = BenchResult(identity, tuple(checks), tuple(warning for warning in warnings if warning))
    keep_details(identity, ChecklistStep.BENCH, result.as_dict())
    return result
