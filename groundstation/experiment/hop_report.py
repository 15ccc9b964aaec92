"""Judges a hop that the station has saved, and keeps the result with the hop and in the drone's checklist."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from groundstation.campaign.hops import Hop
from groundstation.campaign.records import record_content
from groundstation.campaign.schema import HopRecord
from groundstation.experiment.checklist import ChecklistStep, keep_details, record_result
from groundstation.onboard.wire import Reason
from groundstation.station.hop_recording import FlownHop

if TYPE_CHECKING:
    from groundstation.analysis.hop import HopResult


@dataclass(frozen=True)
class HopReport:
    """A judged hop, with what the operator should be told of it."""

    hop: Hop
    result: "HopResult"
    warnings: tuple[str, ...] = ()  # about what could not be saved

    @property
    def summary(self) -> str:
        """The finding, its remedy and whatever cut the hop short, in complete sentences."""
        sentences = [self.result.explanation]
        if self.hop.reason:
            sentences.append(f"Why it ended: {self.hop.reason}.")
        return " ".join(sentences)

    @property
    def measurements(self) -> list[tuple[str, str, str]]:
        """The name, the value and the unit of each quantity that the hop measured."""
        result = self.result
        quantities = [
            ("Motor strength", result.motor_strength, "{:.2f}", "measured thrust / expected thrust"),
            ("Roll and pitch trim", result.tilt_trim, "{:.3f}", "torque / (thrust × lever)"),
            ("Yaw trim", result.yaw_trim, "{:+.3f}", "torque / (thrust × lever)"),
            ("Vibration", result.vibration_g, "{:.3f}", "g RMS"),
            ("Battery before the hop", self.hop.battery_v, "{:.2f}", "V"),
        ]
        return [(name, form.format(value), unit) for name, value, form, unit in quantities if value is not None]


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


def report_on(flown: FlownHop) -> HopReport:
    """Judge the hop. One that did not finish leaves the checklist as it is, for it says nothing about the drone."""
    # SciPy and pandas are slow to import.
    from groundstation.analysis.hop import HopFinding, HopResult, judge_hop
    from groundstation.analysis.samples import read_samples

    hop, drone, header = flown
    result = HopResult(HopFinding.INCOMPLETE)
    if header is not None:
        samples = read_samples(hop.samples_path)
        result = judge_hop(samples, Reason(header.reason), Reason(header.takeover), hop.motor_strength)
    hop = replace(
        hop,
        finding=result.finding.value,
        explanation=result.explanation,
        motors=list(result.motors),
        tilt_trim=_rounded(result.tilt_trim),
        yaw_trim=_rounded(result.yaw_trim),
        vibration_g=_rounded(result.vibration_g),
    )

    keep_details(drone, ChecklistStep.HOP, record_content(HopRecord, hop))
    warnings = []
    if result.finding != HopFinding.INCOMPLETE:
        warnings.append(record_result(drone, ChecklistStep.HOP, result.has_passed))
    try:
        hop.save()
    except OSError as error:
        warnings.append(f"The finding could not be saved in {hop.folder}: {error.strerror}. Free some space.")
    return HopReport(hop, result, tuple(filter(None, warnings)))
