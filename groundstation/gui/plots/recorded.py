"""A recording in the form that the plots take, and the reading of a saved trial into it. This module has no Qt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from groundstation.analysis.colours import colour_of
from groundstation.campaign.conditions import error_size
from groundstation.campaign.folder import Campaign
from groundstation.campaign.sample_file import RECORDED_PREFIX
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Phase
from groundstation.station.live import COLUMNS
from groundstation.station.view import describe

if TYPE_CHECKING:
    import pandas as pd

    from groundstation.analysis.metrics import Metrics

_SPAN_MARGIN_S = 0.1


@dataclass(frozen=True)
class TraceStyle:
    """How to draw the attitude error of one recording."""

    colour: str = ""  # empty for the theme's own ink
    error_size: Callable[[Floats], Floats] | None = None  # the law's ‖p‖, as a function of Θ_e in radians
    angle_name: str = "Θₑ"
    shows_crossing_time: bool = True  # false where the crossing is not a result


TILT_STYLE = TraceStyle(angle_name="Tilt")  # for another tool's log, which has no attitude error


@dataclass(frozen=True)
class Recorded:
    """A trial, a log or a stretch of telemetry, with the text that is shown beside its plots."""

    columns: dict[str, Floats]  # by name; the phase is given by its number
    style: TraceStyle
    span_s: tuple[float, float]  # the start and the end of the time that is shown first
    headline: str
    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()


NO_RECORDING = Recorded(
    columns={name: np.empty(0) for name in COLUMNS},
    style=TraceStyle(),
    span_s=(0, 1),
    headline="Choose a trial, or open a log.",
)


def read_trial(trial: Trial, campaign: Campaign) -> Recorded:
    """Read a saved trial. If its law is hidden, nothing in the result names the law.

    Call this off the window's thread, as its imports are slow.
    """
    from groundstation.analysis.metrics import measure
    from groundstation.analysis.samples import read_samples

    samples = read_samples(trial.samples_path)
    metrics = measure(samples, trial)
    columns = _numeric_columns(samples)
    shown_name = campaign.shown_trial_name(trial)

    if trial.imported_from:
        style = TILT_STYLE
    elif shown_name != trial.name:
        # The colour, the error size and the law's own columns would each give the law away.
        style = TraceStyle()
        columns = {name: values for name, values in columns.items() if not name.startswith(RECORDED_PREFIX)}
    else:
        style = TraceStyle(colour_of(trial.name, campaign.plan.laws), error_size(trial.law, trial.shape))

    return Recorded(
        columns=columns,
        style=replace(style, shows_crossing_time=trial.outcome == Outcome.RECOVERED),
        span_s=_span_of_the_throw_s(columns),
        headline=_headline(trial, shown_name),
        facts=_facts(trial, metrics),
        warnings=metrics.doubts,
    )


def _numeric_columns(samples: "pd.DataFrame") -> dict[str, Floats]:
    """Return each column as numbers. A phase that this release does not know is taken as idle."""
    from groundstation.analysis.samples import floats

    phase_numbers = {phase.stored_name: int(phase) for phase in Phase}
    numeric = samples.assign(phase=samples["phase"].map(phase_numbers).fillna(int(Phase.IDLE)))
    return {str(name): floats(numeric, str(name)) for name in numeric.columns}


def _span_of_the_throw_s(columns: dict[str, Floats]) -> tuple[float, float]:
    """Return the time from the release to the end of the hover, or the whole recording if there was no throw."""
    time_s = columns["t_s"]
    if time_s.size == 0:
        return -_SPAN_MARGIN_S, _SPAN_MARGIN_S
    throw_phases = [phase for phase in Phase if phase.is_release_to_hover]
    is_in_throw = np.isin(columns["phase"], throw_phases)
    if is_in_throw.any():
        time_s = time_s[is_in_throw]
    return time_s[0] - _SPAN_MARGIN_S, time_s[-1] + _SPAN_MARGIN_S


def _headline(trial: Trial, shown_name: str) -> str:
    title = f"Trial {trial.number}, {shown_name}"
    if trial.simulated:
        title += ", SIMULATED"
    return f"{title}: {describe(trial)}"


def _facts(trial: Trial, metrics: "Metrics") -> list[str]:
    """Return a line for each of the trial's figures that is known."""
    facts = []
    if trial.settling_s is not None:
        facts.append(f"Settling: {trial.settling_s:.3f} s")
    if trial.theta0_deg is not None:
        facts.append(f"Starting angle: {trial.theta0_deg:.0f}°")
    if trial.omega0_rad_s is not None:
        facts.append(f"Starting spin: {trial.omega0_rad_s:.1f} rad/s")
    if metrics.way:
        facts.append(f"Way round: {metrics.way}")
    if metrics.saturated_share is not None:
        facts.append(f"Saturated: {metrics.saturated_share:.0%}")
    if metrics.height_lost_m is not None:
        facts.append(f"Height lost: {metrics.height_lost_m:.2f} m")
    facts.append(f"Samples lost: {trial.samples_lost}")
    return facts
