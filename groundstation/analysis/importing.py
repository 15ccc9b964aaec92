"""Turns other tools' logs into trials, so that they get the same statistics.

Such logs do not mark the rotors' start and have no known heading, so the tilt stands in for Θ_e.
"""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation import __version__
from groundstation.analysis.log_metrics import (
    Excursion,
    describe_log,
    find_excursion,
    first_row,
    has_flag,
    is_simulated,
    tilt_deg,
    time_origin_s,
    why_no_verdict,
    why_time_is_implausible,
)
from groundstation.analysis.metrics import score_samples
from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.sample_file import QUATERNION, RATES
from groundstation.campaign.scoring import Decision, EndingCode, Outcome
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.control import quaternions as quat
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.readers.options import ReadOptions, as_flag
from groundstation.readers.reader import FlightLog, read_log

_SPIN_HALF_WINDOW_ROWS = 2  # the spin at the peak is averaged over this many rows on each side


def import_logs(
    sources: Sequence[Path],
    law: str,
    folder: Path,
    options: ReadOptions,
    start_s: float | None,
    say: Callable[[str], None],
) -> int:
    """Add each readable log that the campaign lacks, and return how many were added.

    `sources` are files, or folders of files. `say` gets a line for each file. The campaign is created if need be.
    """
    if not law.strip():
        raise InputError("Name the law that flew these logs with --law.")
    files = _list_files(sources)
    laws = [law]
    known_digests = set()
    if is_campaign(folder):
        campaign = read_campaign(folder)
        laws = [*campaign.plan.laws, law]
        known_digests = {_stored_digest(trial) for trial in campaign.trials if trial.imported_from}
        for warning in campaign.warnings:
            say(warning)
    plan = Plan(tuple(dict.fromkeys(laws)), trials_per_law=1)

    added = 0
    repeated = 0
    writer = None
    with ExitStack() as stack:
        for file in files:
            try:
                log = read_log(file, options)
                if len(files) > 1:
                    _check_shared_angle_unit(log, options)
                _check_time(log, start_s, is_unit_confirmed=bool(options.time_unit) and len(files) == 1)
            except InputError as error:
                say(f"Skipped: {error}")
                continue

            digest = _digest(file, options)
            if digest in known_digests:
                say(f"Skipped: {file} is in the campaign already.")
                repeated += 1
                continue

            # The campaign is opened this late so that files which are not logs create none.
            if writer is None:
                config = CampaignConfig(plan, None, is_simulated(log))
                writer = stack.enter_context(CampaignWriter(folder, config, Consent.PLAN))
            if is_simulated(log) != writer.campaign.simulated:
                say(f"Skipped: {file}, because simulated and real logs cannot share a campaign.")
                continue

            warnings = describe_log(log, start_s)["warnings"]
            trial = _add_trial(writer, log, law, f"{file.name} {digest}", start_s, warnings)
            summary = f"{file.name}: trial {trial.number}, {trial.outcome}, from {log.attitude_source}."
            say(" ".join([summary, *warnings]))
            known_digests.add(digest)
            added += 1

    if added == 0 and repeated == 0:
        raise InputError("None of these files could be read as a log with an attitude, so nothing was imported.")
    return added


def _list_files(sources: Sequence[Path]) -> list[Path]:
    """Return the files that are given or lie directly in a given folder, apart from hidden ones."""
    paths = []
    for source in sources:
        if source.is_dir():
            paths.extend(sorted(source.iterdir()))
        else:
            paths.append(source)
    return [path for path in paths if not path.is_dir() and not path.name.startswith(".")]


def _check_time(log: FlightLog, start_s: float | None, *, is_unit_confirmed: bool) -> None:
    """Raise InputError if the start is outside the log, or if its unit of time is in doubt.

    Such a log stays out of the campaign, so that it can be imported again with the right unit.
    """
    excursion = find_excursion(tilt_deg(log), first_row(log, start_s))
    problem = why_time_is_implausible(log, excursion)
    if problem and not is_unit_confirmed:
        raise InputError(
            f"{log.path}: {problem} If it is right, import this file by itself with "
            f"--time-unit {log.settled.time_unit}, which keeps it as a trial that does not count."
        )


def _check_shared_angle_unit(log: FlightLog, options: ReadOptions) -> None:
    """Raise InputError if `--angle-unit` contradicts this log, and so was probably meant for another of the files."""
    if log.overridden_angle_unit and not options.attitude:
        raise InputError(
            f"{log.path} appears to be in {log.overridden_angle_unit}, but --angle-unit gives {options.angle_unit}. "
            "Import it without that option. If the option is right, also name the columns with --attitude."
        )


def _digest(file: Path, options: ReadOptions) -> str:
    """Return what identifies a log. It includes the drone's name, as one file may give a trial for each drone."""
    drone = options.drone or ""
    return "sha256:" + hashlib.sha256(file.read_bytes() + drone.encode()).hexdigest()


def _stored_digest(trial: Trial) -> str:
    """Return the digest of a trial's log. The stored form of `imported_from` is a file's name and then its digest."""
    return trial.imported_from.split()[-1]


def _add_trial(
    writer: CampaignWriter, log: FlightLog, law: str, origin: str, start_s: float | None, warnings: Sequence[str]
) -> Trial:
    """Write a log into the campaign as its next trial, and return that trial."""
    tilt = tilt_deg(log)
    excursion = find_excursion(tilt, first_row(log, start_s))
    samples = _as_samples(log, tilt, excursion, start_s)
    score = score_samples(samples)
    decision = _decide_outcome(log, tilt, excursion)

    trial_folder, number = writer.next_trial_place()
    trial = Trial(
        folder=trial_folder,
        number=number,
        law=law,
        simulated=is_simulated(log),
        vehicle="",
        outcome=decision.outcome,
        reason=decision.reason,
        reason_code=decision.code,
        finished=True,
        theta0_deg=score.theta0_deg,
        omega0_rad_s=_spin_rad_s(log, excursion.peak),
        station=__version__,
        imported_from=origin,
        assumptions=[*_how_it_was_read(log, start_s), *warnings],
        settings={"measured from": "peak" if start_s is None else "a given start"},
    )
    if decision.outcome == Outcome.RECOVERED:
        trial = replace(trial, stabilization_s=score.first_crossing_s, settling_s=score.settling_s)

    trial.folder.mkdir(parents=True, exist_ok=True)
    replace_text(trial.samples_path, samples.to_csv(index=False, float_format="%.6f", lineterminator="\n"))
    trial.save()
    writer.put(trial)
    return trial


def _as_samples(log: FlightLog, tilt: Floats, excursion: Excursion, start_s: float | None) -> pd.DataFrame:
    """Return a log as the columns of `samples.csv`."""
    # Rows before the peak are `thrown`, so that a level moment before a flip is not taken for the crossing.
    phase = np.where(np.arange(len(tilt)) < excursion.peak, "thrown", "recovering")
    return pd.DataFrame(
        {
            "t_s": log.time_s - time_origin_s(log, excursion, start_s),
            "phase": phase,
            **dict(zip(QUATERNION, log.q.T, strict=True)),
            "sigma": 1,
            "theta_e_deg": tilt,
            **dict.fromkeys(RATES, np.nan),
            "simulated": int(is_simulated(log)),
        }
    )


def _decide_outcome(log: FlightLog, tilt: Floats, excursion: Excursion) -> Decision:
    if reason := why_no_verdict(log, tilt, excursion):
        return Decision(Outcome.INTERRUPTED, EndingCode.LOG_NO_VERDICT, f"no verdict. {reason}")
    if tilt[excursion.peak] < THRESHOLD_DEG:
        return Decision(Outcome.NO_THROW, EndingCode.LOG_NEVER_TILTED, "the tilt never reached 15°")
    if has_flag(log, "taken_over"):
        return Decision(Outcome.FAILED, EndingCode.LOG_TAKEN_OVER, "the landing controller took over")
    if excursion.settled is None:
        return Decision(Outcome.FAILED, EndingCode.LOG_ENDS_TILTED, "the tilt ends above 15°")
    return Decision(Outcome.RECOVERED, EndingCode.NONE, "")


def _spin_rad_s(log: FlightLog, row: int) -> float | None:
    """Return the angular speed around a row, from the attitude. It is unknown without a heading."""
    nearby = slice(max(row - _SPIN_HALF_WINDOW_ROWS, 0), row + _SPIN_HALF_WINDOW_ROWS + 1)
    span_s = np.ptp(log.time_s[nearby])
    if log.has_heading and span_s > 0:
        return float(quat.turns_rad(log.q[nearby]).sum() / span_s)
    return None


def _how_it_was_read(log: FlightLog, start_s: float | None) -> list[str]:
    """Return sentences that suffice to read the file again in the same way."""
    options = {**asdict(log.settled), "start": start_s}
    flags = [as_flag(option, str(value)) for option, value in options.items() if value is not None]
    return [f"Attitude from {log.attitude_source}; time from {log.time_source}.", f"Read as with: {' '.join(flags)}"]
