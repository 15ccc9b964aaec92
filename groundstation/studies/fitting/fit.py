"""Fits a drone to its flights, and writes a vehicle file, a report and a figure."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.manifest import draft_folder
from groundstation.onboard.binding import native
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import save_vehicle, shipped_vehicle
from groundstation.studies.fitting.figure import save_predictions
from groundstation.studies.fitting.findings import Finding, Posterior
from groundstation.studies.fitting.model import Model
from groundstation.studies.fitting.segments import FlightData, gather
from groundstation.studies.fitting.solver import MAX_STEPS, Problem
from groundstation.studies.fitting.validation import (
    BAND_HIGH_HZ,
    BAND_LOW_HZ,
    ExplainedVariance,
    Prediction,
    explained_variance,
    predict,
)
from groundstation.studies.result_files import (
    OnNotice,
    check_main_yaml_file,
    publish_result,
    save_or_rescue,
    yaml_opening,
)

_HEADING = "Written by groundstation fit."
_HELD_OUT = slice(1, None, 3)  # every third segment, from the second
_SOLVES = 2  # one without the held-out segments, and one with all
_MIN_EXPLAINED = 0.3

# What the model gets wrong, as a fraction of each prior standard deviation.
_MODEL_ERROR_OF_THROWS = 0.06  # covers the errors on simulated throws
_MODEL_ERROR_OF_LOGS = 0.2  # covers the scatter among IMRC's flights


@dataclass(frozen=True)
class Fit:
    """What a fit found, and where its figure is."""

    findings: list[Finding]
    explained: ExplainedVariance  # on flight that was held out
    simulated: bool
    lines: list[str]  # the report
    figure: Path


def _predict_held_out(vehicle: Vehicle, data: FlightData, on_step: Callable[[], object]) -> list[Prediction]:
    """Fit a model without the held-out segments, and return its predictions of them."""
    training_segments = list(data.segments)
    del training_segments[_HELD_OUT]
    estimate = Problem(vehicle, training_segments, on_step).solve()
    model = Model(vehicle, estimate.values)
    return [predict(model, segment) for segment in data.segments[_HELD_OUT]]


def _check_explained(explained: ExplainedVariance) -> None:
    """Refuse a model that does not predict roll and pitch."""
    fraction = explained.roll_and_pitch
    if fraction >= _MIN_EXPLAINED:
        return
    raise InputError(
        f"The best model explains only {fraction:.0%} of the roll and pitch in flight that it was not fitted "
        "to, so nothing was written. Give livelier flight of one drone, with a Crazyflie's axes and motor order."
    )


def _fit_all_segments(
    vehicle: Vehicle, data: FlightData, explained: ExplainedVariance, on_step: Callable[[], object]
) -> Posterior:
    """Return what all the data say of the drone, or refuse a result that cannot be true."""
    model_error = _MODEL_ERROR_OF_THROWS if data.is_from_throws else _MODEL_ERROR_OF_LOGS
    posterior = Posterior(Problem(vehicle, data.segments, on_step).solve(), model_error)
    if explained.yaw < _MIN_EXPLAINED:
        posterior.discard_yaw()
    if posterior.thrust_to_weight(vehicle).value < 1:
        raise InputError("The best model could not lift itself, so nothing was written. Give flights of one drone.")
    return posterior


def _report(
    data: FlightData, findings: list[Finding], undetermined_keys: list[str], explained: ExplainedVariance
) -> list[str]:
    kind = "throws" if data.is_from_throws else "stretches of flight"
    opening = f"Fitted to {len(data.segments)} {kind}. Margins are two standard errors."
    if data.simulated:
        opening = f"SIMULATED. {opening}"
    lines = [opening]
    lines.extend(str(finding) for finding in findings)

    percentages = [f"{max(fraction, 0):.0%} in {axis}" for axis, fraction in explained._asdict().items()]
    lines.append(
        f"Fitted without {len(data.segments[_HELD_OUT])} of them, it explains their angular acceleration "
        f"from {BAND_LOW_HZ} to {BAND_HIGH_HZ} Hz: {', '.join(percentages)}."
    )
    if undetermined_keys:
        lines.append(f"The data cannot determine {', '.join(undetermined_keys)}. The file keeps field's values there.")
    if not data.is_from_throws:
        lines.append("In gentle flight, less lag and more inertia look much alike. Throws tell them apart.")
    lines.extend(data.notes)
    return lines


def fit(
    sources: Sequence[Path],
    out: Path,
    mass_kg: float | None,
    on_progress: Callable[[float], object],
    on_notice: OnNotice = warnings.warn,
) -> Fit:
    """Identify a drone from campaigns or logs, and write its vehicle file to `out`, with a figure beside it.

    `on_progress` gets the fraction done, and may raise to cancel. Nothing is written before the end.
    `on_notice` is told of any file that was moved, or written under another name.
    """
    native()  # fails here, before any other work, if there is no simulator
    check_main_yaml_file(out, _HEADING)
    data = gather(sources, mass_kg)
    prior_vehicle = shipped_vehicle("field").changed(mass_kg=data.mass_kg, full_thrust_n=data.full_thrust_n)
    steps = itertools.count()

    def on_step() -> None:
        on_progress(min(next(steps) / (_SOLVES * MAX_STEPS), 1.0))

    predictions = _predict_held_out(prior_vehicle, data, on_step)
    explained = explained_variance(predictions)
    _check_explained(explained)

    posterior = _fit_all_segments(prior_vehicle, data, explained, on_step)
    fitted_vehicle = replace(prior_vehicle, ranges=posterior.narrowed_ranges(prior_vehicle))
    findings = posterior.findings(prior_vehicle)
    lines = _report(data, findings, posterior.undetermined_keys, explained)
    on_progress(1.0)

    def save(path: Path) -> Path:
        """Save the vehicle file and the figure, and return the figure's path."""
        figure_name = f"{path.stem}-fit.png"
        with draft_folder() as drafts:
            save_vehicle(fitted_vehicle, drafts / path.name, [_HEADING, *lines])
            save_predictions(predictions, drafts / figure_name, data.simulated)
            return publish_result(drafts, path, yaml_opening(_HEADING), on_notice)[figure_name]

    figure = save_or_rescue(save, out)
    return Fit(findings, explained, data.simulated, lines, figure)
