"""Turns other tools' logs into trials, so that they get the same statistics.

Such logs have no motors-on mark and no known heading, so the tilt stands in for Θ_e.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation import __version__
from groundstation.analysis.log_figures import (
    describe_log,
    find_excursion,
    first_row,
    has_flag,
    is_simulated,
    tilt_deg,
    why_no_verdict,
)
from groundstation.analysis.metrics import score_samples
from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.sample_file import QUATERNION, RATES
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.control import quaternions as quat
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.readers.options import ReadOptions, as_flag
from groundstation.readers.reader import FlightLog, read_log


def _as_samples(log: FlightLog, start_s: float | None) -> tuple[pd.DataFrame, Outcome, str]:
    tilt = tilt_deg(log)
    found = find_excursion(tilt, first_row(log, start_s))
    # Rows before the peak are `thrown`, so that a level moment before a flip is not taken for the crossing.
    phase = np.where(np.arange(len(tilt)) < found.peak, "thrown", "recovering")
    samples = pd.DataFrame(
        {
            "t_s": log.time_s - (log.time_s[found.peak] if start_s is None else start_s),
            "phase": phase,
            **dict(zip(QUATERNION, log.q.T, strict=True)),
            "sigma": 1,
            "theta_e_deg": tilt,
            **dict.fromkeys(RATES, np.nan),
            "simulated": int(is_simulated(log)),
        }
    )
    if why := why_no_verdict(log, tilt, found):
        return samples, Outcome.INTERRUPTED, f"no verdict. {why}"
    if tilt[found.peak] < THRESHOLD_DEG:
        return samples, Outcome.NO_THROW, "the tilt never reached 15°"
    if has_flag(log, "taken_over"):
        return samples, Outcome.FAILED, "the landing controller took over"
    return (
        (samples, Outcome.FAILED, "the tilt ends above 15°")
        if found.settled is None
        else (samples, Outcome.RECOVERED, "")
    )


def _spin_at_peak_rad_s(log: FlightLog, samples: pd.DataFrame) -> float | None:
    peak = int(np.argmax(samples["phase"] == "recovering"))
    near = slice(max(peak - 2, 0), peak + 3)
    span_s = np.ptp(log.time_s[near])
    return float(quat.turns_rad(log.q[near]).sum() / span_s) if log.has_heading and span_s > 0 else None


def _assumptions(log: FlightLog, start_s: float | None) -> list[str]:
    """Enough to read the file again in the same way."""
    settled = {**asdict(log.settled), "start": start_s}
    options = " ".join(as_flag(option, str(value)) for option, value in settled.items() if value is not None)
    sources = f"Attitude from {log.attitude_source}; time from {log.time_source}."
    return [sources, f"Read as with: {options}", *describe_log(log, start_s)["warnings"]]


def _add_trial(writer: CampaignWriter, log: FlightLog, law: str, origin: str, start_s: float | None) -> Trial:
    samples, outcome, reason = _as_samples(log, start_s)
    result = score_samples(samples)
    trial = Trial(
        *writer.next_trial_place(),
        law=law,
        simulated=is_simulated(log),
        vehicle="",
        outcome=outcome,
        reason=reason,
        finished=True,
        theta0_deg=result.theta0_deg,
        omega0_rad_s=_spin_at_peak_rad_s(log, samples),
        station=__version__,
        imported_from=origin,
        assumptions=_assumptions(log, start_s),
        settings={"measured from": "peak" if start_s is None else "a given start"},
    )
    if outcome == Outcome.RECOVERED:
        trial = replace(trial, stabilization_s=result.first_crossing_s, settling_s=result.settling_s)
    trial.folder.mkdir(parents=True, exist_ok=True)
    replace_text(trial.samples_path, samples.to_csv(index=False, float_format="%.6f", lineterminator="\n"))
    trial.save()
    writer.put(trial)
    return trial


def import_logs(
    sources: Sequence[Path],
    law: str,
    folder: Path,
    options: ReadOptions,
    start_s: float | None,
    say: Callable[[str], None],
) -> int:
    """Adds each readable log that the campaign lacks. Returns how many were added."""
    if not law.strip():
        raise InputError("Name the law that flew these logs with --law.")
    files = [file for source in sources for file in (sorted(source.iterdir()) if source.is_dir() else [source])]
    old = read_campaign(folder) if is_campaign(folder) else None
    plan = Plan(tuple(dict.fromkeys([*(old.plan.laws if old else ()), law])), trials_per_law=1)
    known = {trial.imported_from.split()[-1] for trial in (old.trials if old else ()) if trial.imported_from}
    writer, added, repeated = None, 0, 0
    try:
        for file in files:
            if file.is_dir() or file.name.startswith("."):
                continue
            try:
                log = read_log(file, options)
                first_row(log, start_s)
            except InputError as error:
                say(f"Skipped: {error}")
                continue
            drone = (options.drone or "").encode()  # one file may give a trial for each
            digest = "sha256:" + hashlib.sha256(file.read_bytes() + drone).hexdigest()
            if digest in known:
                say(f"Skipped: {file} is in the campaign already.")
                repeated += 1
                continue
            writer = writer or CampaignWriter(folder, CampaignConfig(plan, None, is_simulated(log)), Consent.PLAN)
            if is_simulated(log) != writer.campaign.simulated:
                say(f"Skipped: {file}, because simulated and real logs cannot share a campaign.")
                continue
            known.add(digest)
            trial = _add_trial(writer, log, law, f"{file.name} {digest}", start_s)
            say(
                " ".join(
                    [
                        f"{file.name}: trial {trial.number}, {trial.outcome}, from {log.attitude_source}.",
                        *trial.assumptions[2:],
                    ]
                )
            )
            added += 1
    finally:
        if writer:
            writer.close()
    if not added + repeated:
        raise InputError("None of these files could be read as a log with an attitude, so nothing was imported.")
    return added
