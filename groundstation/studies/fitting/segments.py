"""The stretches of flight that a fit learns from: a campaign's throws, or another tool's log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.analysis.samples import floats, read_samples
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.sample_file import ACCELERATIONS, MOTORS, QUATERNION, RATES
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.limits import MASSES_KG
from groundstation.onboard.binding import native
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S, SAMPLE_PERIOD_S
from groundstation.readers.motors import MotorLog, read_motor_log

_SHORTEST_S, _LONGEST_S = 0.8, 2.5
_BEFORE_THE_END_S = 0.3  # whatever ended a flight had begun by then
_LONGEST_GAP_S = 0.035
_MOST_FALL_M = 1.8  # the rotors start about 2.8 m up
_MOST_PIECES = 40
_AIRBORNE_G, _CLEAR_OF_THE_GROUND_S = (0.5, 2.0), 0.7
_LEAST_AIRBORNE_DUTY = 0.35
_STANDARD_THRUST_N = SETTINGS["maxThrust"].initial


@dataclass(frozen=True)
class Segment:
    """Rates, accelerations and attitudes are at 100 Hz from its start."""

    name: str
    command_time_s: Floats
    command_n: Floats
    rate_rad_s: Floats
    acc_g: Floats  # NaN where it was not recorded
    q: Floats | None = None  # a throw's. A throw begins with the rotors at rest
    climb_m_s: float = 0.0  # at the start, roughly

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.rate_rad_s), dtype=np.float64) * SAMPLE_PERIOD_S


@dataclass(frozen=True)
class FlightData:
    pieces: list[Segment]
    mass_kg: float
    full_thrust_n: float
    simulated: bool
    notes: list[str]


def _resampled(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    return np.column_stack([np.interp(at_s, time_s, column) for column in values.T])


def _grid_s(duration_s: float) -> Floats:
    return np.arange(round(duration_s / SAMPLE_PERIOD_S) + 1, dtype=np.float64) * SAMPLE_PERIOD_S


def _throw_piece(trial: Trial, name: str) -> Segment | None:
    """From the rotors' start, for as long as it is surely in free air and wholly recorded."""
    samples = read_samples(trial.samples_path)
    samples = samples[samples["phase"].isin(("recovering", "hovering", "descending"))]
    time_s, rate_rad_s, shares = floats(samples, "t_s"), floats(samples, RATES), floats(samples, MOTORS)
    height_m, q = floats(samples, "height_m"), floats(samples, QUATERNION)
    if len(samples) == 0 or time_s[0] != 0 or trial.thrust_limit_n is None:
        return None
    is_sound = (
        (time_s <= min(_LONGEST_S, time_s[-1] - _BEFORE_THE_END_S))
        & (np.diff(time_s, prepend=0) < _LONGEST_GAP_S)
        & (height_m > height_m[0] - _MOST_FALL_M)
        & (np.abs(rate_rad_s) < GYRO_LIMIT_RAD_S).all(axis=1)
        & ((shares >= 0) & (shares <= 1)).all(axis=1)
        & (np.abs(quat.length(q) - 1) < 0.01)
    )
    end = int(np.argmin(is_sound))
    if end == 0 or time_s[end - 1] < _SHORTEST_S:
        return None
    at_s = _grid_s(time_s[end - 1])
    return Segment(
        name,
        time_s[:end],
        shares[:end] * trial.thrust_limit_n,
        _resampled(time_s, rate_rad_s, at_s),
        _resampled(time_s, floats(samples, ACCELERATIONS), at_s),
        quat.unit(_resampled(time_s, q, at_s)),
        float(np.interp(0.1, time_s, height_m) - height_m[0]) / 0.1,
    )


def _one_of(values: set[object], kind: str) -> None:
    if len(values) > 1:
        raise InputError(f"These flights differ in {kind}, so they are not of one drone. Fit each by itself.")


def _from_campaigns(folders: Sequence[Path], mass_kg: float | None) -> FlightData:
    pieces, trials, passed_over = [], [], []
    for folder in folders:
        for trial in read_campaign(folder).trials:
            if trial.theta0_deg is None or trial.is_rehearsal or trial.excluded or trial.imported_from:
                continue
            name = f"{folder.resolve().name[:16]}, " * (len(folders) > 1) + f"trial {trial.number}"
            if trial.settings and (piece := _throw_piece(trial, name)):
                pieces.append(piece)
                trials.append(trial)
            else:
                passed_over.append(name)
    _one_of({trial.serial for trial in trials if trial.serial}, "serial number")
    _one_of({trial.simulated and trial.vehicle.split(",")[0] for trial in trials}, "the simulated vehicle")
    _one_of({(trial.settings.get("mass"), trial.thrust_limit_n) for trial in trials}, "mass or thrust limit")
    notes = [
        f"Not used, for lack of {_SHORTEST_S:g} s of unbroken flight in free air: {'; '.join(passed_over)}."
    ] * bool(passed_over)
    if not trials:
        return FlightData([], math.nan, math.nan, False, notes)
    latest = trials[-1]
    if mass_kg is None:
        mass_kg = float(latest.settings["mass"])
        notes.append(f"The mass, {1000 * mass_kg:g} g, is the preset's. Flight shows only thrust over mass.")
    return FlightData(pieces, mass_kg, latest.thrust_limit_n or _STANDARD_THRUST_N, latest.simulated, notes)


def _airborne_spans_s(log: MotorLog) -> list[tuple[float, float]]:
    size_g = np.nan_to_num(quat.length(log.acc_g), nan=1.0)
    is_flying = (log.duty.mean(axis=1) > _LEAST_AIRBORNE_DUTY) & (size_g > _AIRBORNE_G[0]) & (size_g < _AIRBORNE_G[1])
    is_flying &= np.diff(log.time_s, prepend=log.time_s[0]) < _LONGEST_GAP_S
    edges = np.flatnonzero(np.diff(is_flying, prepend=False, append=False)).reshape(-1, 2)
    return [(log.time_s[a] + _CLEAR_OF_THE_GROUND_S, log.time_s[b - 1] - _CLEAR_OF_THE_GROUND_S) for a, b in edges]


def _log_pieces(log: MotorLog) -> list[Segment]:
    volts = log.duty * log.battery_v[:, None]
    command_n = _STANDARD_THRUST_N * np.maximum(np.vectorize(native().lib.power_thrust_share)(volts), 0)
    pieces = []
    for first_s, last_s in _airborne_spans_s(log):
        for start_s in np.arange(first_s, last_s - _LONGEST_S, _LONGEST_S):
            time_s, at_s = log.time_s - start_s, _grid_s(_LONGEST_S)
            near = np.abs(time_s - _LONGEST_S / 2) < _LONGEST_S / 2 + _LONGEST_GAP_S
            rate_rad_s, acc_g = (_resampled(time_s, values, at_s) for values in (log.rate_rad_s, log.acc_g))
            pieces.append(
                Segment(f"{log.path.stem[:16]}, from {start_s:.1f} s", time_s[near], command_n[near], rate_rad_s, acc_g)
            )
    return pieces


def _from_logs(paths: Sequence[Path], mass_kg: float | None) -> FlightData:
    logs = [read_motor_log(path) for path in paths]
    if mass_kg is None:
        raise InputError("A log does not say what the drone weighed. Give its mass, such as --mass 0.032.")
    notes = list(dict.fromkeys(note for log in logs for note in log.notes))
    notes += ["The logs were taken to be of one drone."] * (len(logs) > 1)
    return FlightData([piece for log in logs for piece in _log_pieces(log)], mass_kg, _STANDARD_THRUST_N, False, notes)


def gather(sources: Sequence[Path], mass_kg: float | None) -> FlightData:
    if mass_kg is not None and not MASSES_KG[0] <= mass_kg <= MASSES_KG[1]:
        raise InputError(f"The mass cannot be {mass_kg:g}. Give it in kilograms, such as 0.032.")
    sources = list({source.resolve(): source for source in sources}.values())
    if folders := [source for source in sources if source.is_dir()]:
        if len(folders) < len(sources) or not all(map(is_campaign, folders)):
            raise InputError("Give either campaigns' folders or log files, and no other folder.")
        found = _from_campaigns(folders, mass_kg)
    else:
        found = _from_logs(sources, mass_kg)
    if len(found.pieces) < 2:
        raise InputError(
            " ".join(
                [
                    "A fit needs two throws with the motors live, or 7 s of flight in a log.",
                    *found.notes,
                    "Five throws are better.",
                ]
            )
        )
    if len(found.pieces) > _MOST_PIECES:
        found.notes.append(f"{_MOST_PIECES} of the {len(found.pieces)} stretches were used, evenly spread.")
        found.pieces[:] = [found.pieces[round(at)] for at in np.linspace(0, len(found.pieces) - 1, _MOST_PIECES)]
    return found
