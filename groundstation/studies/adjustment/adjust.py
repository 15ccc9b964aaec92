"""Gives each trial of a study the values that a model predicts from its measured start, under every condition.

A prediction depends on the throw alone, and not on the law that really flew it. So a wrong model costs precision, and
adds no bias.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from groundstation.analysis.adjustment import Adjustment, Prediction
from groundstation.analysis.start import Start
from groundstation.analysis.study import Group, Study
from groundstation.campaign.trial import Trial
from groundstation.errors import CancelledError, GroundstationError, InputError, NoCompilerError
from groundstation.onboard.binding import native
from groundstation.sim.vehicle import IDEALISED, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.adjustment.controllers import Controller, controllers_of
from groundstation.studies.adjustment.cross_fit import (
    FOLDS,
    SEGMENT_DURATION_S,
    THROWS_PER_FIT,
    choose_segments,
    cross_fit,
)
from groundstation.studies.adjustment.models import Models, fitted_models, generic_models, given_models
from groundstation.studies.assumed_vehicle import nominal_vehicle
from groundstation.studies.fitting.segments import Segment, differing_property, is_powered_throw, segment_of_trial

_FIT_FRACTION = 0.6  # of the whole work

_OnProgress = Callable[[float], object]
_Throws = Sequence[tuple[Trial, Start]]


class _NoFitError(GroundstationError):
    """The drone cannot be identified from these throws. The message is a clause that says why."""


def with_predictions(
    study: Study,
    runs_own_laws: bool = False,
    vehicle: Vehicle | None = None,
    on_progress: _OnProgress = lambda _: None,
) -> Study:
    """Return the study with each trial's predictions, and a record of the model that made them.

    The model is `vehicle` if one is given. Otherwise it is fitted to the throws, or is generic if that fails.
    A campaign may be someone else's, so its C is run only if `runs_own_laws` asks for that.
    """
    groups = [group for group in study.groups if group.recoveries and not group.is_imported]
    throws = _throws_in_order(study)
    if not groups or not throws:
        if any(group.is_imported for group in study.groups):
            return _unadjusted(study, "imported logs lack the state at the rotors' start")
        return study
    try:
        native()  # fails here, before any other work, if there is no simulator
        controllers = controllers_of(groups, runs_own_laws)
        models, why_generic = _choose_models(throws, controllers, vehicle, on_progress)
        predictions = _predict(throws, models, controllers, on_progress)
    except CancelledError:
        raise
    except NoCompilerError:
        return _unadjusted(study, "this computer has no simulator or C compiler")
    except GroundstationError as error:
        cause = str(error).rstrip(".")
        if vehicle is not None:
            raise InputError(
                f"The given vehicle cannot fly this campaign's throws: {cause}. Check its mass and thrust, or give no "
                "vehicle, so that one is fitted to the throws."
            ) from error
        return _unadjusted(study, f"the simulation failed: {cause}")

    adjustment = Adjustment(models.kind, models.method, tuple(_limitations(groups, controllers)), why_generic)
    all_groups = tuple(_predicted_group(group, predictions) for group in study.groups)
    return replace(study, groups=all_groups, adjustment=adjustment)


def _unadjusted(study: Study, reason: str) -> Study:
    note = f"The comparisons are not adjusted for initial conditions, because {reason}."
    return replace(study, adjustment=Adjustment(notes=(note,)))


def _throws_in_order(study: Study) -> _Throws:
    """Return the trials whose start is known, in the order of their folders, which owes nothing to their laws."""
    throws = [(member.trial, member.start) for member in study.members if member.start]
    return sorted(throws, key=lambda throw: (throw[0].folder.parent.resolve(), throw[0].number))


def _choose_models(
    throws: _Throws, controllers: Mapping[str, Controller], vehicle: Vehicle | None, on_progress: _OnProgress
) -> tuple[Models, str]:
    """Return the best models that can be had, and the reason if they are only generic."""
    starts = [start for _, start in throws]
    if vehicle is not None:
        return given_models(vehicle, starts), ""

    first_trial, _ = throws[0]
    if first_trial.simulated and first_trial.vehicle in IDEALISED:
        nominal = shipped_vehicle(first_trial.vehicle)
    else:
        nominal = nominal_vehicle(next(iter(controllers.values())).settings)
    try:
        return _fit_models(throws, on_progress), ""
    except _NoFitError as reason:
        return generic_models(nominal, starts), str(reason)


def _fit_models(throws: _Throws, on_progress: _OnProgress) -> Models:
    powered = [trial for trial, _ in throws if is_powered_throw(trial)]
    if difference := differing_property(powered):
        raise _NoFitError(f"the trials differ in {difference}, so that no one drone can be fitted to them")

    def segment_of(index: int) -> Segment | None:
        trial, _ = throws[index]
        if not is_powered_throw(trial):
            return None
        return segment_of_trial(trial, f"trial {trial.number}", SEGMENT_DURATION_S)

    folds = choose_segments(len(throws), segment_of)
    if folds is None:
        raise _NoFitError(f"fitting one takes at least {FOLDS * THROWS_PER_FIT} throws with an unbroken record")

    settings = powered[0].settings
    prior = shipped_vehicle("field").changed(
        mass_kg=float(settings["mass"]), arm_m=float(settings["armLength"]), full_thrust_n=float(settings["maxThrust"])
    )
    fit = cross_fit(prior, folds, lambda fraction: on_progress(_FIT_FRACTION * fraction))
    if not fit.is_good:
        raise _NoFitError(
            f"a model fitted to the throws explained only {100 * fit.explained:.0f} % of the variance of the roll "
            "and pitch accelerations in other throws"
        )
    return fitted_models(fit, [start for _, start in throws])


def _predict(
    throws: _Throws, models: Models, controllers: Mapping[str, Controller], on_progress: _OnProgress
) -> dict[Path, dict[str, Prediction]]:
    """Return the predictions by the trial's folder, and then by the label of the controller's group."""
    predictions: dict[Path, dict[str, Prediction]] = {trial.folder: {} for trial, _ in throws}
    done = 0
    for label, controller in controllers.items():
        for (trial, _), prediction in zip(throws, models.predict(controller.law, controller.settings), strict=True):
            predictions[trial.folder][label] = prediction
            done += 1
            on_progress(_FIT_FRACTION + (1 - _FIT_FRACTION) * done / (len(throws) * len(controllers)))
    return predictions


def _limitations(groups: Sequence[Group], controllers: Mapping[str, Controller]) -> list[str]:
    """Return a sentence on each thing that keeps a comparison from being fully adjusted."""
    notes = []
    if not_run := [group.label for group in groups if group.label not in controllers]:
        notes.append(
            f"The adjustment simulates other controllers in place of {', '.join(not_run)}, because a campaign's own "
            "C code runs only with --run-own-laws."
        )
    for group in groups:
        if unknown := [str(member.trial.number) for member in group.recoveries if not member.start]:
            notes.append(
                f"Comparisons with {group.label} are not adjusted, because the sample at the rotors' start is "
                f"missing from trial {', '.join(unknown)}."
            )
    if len({group.start_timing for group in groups}) > 1:
        notes.append(
            "Conditions that differ in clearTime or armReach are compared without the adjustment. Those parameters "
            "change the initial conditions, so adjusting would remove their effect."
        )
    return notes


def _predicted_group(group: Group, predictions: Mapping[Path, Mapping[str, Prediction]]) -> Group:
    members = [replace(member, predicted_s=predictions.get(member.trial.folder, {})) for member in group.members]
    return replace(group, members=tuple(members))
