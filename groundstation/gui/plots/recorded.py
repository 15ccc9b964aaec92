"""A saved trial, ready to plot. Read it off the window's thread, as the imports are slow."""

from dataclasses import dataclass

import numpy as np

from groundstation.analysis.colours import colour_of
from groundstation.campaign.conditions import error_size
from groundstation.campaign.folder import Campaign
from groundstation.campaign.sample_file import RECORDED_PREFIX
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.trace_plots import Look
from groundstation.onboard.wire import Phase
from groundstation.station.live import COLUMNS
from groundstation.station.view import describe

_MARGIN_S = 0.1


@dataclass(frozen=True)
class Recorded:
    columns: dict[str, Floats]
    look: Look
    span_s: tuple[float, float]
    headline: str
    facts: list[str]
    doubts: tuple[str, ...]


NOTHING = Recorded({name: np.empty(0) for name in COLUMNS}, Look(), (0, 1), "Choose a trial, or open a log.", [], ())


def _from_release_to_the_end_of_the_hover(columns: dict[str, Floats]) -> tuple[float, float]:
    """All of it, if it was never thrown."""
    time_s, phase = columns["t_s"], columns["phase"]
    flown_s = time_s[(phase >= Phase.THROWN) & (phase <= Phase.HOVERING)]
    shown_s = flown_s if flown_s.size else time_s if time_s.size else np.zeros(1)
    return shown_s[0] - _MARGIN_S, shown_s[-1] + _MARGIN_S


def read_trial(trial: Trial, campaign: Campaign) -> Recorded:
    """Of a trial whose law is hidden, it gives nothing that names the law."""
    from groundstation.analysis.metrics import measure
    from groundstation.analysis.samples import floats, read_samples

    samples, name = read_samples(trial.samples_path), campaign.name_of(trial)
    metrics = measure(samples, trial)
    samples["phase"] = samples["phase"].map({phase.name.lower(): int(phase) for phase in Phase}).fillna(0)
    columns = {column: floats(samples, column) for column in map(str, samples.columns)}
    look = Look(colour_of(trial.name, campaign.plan.laws), error_size(trial.law, trial.shape))
    if trial.imported_from:
        look = Look(angle="Tilt")
    elif name != trial.name:
        look, columns = Look(), {key: values for key, values in columns.items() if not key.startswith(RECORDED_PREFIX)}
    figures = (
        ("Settling", trial.settling_s, "{:.3f} s"),
        ("Starting angle", trial.theta0_deg, "{:.0f}°"),
        ("Starting spin", trial.omega0_rad_s, "{:.1f} rad/s"),
        ("Way round", metrics.way or None, "{}"),
        ("Saturated", metrics.saturated_share, "{:.0%}"),
        ("Height lost", metrics.height_lost_m, "{:.2f} m"),
        ("Samples lost", trial.samples_lost, "{}"),
    )
    return Recorded(
        columns,
        look._replace(counts=trial.outcome == Outcome.RECOVERED),
        _from_release_to_the_end_of_the_hover(columns),
        f"Trial {trial.number}, {name}{', SIMULATED' * trial.simulated}: {describe(trial)}",
        [f"{title}: {form.format(value)}" for title, value, form in figures if value is not None],
        metrics.doubts,
    )
