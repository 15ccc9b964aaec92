"""Finds what could make a comparison unfair, or its p-value too small."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from groundstation.analysis.grouping import Factor, FactorKind, circumstances, format_value
from groundstation.analysis.report.wording import counted
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.campaign.folder import deleted_trials
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.control.crossing import THRESHOLD_DEG

# Two throws are duplicates if their starts agree within all of these. The rates hardly change in free fall, so a
# later start of the same throw still matches.
_SAME_SPIN_RAD_S = 0.03
_SAME_YAW_RATE_RAD_S = 0.03
_SAME_VERTICAL_SPIN_RAD_S = 1.0
_SAME_TILT_RAD = np.radians(15)
_FEW_RECOVERIES = 5
# These say what a group is, so a difference in them is the point of the comparison.
_DEFINING_FACTORS = (FactorKind.LAW, FactorKind.SHAPE, FactorKind.LAW_VERSION, FactorKind.SOURCE)


def grave_cautions(study: Study) -> list[str]:
    """Return the cautions that belong in the conclusion and in the methods paragraph."""
    members = [member for member in study.members if member.trial.counts]
    flown = [member.trial for member in members if not member.trial.imported_from]

    cautions = []
    if duplicates := sum(_count_duplicates(group) for group in study.groups):
        cautions.append(
            f"WARNING: {counted(duplicates, 'trial')} duplicated an earlier throw of the same law, as copies or one "
            "simulated seed do, so every interval is too narrow."
        )
    if deleted := sum(deleted_trials(campaign.folder) for campaign in study.campaigns):
        cautions.append(
            f"WARNING: by their numbers, {counted(deleted, 'trial')} must have been deleted. "
            "Exclude a trial instead, so that it is reported."
        )
    if not study.remaining and _compares_few_recoveries(study):
        cautions.append(
            f"A law has under {_FEW_RECOVERIES} recoveries, so its intervals assume normally distributed times."
        )
    if any(_is_pooled(group) for group in study.groups):
        cautions.append("Trials with other settings or vehicles were pooled.")
    cautions.extend(_equipment_cautions(flown))
    if level_starts := [member for member in members if _started_level(member)]:
        cautions.append(
            f"In {counted(len(level_starts), 'trial')} the drone tumbled through level as the rotors started, "
            "which counts as 0 s: see the settling times."
        )
    if study.damaged:
        cautions.append(f"{counted(len(study.damaged), 'trial')} could not be read.")
    return cautions


def differing_settings(study: Study) -> list[str]:
    """Return a sentence for each setting that two counted trials both use, with different values."""
    # For each factor, and for each of its values, the labels of the groups that have that value.
    users: dict[Factor, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for group in study.groups:
        for trial in group.trials:
            for factor, value in _compared_settings(trial).items():
                labels = users[factor][format_value(value)]
                if group.label not in labels:
                    labels.append(group.label)

    sentences = []
    for factor, labels_by_value in users.items():
        if len(labels_by_value) > 1:
            values = [f"{value} for {', '.join(labels)}" for value, labels in labels_by_value.items()]
            sentences.append(f"The groups differ in {factor.name}: {'; '.join(values)}.")
    return sentences


def _compared_settings(trial: Trial) -> dict[Factor, object]:
    """Return the values that a fair comparison holds equal. A trial that is imported or does not count has none."""
    if not trial.counts or trial.imported_from:
        return {}
    settings = {}
    for factor, value in circumstances(trial).items():
        if factor.kind == FactorKind.LAW_SETTING:
            # Two laws may each have a setting of this name, and mean different things by it.
            settings[factor._replace(name=f"{factor.name} of {trial.law}")] = value
        elif factor.kind not in _DEFINING_FACTORS:
            settings[factor] = value
    return settings


def _equipment_cautions(trials: Sequence[Trial]) -> list[str]:
    """Return a caution for each way in which the drone was not the same in all of these trials."""
    cautions = []
    serials = {trial.serial for trial in trials if trial.serial}
    if len(serials) > 1:
        cautions.append(f"The trials were flown on {len(serials)} different drones.")

    has_later_module = [trial.module_version > 1 for trial in trials]
    if any(has_later_module) and not all(has_later_module):
        cautions.append("The trials mix two versions of the onboard module; the later is about 15 ms slower.")

    is_calibrated = [bool(trial.calibration) for trial in trials]
    if any(is_calibrated) and not all(is_calibrated):
        cautions.append("Only some of the trials had a calibrated gyro.")
    return cautions


def _count_duplicates(group: Group) -> int:
    """Return how many of a group's counted throws started as an earlier one did."""
    starts = [member.start for member in group.members if member.trial.counts and member.start]
    if not starts:
        return 0
    q = np.array([start.q for start in starts])
    rate_rad_s = np.array([start.rate_rad_s for start in starts])
    yaw_rate_rad_s = rate_rad_s[:, 2]
    vertical_spin_rad_s = quat.rotate(q, rate_rad_s)[:, 2]
    features = np.column_stack([quat.length(rate_rad_s), yaw_rate_rad_s, vertical_spin_rad_s, quat.tilt_rad(q)])
    tolerances = np.array([_SAME_SPIN_RAD_S, _SAME_YAW_RATE_RAD_S, _SAME_VERTICAL_SPIN_RAD_S, _SAME_TILT_RAD])

    duplicates = 0
    for index, throw in enumerate(features):
        matches_earlier = (np.abs(features[:index] - throw) < tolerances).all(axis=1)
        if matches_earlier.any():
            duplicates += 1
    return duplicates


def _compares_few_recoveries(study: Study) -> bool:
    """Return whether two groups have enough recoveries for a test, and one such group has only a few."""
    counts = [len(group.recoveries) for group in study.groups if len(group.recoveries) > 1]
    return len(counts) > 1 and min(counts) < _FEW_RECOVERIES


def _is_pooled(group: Group) -> bool:
    all_circumstances = [circumstances(trial) for trial in group.trials if trial.counts]
    return any(other != all_circumstances[0] for other in all_circumstances)


def _started_level(member: MeasuredTrial) -> bool:
    theta0_deg = member.trial.theta0_deg
    if member.start is None or not theta0_deg:
        return False
    return theta0_deg < THRESHOLD_DEG
