"""Flies a model from each trial's measured start, under every condition.

A prediction depends on the throw alone, and not on the law that really flew it. So a wrong model costs precision, and
adds no bias.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.analysis.adjustment import Adjustment, ModelKind
from groundstation.analysis.metrics import Start
from groundstation.analysis.study import Group, Prediction, Study
from groundstation.campaign.conditions import Condition, bare
from groundstation.campaign.presets import vehicle_settings
from groundstation.campaign.schema import Metric
from groundstation.campaign.settings import parse_setting
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.errors import GroundstationError, NoCompilerError
from groundstation.onboard.binding import native
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import Throw
from groundstation.sim.vehicle import IDEALISED, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World, armed_world
from groundstation.studies.assumed_vehicle import nominal_vehicle
from groundstation.studies.throws import on_all_cores, run_with_law

_MAX_PREDICTION_S = 1.5  # a model that takes longer has most likely gone its own way
_INERTIA_FACTORS = (0.8, 1.0, 1.4)  # what matters most is unknown, so the regression gets to weigh three guesses
_LEAD_MS = 30  # for the gyro's filter to settle, and the selector to choose
_THROW_TIMEOUT_MS = 5000
_AXIS_OFFSET_RAD_S = 1e-9  # gives a drone that does not spin an axis all the same
_STAND_IN_LAW = "tau_2"
# These govern the throw and the landing. A model is not really thrown, so it keeps their initial values.
PROCEDURE_SETTINGS = frozenset(
    ("rehearsal", "throwWait", "launchSpeed", "armReach", "clearTime", "recoverTime", "hoverTime", "descentSpeed")
)
_UPRIGHT_THROW = Throw(6.0, quat.IDENTITY, np.array([0, 0, 1e-3]), 0.65, np.zeros(2))

# For each group's label, the stabilization times that its law takes on each of the model drones.
_Predictions = dict[str, Prediction]


class _Model(NamedTuple):
    """A condition, and the drone on which it is replayed."""

    law: Law
    vehicle: Vehicle
    settings: dict[str, float]


def model_vehicle(simulation: str, settings: Mapping[str, float]) -> Vehicle:
    """Return the drone on which to replay throws. An idealised virtual drone is its own model."""
    if simulation in IDEALISED:
        return shipped_vehicle(simulation)
    return nominal_vehicle(settings)


def _world_before_rotors_start(vehicle: Vehicle, settings: Mapping[str, float], libraries: Sequence[Path]) -> World:
    """Return a drone in free fall, `_LEAD_MS` before its rotors start."""
    world = armed_world(vehicle, settings, np.random.default_rng(0), libraries)
    world.throw(_UPRIGHT_THROW)
    ahead = world.copy_with({})
    ahead.run_until(Phase.RECOVERING, _THROW_TIMEOUT_MS)
    if ahead.phase != Phase.RECOVERING:
        raise GroundstationError("the model's rotors do not start with these settings")
    world.run(ahead.c.time_ms - world.c.time_ms - _LEAD_MS)
    return world


def _impose_rotation(world: World, start: Start, before_ms: int) -> None:
    """Give the body and the estimator the attitude and rates that lead to `start` after `before_ms`."""
    before_s = before_ms / 1000
    angle_rad = -before_s * quat.length(start.rate_rad_s)
    turn_back = quat.from_axis_angle(start.rate_rad_s + _AXIS_OFFSET_RAD_S, angle_rad)
    q = quat.product(start.q, turn_back).tolist()
    rate_rad_s = start.rate_rad_s.tolist()

    body = world.c.body.state
    body.q = q
    body.rate_rad_s = rate_rad_s

    estimate = world.c.core.estimator.motion
    estimate.q = [q[0], q[1:]]  # the core keeps the scalar and the vector apart
    estimate.rate_rad_s = rate_rad_s


def _stabilization_time_s(falling: World, start: Start) -> float:
    """Return the time in which a copy of this falling drone stabilizes from the measured start."""
    world = falling.copy_with({})
    _impose_rotation(world, start, _LEAD_MS)
    world.run(_LEAD_MS - 1)
    _impose_rotation(world, start, 1)
    world.run_until(Phase.RECOVERING, _LEAD_MS)

    world.c.body.state.velocity_m_s = start.velocity_m_s.tolist()
    world.c.core.estimator.climb_m_s = start.velocity_m_s[2]
    world.run_until(Phase.HOVERING, round(1000 * _MAX_PREDICTION_S))

    stabilization_s = world.c.core.recorder.header.stabilization_s
    has_stabilized = stabilization_s >= 0
    return float(stabilization_s) if has_stabilized else _MAX_PREDICTION_S


def predict(
    libraries: Sequence[Path], vehicle: Vehicle, settings: Mapping[str, float], starts: Sequence[Start]
) -> Iterator[list[float]]:
    """Yield, for each start, the stabilization times of model drones from nimble to sluggish."""
    falling_drones = []
    for factor in _INERTIA_FACTORS:
        variant = vehicle.changed(inertia_scale=factor * vehicle.middle("inertia_scale"))
        falling_drones.append(_world_before_rotors_start(variant, settings, libraries))

    def times_from_start_s(index: int) -> list[float]:
        return [_stabilization_time_s(falling, starts[index]) for falling in falling_drones]

    return on_all_cores(times_from_start_s, range(len(starts)))


def _law_of(trial: Trial) -> Law:
    """Return the law that flew this trial. A lab's own is read from the campaign's copy."""
    if trial.law_source:
        campaign_folder = trial.folder.parents[1]
        return read_law(campaign_folder / "laws" / trial.law_source / trial.law)
    return our_law(trial.law)


def _settings_of(trial: Trial, law: Law) -> dict[str, float]:
    """Return the settings with which to replay a trial's condition."""
    shared = {}
    for name, setting in SETTINGS.items():
        if name in trial.settings and name not in PROCEDURE_SETTINGS:
            shared[name] = parse_setting(setting, str(trial.settings[name]))
        else:
            shared[name] = setting.initial
    return Condition(trial.name, law, trial.shape, trial.law_settings).on_wire(shared)


def _may_run(trial: Trial, runs_own_laws: bool) -> bool:
    """Return whether this trial's law is one of ours, or a lab's own that the user has allowed to run."""
    if trial.law in (*LAWS, SHAPE_LAW):
        return True
    return bool(trial.law_source) and runs_own_laws


def _models(groups: Sequence[Group], runs_own_laws: bool) -> dict[str, _Model]:
    """Return a model for each group whose law may run, by its label. If none may, return one unlabelled stand-in."""
    models = {}
    for group in groups:
        trial = group.members[0].trial
        if not _may_run(trial, runs_own_laws):
            continue
        law = _law_of(trial)
        settings = _settings_of(trial, law)
        simulation = trial.vehicle if trial.simulated else ""
        models[group.label] = _Model(law, model_vehicle(simulation, settings), settings)
    if not models:
        settings = bare(_STAND_IN_LAW).on_wire(vehicle_settings("field"))
        models[""] = _Model(our_law(_STAND_IN_LAW), nominal_vehicle(settings), settings)
    return models


def _predict_trials(groups: Sequence[Group], models: Mapping[str, _Model]) -> dict[Path, _Predictions]:
    """Return the predictions for each trial whose start is known, by the trial's folder."""
    starts: dict[Path, Start] = {}
    for group in groups:
        for member in group.members:
            if member.start:
                starts[member.trial.folder] = member.start

    predictions: dict[Path, _Predictions] = {folder: {} for folder in starts}
    for label, model in models.items():
        results = run_with_law(model.law, model.settings, predict, model.vehicle, model.settings, list(starts.values()))
        for folder, times_s in zip(starts, results, strict=True):
            predictions[folder][label] = dict.fromkeys(Metric, times_s)
    return predictions


def _predicted_group(group: Group, predictions: Mapping[Path, _Predictions]) -> Group:
    members = [replace(member, predicted_s=predictions.get(member.trial.folder, {})) for member in group.members]
    return replace(group, members=tuple(members))


def _replay(study: Study, groups: Sequence[Group], runs_own_laws: bool) -> Study:
    """Return the study with predictions for the trials of these groups."""
    native()  # fails here, before any other work, if there is no simulator
    models = _models(groups, runs_own_laws)
    predictions = _predict_trials(groups, models)

    note = ""
    if not_run := [group.label for group in groups if group.label not in models]:
        note = f"The replays stand other laws in for {', '.join(not_run)}, whose C runs only with --run-own-laws."
    all_groups = tuple(_predicted_group(group, predictions) for group in study.groups)
    return replace(study, groups=all_groups, adjustment=Adjustment(ModelKind.GENERIC, notes=(note,) if note else ()))


def with_predictions(
    study: Study,
    runs_own_laws: bool = False,
    vehicle: Vehicle | None = None,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Study:
    """Return the study with each trial's predicted times, and a note on whatever could not be replayed.

    A campaign may be someone else's, so its C is run only if `runs_own_laws` asks for that.
    """
    groups = [group for group in study.groups if group.recoveries and not group.is_imported]
    if not groups:
        note = ""
        if any(group.is_imported for group in study.groups):
            note = "Imported logs are not replayed: they lack the state at the rotors' start."
        return replace(study, adjustment=Adjustment(notes=(note,) if note else ()))
    try:
        return _replay(study, groups, runs_own_laws)
    except NoCompilerError:
        return replace(
            study,
            adjustment=Adjustment(notes=("The throws are not replayed, as there is no simulator or C compiler here.",)),
        )
    except GroundstationError as error:
        return replace(study, adjustment=Adjustment(notes=(f"The throws are not replayed: {str(error).rstrip('.')}.",)))
