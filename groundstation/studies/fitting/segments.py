"""Gathers the segments of flight that a fit learns from: a campaign's throws or hops, or parts of other logs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.analysis.hop import HopFinding
from groundstation.analysis.samples import floats, read_samples
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.hops import Hop, hop_folders, load_hop
from groundstation.campaign.sample_file import ACCELERATIONS, MOTORS, QUATERNION, RATES
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.onboard.binding import native
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S, SAMPLE_PERIOD_S, Phase
from groundstation.readers.motors import MotorLog, read_motor_log

_MIN_SEGMENTS = 2  # one to fit, and one to validate on
_MAX_SEGMENTS = 40
_MIN_DURATION_S = 0.8
_MAX_DURATION_S = 2.5
_MAX_GAP_S = 0.035
_SOURCE_NAME_CHARACTERS = 16  # that fit in a figure's label
_STANDARD_THRUST_N = SETTINGS["maxThrust"].initial

# For throws.
_FLYING_PHASES = [phase.stored_name for phase in Phase if phase.is_flying]
_END_MARGIN_S = 0.3  # whatever ended a flight had begun by then
_MAX_FALL_M = 1.8  # the rotors start about 2.8 m up
_QUATERNION_NORM_TOLERANCE = 0.01
_CLIMB_WINDOW_S = 0.1

# For hops.
_SEGMENTS_PER_HOP = 2  # so that even one hop has a part to validate on

# For logs.
_MIN_AIRBORNE_G = 0.5
_MAX_AIRBORNE_G = 2.0
_MIN_AIRBORNE_DUTY = 0.35
_GROUND_MARGIN_S = 0.7  # after the take-off, and before the landing


@dataclass(frozen=True)
class Segment:
    """An unbroken part of a flight. Its rates, accelerations and attitudes are at 100 Hz from its start."""

    name: str
    command_time_s: Floats
    command_n: Floats  # a column for each motor
    rate_rad_s: Floats
    acc_g: Floats  # NaN where it was not recorded
    q: Floats | None = None  # known only for a throw
    climb_m_s: float = 0.0  # at the start, roughly

    @property
    def is_throw(self) -> bool:
        """Whether this is a throw, which begins with the rotors at rest, and not a part of a hop or a log."""
        return self.q is not None

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.rate_rad_s), dtype=np.float64) * SAMPLE_PERIOD_S


@dataclass(frozen=True)
class FlightData:
    """The segments of one drone's flights, with what is known of it and what the user should be told."""

    segments: list[Segment]
    mass_kg: float
    full_thrust_n: float
    simulated: bool
    notes: list[str]

    @property
    def is_from_throws(self) -> bool:
        """Whether the segments are throws. Throws, hops and logs are never mixed."""
        return self.segments[0].is_throw


def _resample(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    return np.column_stack([np.interp(at_s, time_s, column) for column in values.T])


def _sample_times_s(duration_s: float) -> Floats:
    return np.arange(round(duration_s / SAMPLE_PERIOD_S) + 1, dtype=np.float64) * SAMPLE_PERIOD_S


def segment_of_trial(trial: Trial, name: str, max_duration_s: float = _MAX_DURATION_S) -> Segment | None:
    """Return what `segment_of_samples` makes of a trial, or None if the trial does not record its settings."""
    if not trial.settings or trial.thrust_limit_n is None:
        return None
    return segment_of_samples(read_samples(trial.samples_path), trial.thrust_limit_n, name, max_duration_s)


def segment_of_samples(
    samples: pd.DataFrame, thrust_limit_n: float, name: str, max_duration_s: float
) -> Segment | None:
    """Return a throw from the rotors' start, for as long as it is surely in free air and wholly recorded.

    Returns None if that is too short.
    """
    samples = samples[samples["phase"].isin(_FLYING_PHASES)]
    time_s = floats(samples, "t_s")
    if len(samples) == 0 or time_s[0] != 0:
        return None

    rate_rad_s = floats(samples, RATES)
    motor_duties = floats(samples, MOTORS)
    height_m = floats(samples, "height_m")
    q = floats(samples, QUATERNION)
    is_usable = (
        (time_s <= min(max_duration_s, time_s[-1] - _END_MARGIN_S))
        & (np.diff(time_s, prepend=0) < _MAX_GAP_S)
        & (height_m > height_m[0] - _MAX_FALL_M)
        & (np.abs(rate_rad_s) < GYRO_LIMIT_RAD_S).all(axis=1)
        & ((motor_duties >= 0) & (motor_duties <= 1)).all(axis=1)
        & (np.abs(quat.length(q) - 1) < _QUATERNION_NORM_TOLERANCE)
    )
    first_unusable = int(np.argmin(is_usable))
    if first_unusable == 0:
        return None
    duration_s = time_s[first_unusable - 1]
    if duration_s < _MIN_DURATION_S:
        return None

    at_s = _sample_times_s(duration_s)
    early_climb_m = float(np.interp(_CLIMB_WINDOW_S, time_s, height_m) - height_m[0])
    return Segment(
        name=name,
        command_time_s=time_s[:first_unusable],
        command_n=motor_duties[:first_unusable] * thrust_limit_n,
        rate_rad_s=_resample(time_s, rate_rad_s, at_s),
        acc_g=_resample(time_s, floats(samples, ACCELERATIONS), at_s),
        q=quat.unit(_resample(time_s, q, at_s)),
        climb_m_s=early_climb_m / _CLIMB_WINDOW_S,
    )


def is_powered_throw(trial: Trial) -> bool:
    """Return whether the rotors started with the motors live, in a throw of ours that has not been excluded."""
    rotors_started = trial.theta0_deg is not None
    return rotors_started and not (trial.is_rehearsal or trial.excluded or trial.imported_from)


def _simulated_vehicle_name(trial: Trial | Hop) -> str | None:
    """Return the name of the vehicle that a trial simulated, or None for a real drone."""
    if not trial.simulated:
        return None
    name, _, _wind = trial.vehicle.partition(",")  # a trial stores both in one field, as `Vehicle.label` joins them
    return name


def _mass_and_thrust_limit(flight: Trial | Hop) -> tuple[object, float | None]:
    if isinstance(flight, Hop):
        return flight.mass_kg, flight.thrust_limit_n
    return flight.settings.get("mass"), flight.thrust_limit_n


def differing_property(trials: Sequence[Trial | Hop]) -> str | None:
    """Return the name of a property that shows these trials to be of several drones, or None if they may be of one."""
    values_by_property: dict[str, list[object]] = {
        "serial number": [trial.serial for trial in trials if trial.serial],
        "the simulated vehicle": [_simulated_vehicle_name(trial) for trial in trials],
        "mass or thrust limit": [_mass_and_thrust_limit(trial) for trial in trials],
    }
    for description, values in values_by_property.items():
        if len(set(values)) > 1:
            return description
    return None


def _check_one_drone(flights: Sequence[Trial | Hop]) -> None:
    if difference := differing_property(flights):
        raise InputError(f"These flights differ in {difference}, so they are not of one drone. Fit each by itself.")


def _name_among(folders: Sequence[Path], folder: Path, name: str) -> str:
    """Return a flight's name, with its campaign's if there are several."""
    if len(folders) > 1:
        return f"{folder.resolve().name[:_SOURCE_NAME_CHARACTERS]}, {name}"
    return name


def _preset_mass_note(mass_kg: float) -> str:
    return f"The mass, {1000 * mass_kg:g} g, is the preset's. Flight shows only thrust over mass."


def _read_throws(folders: Sequence[Path], mass_kg: float | None) -> FlightData:
    segments = []
    used_trials = []
    unused_names = []
    for folder in folders:
        for trial in read_campaign(folder).trials:
            if not is_powered_throw(trial):
                continue
            name = _name_among(folders, folder, f"trial {trial.number}")
            if segment := segment_of_trial(trial, name):
                segments.append(segment)
                used_trials.append(trial)
            else:
                unused_names.append(name)
    _check_one_drone(used_trials)

    notes = []
    if unused_names:
        notes.append(
            f"Not used, for lack of {_MIN_DURATION_S:g} s of unbroken flight in free air: {'; '.join(unused_names)}."
        )
    if not used_trials:
        return FlightData([], mass_kg=math.nan, full_thrust_n=math.nan, simulated=False, notes=notes)

    latest = used_trials[-1]
    if mass_kg is None:
        mass_kg = float(latest.settings["mass"])
        notes.append(_preset_mass_note(mass_kg))
    full_thrust_n = latest.thrust_limit_n or _STANDARD_THRUST_N
    return FlightData(segments, mass_kg, full_thrust_n, latest.simulated, notes)


def _segments_of_hop(hop: Hop, name: str) -> list[Segment]:
    """Cut a hop's doublets into segments. They begin well above the ground, and end before the descent."""
    samples = read_samples(hop.samples_path)
    doublets = samples[samples["phase"] == Phase.DOUBLETS.stored_name]
    segments = []
    for rows in np.array_split(np.arange(len(doublets)), _SEGMENTS_PER_HOP):
        part = doublets.iloc[rows]
        recorded_s = floats(part, "t_s")
        if len(part) < _MIN_DURATION_S / SAMPLE_PERIOD_S or np.diff(recorded_s).max() > _MAX_GAP_S:
            continue
        if not np.isfinite(floats(part, (*MOTORS, *RATES))).all():
            continue
        time_s = recorded_s - recorded_s[0]
        at_s = _sample_times_s(time_s[-1])
        segment = Segment(
            name=f"{name}, from {recorded_s[0]:.1f} s",
            command_time_s=time_s,
            command_n=floats(part, MOTORS) * hop.thrust_limit_n,
            rate_rad_s=_resample(time_s, floats(part, RATES), at_s),
            acc_g=_resample(time_s, floats(part, ACCELERATIONS), at_s),
        )
        segments.append(segment)
    return segments


def _read_hops(folders: Sequence[Path], mass_kg: float | None) -> FlightData:
    """Read the hops that passed. The drone of any other may have been mended since."""
    segments = []
    used_hops = []
    unused_names = []
    for folder in folders:
        for hop_folder in hop_folders(folder):
            hop = load_hop(hop_folder)
            name = _name_among(folders, folder, f"hop {hop.number}")
            if hop.finding == HopFinding.PASSED and (found := _segments_of_hop(hop, name)):
                segments.extend(found)
                used_hops.append(hop)
            else:
                unused_names.append(name)
    _check_one_drone(used_hops)

    notes = []
    if unused_names:
        notes.append(f"These hops were not used, as they did not pass or lack samples: {'; '.join(unused_names)}.")
    if not used_hops:
        return FlightData([], mass_kg=math.nan, full_thrust_n=math.nan, simulated=False, notes=notes)

    latest = used_hops[-1]
    if mass_kg is None:
        mass_kg = latest.mass_kg
        notes.append(_preset_mass_note(mass_kg))
    notes.append(f"Only the doublets of the hops were used, which are clear of the ground. Hops: {len(used_hops)}.")
    return FlightData(segments, mass_kg, latest.thrust_limit_n, latest.simulated, notes)


def _read_campaigns(folders: Sequence[Path], mass_kg: float | None) -> FlightData:
    """Read the throws, which show much more of the drone, or the hops if there are too few throws."""
    throws = _read_throws(folders, mass_kg)
    if len(throws.segments) >= _MIN_SEGMENTS:
        return throws
    hops = _read_hops(folders, mass_kg)
    if len(hops.segments) >= _MIN_SEGMENTS:
        return hops
    return replace(throws, notes=[*throws.notes, *hops.notes])


def _airborne_spans_s(log: MotorLog) -> list[tuple[float, float]]:
    """Return the first and last time of each unbroken span in which the drone is clear of the ground."""
    acceleration_g = np.nan_to_num(quat.length(log.acc_g), nan=1.0)
    is_flying = (
        (log.duty.mean(axis=1) > _MIN_AIRBORNE_DUTY)
        & (acceleration_g > _MIN_AIRBORNE_G)
        & (acceleration_g < _MAX_AIRBORNE_G)
        & (np.diff(log.time_s, prepend=log.time_s[0]) < _MAX_GAP_S)
    )
    changes = np.flatnonzero(np.diff(is_flying, prepend=False, append=False))
    spans_s = []
    for start, stop in changes.reshape(-1, 2):
        spans_s.append((log.time_s[start] + _GROUND_MARGIN_S, log.time_s[stop - 1] - _GROUND_MARGIN_S))
    return spans_s


def _commanded_thrust_n(log: MotorLog) -> Floats:
    """Return each motor's thrust by the firmware's own curve of thrust against voltage."""
    motor_v = log.duty * log.battery_v[:, None]
    thrust_share = np.vectorize(native().lib.power_thrust_share)(motor_v)
    return np.asarray(_STANDARD_THRUST_N * np.maximum(thrust_share, 0))


def _segments_of_log(log: MotorLog) -> list[Segment]:
    """Cut the airborne parts of a log into segments of equal length."""
    command_n = _commanded_thrust_n(log)
    at_s = _sample_times_s(_MAX_DURATION_S)
    half_duration_s = _MAX_DURATION_S / 2
    segments = []
    for first_s, last_s in _airborne_spans_s(log):
        for start_s in np.arange(first_s, last_s - _MAX_DURATION_S, _MAX_DURATION_S):
            time_s = log.time_s - start_s
            is_near = np.abs(time_s - half_duration_s) < half_duration_s + _MAX_GAP_S
            segment = Segment(
                name=f"{log.path.stem[:_SOURCE_NAME_CHARACTERS]}, from {start_s:.1f} s",
                command_time_s=time_s[is_near],
                command_n=command_n[is_near],
                rate_rad_s=_resample(time_s, log.rate_rad_s, at_s),
                acc_g=_resample(time_s, log.acc_g, at_s),
            )
            segments.append(segment)
    return segments


def _read_logs(paths: Sequence[Path], mass_kg: float | None) -> FlightData:
    logs = [read_motor_log(path) for path in paths]
    if mass_kg is None:
        raise InputError("A log does not say what the drone weighed. Give its mass, such as --mass 0.032.")
    segments = []
    notes = []
    for log in logs:
        segments.extend(_segments_of_log(log))
        notes.extend(log.notes)
    notes = list(dict.fromkeys(notes))  # each only once
    if len(logs) > 1:
        notes.append("The logs were taken to be of one drone.")
    return FlightData(segments, mass_kg, _STANDARD_THRUST_N, simulated=False, notes=notes)


def _read_sources(sources: Sequence[Path], mass_kg: float | None) -> FlightData:
    """Read campaigns or logs, each only once however often it is named."""
    sources = list({source.resolve(): source for source in sources}.values())
    if not any(source.is_dir() for source in sources):
        return _read_logs(sources, mass_kg)
    if all(source.is_dir() and is_campaign(source) for source in sources):
        return _read_campaigns(sources, mass_kg)
    raise InputError("Give either campaigns' folders or log files, and no other folder.")


def _check_mass(mass_kg: float) -> None:
    """Refuse a mass that the onboard module could not be told."""
    setting = SETTINGS["mass"]
    if not setting.lowest <= mass_kg <= setting.highest:
        raise InputError(f"The mass cannot be {mass_kg:g}. Give it in kilograms, such as 0.032.")


def _thin_out(data: FlightData) -> FlightData:
    """Return the data with `_MAX_SEGMENTS` of its segments, evenly spread."""
    positions = np.linspace(0, len(data.segments) - 1, _MAX_SEGMENTS)
    segments = [data.segments[round(position)] for position in positions]
    note = f"{_MAX_SEGMENTS} of the {len(data.segments)} stretches were used, evenly spread."
    return replace(data, segments=segments, notes=[*data.notes, note])


def gather(sources: Sequence[Path], mass_kg: float | None) -> FlightData:
    """Return the flight data in these campaigns or logs. The mass defaults to that of the campaigns' preset."""
    if mass_kg is not None:
        _check_mass(mass_kg)
    data = _read_sources(sources, mass_kg)
    if len(data.segments) < _MIN_SEGMENTS:
        sentences = [
            "A fit needs two throws with the motors live, a hop that passed, or 7 s of flight in a log.",
            *data.notes,
            "Five throws are better.",
        ]
        raise InputError(" ".join(sentences))
    if len(data.segments) > _MAX_SEGMENTS:
        return _thin_out(data)
    return data
