"""What could make a comparison unfair, or its p too small."""

from collections import defaultdict

import numpy as np

from groundstation.analysis.grouping import circumstances
from groundstation.analysis.report.conclusion import counted
from groundstation.analysis.study import Group, Measured, Study
from groundstation.campaign.folder import deleted_trials
from groundstation.control import quaternions as quat
from groundstation.control.crossing import THRESHOLD_DEG

# Spin, yaw rate, upward spin and tilt. The first three hardly change in free fall, so a later start still matches.
_SAME_THROW = np.array([0.03, 0.03, 1.0, np.radians(15)])
_FEW_RECOVERIES = 5
_NAMING = ("law", "shape", "version", "source")


def _counted_trials(study: Study) -> list[Measured]:
    return [member for group in study.groups for member in group.members if member.trial.counts]


def _duplicates(members: list[Measured]) -> int:
    starts = [member.start for member in members if member.start]
    if not starts:
        return 0
    q, rate = np.array([start.q for start in starts]), np.array([start.rate_rad_s for start in starts])
    marks = np.column_stack([quat.length(rate), rate[:, 2], quat.rotate(q, rate)[:, 2], quat.tilt_rad(q)])
    return sum(bool((np.abs(marks[:at] - mark) < _SAME_THROW).all(axis=1).any()) for at, mark in enumerate(marks))


def _is_pooled(group: Group) -> bool:
    found = [circumstances(member.trial) for member in group.members if member.trial.counts]
    return any(each != found[0] for each in found)


def grave_cautions(study: Study) -> list[str]:
    """Those that belong in the conclusion."""
    members = _counted_trials(study)
    flown = [member.trial for member in members if not member.trial.imported_from]
    repeats = sum(_duplicates([member for member in group.members if member.trial.counts]) for group in study.groups)
    drones = len({trial.serial for trial in flown} - {""})
    level = sum((member.trial.theta0_deg or THRESHOLD_DEG) < THRESHOLD_DEG for member in members if member.start)
    deleted = sum(deleted_trials(campaign.folder) for campaign in study.campaigns)
    recoveries = [len(group.recoveries) for group in study.groups if len(group.recoveries) > 1]
    applying = {
        f"WARNING: {counted(repeats, 'trial')} duplicated an earlier throw of the same law, as copies or one simulated "
        "seed do, so every interval is too narrow.": repeats,
        f"WARNING: by their numbers, {counted(deleted, 'trial')} must have been deleted. "
        "Exclude a trial instead, so that it is reported.": deleted,
        f"A law has under {_FEW_RECOVERIES} recoveries, so its intervals assume normally distributed times.": (
            not study.remaining and len(recoveries) > 1 and min(recoveries) < _FEW_RECOVERIES
        ),
        "Trials with other settings or vehicles were pooled.": any(map(_is_pooled, study.groups)),
        f"The trials were flown on {drones} different drones.": drones > 1,
        "The trials mix two versions of the onboard module; the later is about 15 ms slower.": (
            len({trial.module_version > 1 for trial in flown}) > 1
        ),
        "Only some of the trials had a calibrated gyro.": len({bool(trial.calibration) for trial in flown}) > 1,
        f"In {counted(level, 'trial')} the drone tumbled through level as the rotors started, which counts as 0 s: "
        "see the settling times.": level,
        f"{counted(len(study.damaged), 'trial')} could not be read.": study.damaged,
    }
    return [words for words, applies in applying.items() if applies]


def differing_settings(study: Study) -> list[str]:
    """Every one that two trials' laws both use, with other values."""
    users: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for group in study.groups:
        for trial in (member.trial for member in group.members if member.trial.counts):
            for name, value in circumstances(trial).items():
                if name not in _NAMING and not trial.imported_from:
                    whose = f"{name}of {trial.law}" if name.endswith(" ") else name
                    users[whose][f"{value:.9g}" if isinstance(value, float) else str(value)][group.label] = None
    return [
        f"The groups differ in {name}: "
        + "; ".join(f"{value} for {', '.join(labels)}" for value, labels in values.items())
        + "."
        for name, values in users.items()
        if len(values) > 1
    ]
