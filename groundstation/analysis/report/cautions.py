"""Finds what could make a comparison unfair, or its p-value too small. Each finding is in complete sentences."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from groundstation.analysis.grouping import Factor, FactorKind, circumstances, format_value
from groundstation.analysis.report.parameters import CONTROLLER_PARAMETERS, shared_parameters_read
from groundstation.analysis.report.wording import counted, counted_were, listed
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.campaign.folder import deleted_trials
from groundstation.campaign.schema import Metric
from groundstation.campaign.trial import Trial
from groundstation.control import quaternions as quat
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.saturated_iae import DURATION_S
from groundstation.onboard.wire import SENSOR_CHECKS_SINCE_VERSION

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
    """Return the warnings that belong in both the conclusion and the methods."""
    members = [member for member in study.members if member.trial.counts]
    flown = [member.trial for member in members if not member.trial.imported_from]

    cautions = []
    if duplicates := sum(_count_duplicates(group) for group in study.groups):
        cautions.append(
            f"{counted(duplicates, 'trial')} duplicated an earlier throw of the same controller, as happens when a "
            "campaign is copied or a simulation's seed is reused. The confidence intervals are therefore too narrow."
        )
    if deleted := sum(deleted_trials(campaign.folder) for campaign in study.campaigns):
        cautions.append(
            f"The numbering shows that {counted(deleted, 'trial')} must have been deleted. "
            "Exclude a trial instead, so that it is reported."
        )
    if not study.remaining and _compares_few_recoveries(study):
        cautions.append(
            f"A controller has fewer than {_FEW_RECOVERIES} recoveries, so its confidence intervals depend on the "
            "times being normally distributed."
        )
    if any(is_pooled(group) for group in study.groups):
        cautions.append("Trials with different parameters or vehicles were pooled.")
    if _compares_across_campaigns(study):
        cautions.append(
            "Some of the compared controllers were flown in separate campaigns and were not interleaved. Their "
            "differences include any effect of the day, the weather, the battery or the thrower."
        )
    cautions.extend(_plan_cautions(study))
    cautions.extend(_metric_cautions(study))
    cautions.extend(_equipment_cautions(flown))
    cautions.extend(_sensor_fault_cautions(study))
    cautions.extend(_overrun_cautions(study))
    if level_starts := [member for member in members if _started_level(member)]:
        cautions.append(
            f"In {counted(len(level_starts), 'trial')} the drone tumbled through level as the rotors started, "
            "which gives a stabilization time of 0 s. The settling time is not affected in this way."
        )
    if study.damaged:
        cautions.append(
            f"{counted(len(study.damaged), 'trial')} could not be read, and no result includes such a trial."
        )
    return cautions


def lacking_saturated_iae(study: Study) -> str:
    """Return a sentence that names the groups whose mean saturated IAE is undefined, or else an empty string."""
    labels = [group.label for group in study.groups if np.isnan(group.values_s(Metric.SATURATED_IAE)).any()]
    if not labels:
        return ""
    return f"The saturated IAE is undefined for {listed(labels)}, because a record ends before {DURATION_S} s."


def flagged_recoveries(study: Study) -> str:
    """Return sentences on how many recoveries are flagged, and why, or else an empty string."""
    recoveries = [member for group in study.groups for member in group.recoveries]
    flagged = [member for member in recoveries if member.metrics.doubts]
    if not flagged:
        return ""
    counts = Counter(flag for member in flagged for flag in member.metrics.doubts)
    if len(counts) == 1:
        reasons = flagged[0].metrics.doubts[0].clause
    else:
        reasons = listed(f"{flag.clause} in {count}" for flag, count in counts.most_common())
    return (
        f"Of the recoveries, {counted_were(len(flagged))} flagged: {reasons}. "
        "Flagged recoveries are included in every result."
    )


def is_pooled(group: Group) -> bool:
    """Return whether a group's counted trials differ in their parameters or their vehicle."""
    all_circumstances = [circumstances(trial) for trial in group.trials if trial.counts]
    return any(other != all_circumstances[0] for other in all_circumstances)


def differing_settings(study: Study, includes_gains: bool = True) -> list[str]:
    """Return a sentence for each parameter that two counted trials both use, with different values.

    Without `includes_gains`, the controllers' own parameters are left out.
    """
    # For each factor, and for each of its values, the labels of the groups that have that value.
    users: dict[Factor, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for group in study.groups:
        for trial in group.trials:
            for factor, value in _compared_settings(trial).items():
                if _is_gain(factor) and not includes_gains:
                    continue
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
    unread = set(CONTROLLER_PARAMETERS) - set(shared_parameters_read(trial))
    settings = {}
    for factor, value in circumstances(trial).items():
        if factor.kind == FactorKind.SHARED_SETTING and factor.name in unread:
            continue
        if factor.kind == FactorKind.LAW_SETTING:
            # Two laws may each have a setting of this name, and mean different things by it.
            settings[factor._replace(name=f"{factor.name} of {trial.law}")] = value
        elif factor.kind not in _DEFINING_FACTORS:
            settings[factor] = value
    return settings


def _is_gain(factor: Factor) -> bool:
    if factor.kind == FactorKind.SHARED_SETTING:
        return factor.name in CONTROLLER_PARAMETERS
    return factor.kind == FactorKind.LAW_SETTING


def _plan_cautions(study: Study) -> list[str]:
    """Return a warning for each change of plan that could have been made in view of the results."""
    cautions = []
    consequence = "If the results prompted the change, the p-values are too small."
    if trial_number := study.first_change("laws", "trials_per_law", "primary", "difference_s"):
        cautions.append(f"The plan was changed after trial {trial_number}. {consequence}")
    if trial_number := study.first_change("metric"):
        cautions.append(f"The primary metric was changed after trial {trial_number}. {consequence}")
    return cautions


def _metric_cautions(study: Study) -> list[str]:
    cautions = []
    nouns = dict.fromkeys(campaign.plan.metric.noun for campaign in study.campaigns)
    if len(nouns) > 1:
        cautions.append(
            f"The campaigns named different primary metrics ({listed(nouns)}), so the {study.metric.noun} is used."
        )
    if study.metric is Metric.SATURATED_IAE and (sentence := lacking_saturated_iae(study)):
        cautions.append(sentence)
    return cautions


def _compares_across_campaigns(study: Study) -> bool:
    """Return whether two groups are compared whose throws do not come from the same campaigns."""
    flown = [group for group in study.groups if group.throws and not group.is_imported]
    return any(a.kind == b.kind and _campaign_folders(a) != _campaign_folders(b) for a, b in combinations(flown, 2))


def _campaign_folders(group: Group) -> set[Path]:
    return {trial.campaign_folder for trial in group.trials if trial.counts}


def _equipment_cautions(trials: Sequence[Trial]) -> list[str]:
    """Return a caution for each way in which the drone was not the same in all of these trials."""
    cautions = []
    serials = {trial.serial for trial in trials if trial.serial}
    if len(serials) > 1:
        cautions.append(f"The trials were flown on {len(serials)} different drones.")

    has_later_module = [trial.module_version > 1 for trial in trials]
    if any(has_later_module) and not all(has_later_module):
        cautions.append("The trials mix two versions of the onboard module; the later is about 15 ms slower.")

    checks_sensors = [trial.module_version >= SENSOR_CHECKS_SINCE_VERSION for trial in trials]
    if any(checks_sensors) and not all(checks_sensors):
        cautions.append(
            f"Only some of the trials were flown with version {SENSOR_CHECKS_SINCE_VERSION} or later of the onboard "
            "module, which measures the gyro's bias again and rejects jumps of the barometer. In the others, a "
            "sensor fault may have been counted as a failure of the controller."
        )

    is_calibrated = [bool(trial.calibration) for trial in trials]
    if any(is_calibrated) and not all(is_calibrated):
        cautions.append("Only some of the trials had a calibrated gyro.")
    return cautions


def _sensor_fault_cautions(study: Study) -> list[str]:
    groups = [group for group in study.groups if group.sensor_faults]
    if not groups:
        return []
    throws = listed(f"{counted(group.sensor_faults, 'throw')} of {group.label}" for group in groups)
    return [
        f"A sensor fault ended {throws}. The drone detects such a fault by the same rule for every controller, and "
        "the throw counts neither as a recovery nor as a failure."
    ]


def _overrun_cautions(study: Study) -> list[str]:
    throws = []
    for group in study.groups:
        if overruns := [trial for trial in group.trials if trial.counts and trial.has_overrun]:
            throws.append(f"{counted(len(overruns), 'throw')} of {group.label}")
    if not throws:
        return []
    return [
        f"The control loop overran its 1 ms period in {listed(throws)}. These throws are counted, so the results "
        "include the effect of computation time as well as that of the control law."
    ]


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


def _started_level(member: MeasuredTrial) -> bool:
    theta0_deg = member.trial.theta0_deg
    if member.start is None or not theta0_deg:
        return False
    return theta0_deg < THRESHOLD_DEG
