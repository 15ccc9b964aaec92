"""Flies a model from each trial's measured start, under every condition.

A prediction depends on the throw alone, and not on the law that really flew it. So a wrong model costs precision, and
adds no bias.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundstation.analysis.metrics import Start
from groundstation.analysis.study import Group, Study
from groundstation.campaign.conditions import Condition, bare
from groundstation.campaign.presets import vehicle_settings
from groundstation.campaign.settings import parse_setting
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.errors import GroundstationError, NoCompilerError
from groundstation.onboard.binding import native
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import Throw
from groundstation.sim.vehicle import IDEALISED, KEYS, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World, armed_world
from groundstation.studies.throws import on_all_cores, run_with_law

_LONGEST_S = 1.5  # a model that takes longer has most likely gone its own way
_INERTIAS = (0.8, 1.0, 1.4)  # what matters most is unknown, so the regression gets to weigh three guesses
_LEAD_MS = 30  # for the gyro's filter to settle, and the selector to choose
_LONGEST_THROW_MS = 5000
_STAND_IN = "tau_2"
_UPRIGHT_THROW = Throw(6.0, quat.IDENTITY, np.array([0, 0, 1e-3]), 0.65, np.zeros(2))


def model_vehicle(simulation: str, settings: Mapping[str, float]) -> Vehicle:
    """The middle of `field`, as the module was told of it. An idealised virtual drone is its own model."""
    if simulation in IDEALISED:
        return shipped_vehicle(simulation)
    field = shipped_vehicle("field")
    return field.changed(**{key: field.middles(key) for key in KEYS}).changed(
        mass_kg=settings["mass"],
        arm_m=settings["armLength"],
        full_thrust_n=settings["maxThrust"],
        yaw_lever_m=settings["yawLever"],
        inertia_scale=settings["jxx"] / field.middles("inertia_kg_m2")[0],
        rotor_lag_s=settings["rotorLag"],
        tilt_trim=0,
    )


def _nearly_started(vehicle: Vehicle, settings: Mapping[str, float], libraries: Sequence[Path]) -> World:
    """In free fall, `_LEAD_MS` before its rotors start."""
    world = armed_world(vehicle, settings, np.random.default_rng(0), libraries)
    world.throw(_UPRIGHT_THROW)
    ahead = world.copy_with({})
    if not ahead.run_until(Phase.RECOVERING, _LONGEST_THROW_MS) or ahead.phase != Phase.RECOVERING:
        raise GroundstationError("the model's rotors do not start with these settings")
    world.run(ahead.c.time_ms - world.c.time_ms - _LEAD_MS)
    return world


def _put(world: World, start: Start, before_s: float) -> None:
    turned = quat.from_axis_angle(start.rate_rad_s + 1e-9, -before_s * quat.length(start.rate_rad_s))
    q, rate_rad_s = quat.product(start.q, turned).tolist(), start.rate_rad_s.tolist()
    state, motion = world.c.body.state, world.c.core.estimator.motion
    state.q, state.rate_rad_s = q, rate_rad_s
    motion.q, motion.rate_rad_s = [q[0], q[1:]], rate_rad_s


def _predicted_s(falling: World, start: Start) -> float:
    world = falling.copy_with({})
    _put(world, start, _LEAD_MS / 1000)
    world.run(_LEAD_MS - 1)
    _put(world, start, 0.001)
    world.run_until(Phase.RECOVERING, _LEAD_MS)
    world.c.body.state.velocity_m_s = start.velocity_m_s.tolist()
    world.c.core.estimator.climb_m_s = start.velocity_m_s[2]
    world.run_until(Phase.HOVERING, round(1000 * _LONGEST_S))
    crossed_s = world.c.core.recorder.header.stabilization_s
    return float(crossed_s) if crossed_s >= 0 else _LONGEST_S


def predict(
    libraries: Sequence[Path], vehicle: Vehicle, settings: Mapping[str, float], starts: Sequence[Start]
) -> Iterator[list[float]]:
    """The stabilization times from each start, of drones from nimble to sluggish."""
    models = [vehicle.changed(inertia_scale=times * vehicle.middle("inertia_scale")) for times in _INERTIAS]
    falling = [_nearly_started(model, settings, libraries) for model in models]
    return on_all_cores(lambda place: [_predicted_s(each, starts[place]) for each in falling], range(len(starts)))


def _law_of(trial: Trial) -> Law:
    if trial.law_source:
        return read_law(trial.folder.parents[1] / "laws" / trial.law_source / trial.law)
    return our_law(trial.law)


def _settings_of(trial: Trial, law: Law) -> dict[str, float]:
    """Those of the throw's detection are left as they come, since the model is not really thrown."""
    told = {
        name: value for name, value in trial.settings.items() if name in SETTINGS and SETTINGS[name].section != "Flight"
    }
    shared = {name: setting.initial for name, setting in SETTINGS.items()}
    shared |= {name: parse_setting(SETTINGS[name], str(value)) for name, value in told.items()}
    return Condition(trial.name, law, trial.shape, trial.law_settings).on_wire(shared)


def _models(groups: Sequence[Group], runs_own_laws: bool) -> dict[str, tuple[Law, Vehicle, dict[str, float]]]:
    models = {}
    for group in groups:
        trial = group.members[0].trial
        if (trial.law_source and runs_own_laws) or trial.law in (*LAWS, SHAPE_LAW):
            settings = _settings_of(trial, law := _law_of(trial))
            models[group.label] = law, model_vehicle(trial.vehicle if trial.simulated else "", settings), settings
    usual = bare(_STAND_IN).on_wire(vehicle_settings("field"))
    return models or {"": (our_law(_STAND_IN), model_vehicle("", usual), usual)}


def _replayed(study: Study, groups: Sequence[Group], runs_own_laws: bool) -> Study:
    native()
    members = [member for group in groups for member in group.members if member.start]
    starts, predicted_s = [member.start for member in members], {}
    for label, (law, vehicle, settings) in _models(groups, runs_own_laws).items():
        predicted_s[label] = list(run_with_law(law, settings, predict, vehicle, settings, starts))
    by_folder = {
        member.trial.folder: {label: times_s[place] for label, times_s in predicted_s.items()}
        for place, member in enumerate(members)
    }
    regrouped = tuple(
        replace(
            group,
            members=tuple(replace(each, predicted_s=by_folder.get(each.trial.folder, {})) for each in group.members),
        )
        for group in study.groups
    )
    unflown = ", ".join(group.label for group in groups if group.label not in predicted_s)
    note = f"The replays stand other laws in for {unflown}, whose C runs only with --run-own-laws." * bool(unflown)
    return replace(study, groups=regrouped, replay_note=note)


def with_replays(study: Study, runs_own_laws: bool = False) -> Study:
    """A campaign may be someone else's, so its C is not run unasked."""
    groups = [group for group in study.groups if group.recoveries and not group.kind[1]]
    if not groups:
        is_imported = any(group.kind[1] for group in study.groups)
        return replace(
            study, replay_note="Imported logs are not replayed: they lack the state at the rotors' start." * is_imported
        )
    try:
        return _replayed(study, groups, runs_own_laws)
    except NoCompilerError:
        return replace(study, replay_note="The throws are not replayed, as there is no simulator or C compiler here.")
    except GroundstationError as error:
        return replace(study, replay_note=f"The throws are not replayed: {str(error).rstrip('.')}.")
