"""The measured trials of one or many campaigns, in groups that may fairly be pooled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.analysis.adjustment import START_TIMING_SETTINGS, Adjustment, Prediction, covariates_of
from groundstation.analysis.colours import colours_of
from groundstation.analysis.curves import CURVE_END_S, Curve, mean_and_sd_deg
from groundstation.analysis.grouping import labelled_groups
from groundstation.analysis.metrics import Metrics, measure
from groundstation.analysis.samples import read_samples
from groundstation.analysis.start import Start, start_of
from groundstation.analysis.stats.verdicts import GroupOutcomes
from groundstation.campaign.conditions import parse_shape
from groundstation.campaign.folder import Campaign, read_campaign
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome, Score
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

# A time axis ends at a multiple of the step, at least the margin after the slowest recovery or the minimum.
_PLOT_STEP_S = 0.5
_PLOT_MARGIN_S = 0.2
_PLOT_MINIMUM_S = 1.0


@dataclass(frozen=True)
class MeasuredTrial:
    """A trial whose times are derived afresh from its samples, with its signals for plotting."""

    trial: Trial
    metrics: Metrics
    curve: Curve
    start: Start | None = None
    # What the models predict from this start, by the label of the group whose law they flew.
    predicted_s: Mapping[str, Prediction] = field(default_factory=dict)

    def predicted_for(self, group: "Group", metric: Metric) -> float:
        """Return the models' mean prediction under a group's law, or NaN if that law was not simulated."""
        if group.label not in self.predicted_s:
            return math.nan
        return float(np.mean(self.predicted_s[group.label][metric]))


class GroupKind(NamedTuple):
    """Where a group's trials come from. Groups of different kinds are neither pooled nor compared."""

    is_simulated: bool
    is_imported: bool


@dataclass(frozen=True)
class Group:
    """The trials of one condition that were flown in the same circumstances."""

    label: str
    law: str
    colour: str
    members: tuple[MeasuredTrial, ...]
    is_qualified: bool = False  # whether it takes more than its condition's name to tell it from the other groups

    @property
    def trials(self) -> list[Trial]:
        """All of the group's trials, whether or not they count."""
        return [member.trial for member in self.members]

    @property
    def condition_name(self) -> str:
        """The name of the group's condition, as a campaign's plan has it."""
        return self.members[0].trial.name

    @property
    def is_simulated(self) -> bool:
        """Whether the trials are simulated."""
        return self.members[0].trial.simulated

    @property
    def is_imported(self) -> bool:
        """Whether the trials are other tools' logs."""
        return bool(self.members[0].trial.imported_from)

    @property
    def is_rehearsal(self) -> bool:
        """Whether the motors were disabled in every trial."""
        return all(trial.is_rehearsal for trial in self.trials)

    @property
    def kind(self) -> GroupKind:
        """What must be equal for two groups to be compared."""
        return GroupKind(self.is_simulated, self.is_imported)

    @property
    def start_timing(self) -> frozenset[object]:
        """The values, in the recoveries, of the parameters that decide how soon after the release the rotors start."""
        all_settings = [member.trial.settings for member in self.recoveries]
        return frozenset((name, settings.get(name)) for settings in all_settings for name in START_TIMING_SETTINGS)

    def having(self, outcome: Outcome) -> list[MeasuredTrial]:
        """Return the members with this outcome that are not excluded."""
        return [member for member in self.members if member.trial.outcome == outcome and not member.trial.excluded]

    @cached_property
    def recoveries(self) -> list[MeasuredTrial]:
        """The members that recovered and are not excluded."""
        return self.having(Outcome.RECOVERED)

    @property
    def failures(self) -> int:
        """The number of throws that failed and are not excluded."""
        return len(self.having(Outcome.FAILED))

    @property
    def sensor_faults(self) -> int:
        """The number of throws that a sensor fault ended in flight, and that are neither counted nor excluded."""
        faulty = [trial for trial in self.trials if trial.has_sensor_fault and trial.started]
        return len([trial for trial in faulty if not trial.counts and not trial.excluded])

    @property
    def throws(self) -> int:
        """The number of counted throws: those that recovered or failed, and are not excluded."""
        return len(self.recoveries) + self.failures

    def outcomes(self, metric: Metric) -> GroupOutcomes:
        """Return the counted throws, as the operator has reviewed them."""
        return self._outcomes_of(self.recoveries, self.failures, metric)

    def strict_outcomes(self, metric: Metric) -> GroupOutcomes:
        """Return the throws as the station scored them, with nothing excluded, and with stops as failures."""
        recoveries = []
        failures = 0
        for member in self.members:
            outcome = member.trial.station_outcome
            if outcome == Outcome.RECOVERED and member.metrics.score.settling_s is not None:
                recoveries.append(member)
            elif outcome == Outcome.FAILED or member.trial.was_stopped:
                failures += 1
        return self._outcomes_of(recoveries, failures, metric)

    def values_s(self, metric: Metric) -> Floats:
        """Return each recovery's value of a metric. It is NaN where a record ends too soon for the saturated IAE."""
        return _as_floats([member.metrics.value_s(metric) for member in self.recoveries])

    @property
    def times_s(self) -> Floats:
        """Each recovery's stabilization time."""
        return _as_floats([member.trial.stabilization_s for member in self.recoveries])

    @property
    def efforts_n2m2s(self) -> Floats:
        """The control effort of each recovery for which it is known."""
        efforts = _as_floats([member.metrics.effort_n2m2s for member in self.recoveries])
        return efforts[np.isfinite(efforts)]

    @property
    def start_angles_deg(self) -> Floats:
        """Each recovery's angle at t = 0. It is measured the short way, because the law chooses the direction."""
        theta_deg = _as_floats([member.trial.theta0_deg for member in self.recoveries])
        return np.minimum(theta_deg, 360 - theta_deg)

    @property
    def start_spins_rad_s(self) -> Floats:
        """Each recovery's angular speed at t = 0."""
        return _as_floats([member.trial.omega0_rad_s for member in self.recoveries])

    @property
    def starts(self) -> Floats:
        """The angle and the angular speed at t = 0, with a row for each recovery."""
        return np.column_stack([self.start_angles_deg, self.start_spins_rad_s])

    def mean_curve(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the recoveries' mean Θ_e and its standard deviation at these times, as `mean_and_sd_deg` does."""
        return mean_and_sd_deg([member.curve for member in self.recoveries], time_s)

    def _outcomes_of(self, recoveries: Sequence[MeasuredTrial], failures: int, metric: Metric) -> GroupOutcomes:
        times_s = _as_floats([member.metrics.value_s(metric) for member in recoveries])
        predicted_s = {}
        if recoveries and all(member.predicted_s for member in recoveries):
            for label in recoveries[0].predicted_s:
                rows = [covariates_of(member.predicted_s[label], metric) for member in recoveries]
                predicted_s[label] = np.array(rows)
        return GroupOutcomes(self.label, times_s, failures, predicted_s, self.start_timing)


@dataclass(frozen=True)
class Study:
    """Campaigns that are analysed together, and their trials in groups."""

    campaigns: tuple[Campaign, ...]
    groups: tuple[Group, ...]
    damaged: tuple[str, ...]  # why each unreadable trial is so
    adjustment: Adjustment = field(default_factory=Adjustment)

    @property
    def members(self) -> list[MeasuredTrial]:
        """Every readable trial with its measurements, group by group."""
        return [member for group in self.groups for member in group.members]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should be told about the campaigns' files, such as one whose code page had to be guessed."""
        return tuple(warning for campaign in self.campaigns for warning in campaign.warnings)

    @property
    def remaining(self) -> int:
        """The number of throws still to make. Imported logs have no plan."""
        return sum(campaign.remaining for campaign in self.campaigns if not campaign.is_imported)

    @property
    def primary(self) -> tuple[str, ...]:
        """The two conditions of the primary comparison. It is empty unless every campaign chose the same pair."""
        pairs = {frozenset(campaign.plan.primary) for campaign in self.campaigns}
        if len(pairs) != 1:
            return ()
        return self.campaigns[0].plan.primary

    @property
    def primary_groups(self) -> list[Group]:
        """The groups that stand for the conditions of the primary comparison. A qualified group stands for none."""
        return [group for group in self.groups if group.condition_name in self.primary and not group.is_qualified]

    @property
    def difference_s(self) -> float | None:
        """The smallest difference of interest. It is None unless every campaign stated the same one."""
        differences_s = {campaign.plan.difference_s for campaign in self.campaigns}
        if len(differences_s) != 1:
            return None
        return differences_s.pop()

    @property
    def metric(self) -> Metric:
        """The primary metric. It is the stabilization time unless every campaign named the same other one."""
        metrics = {campaign.plan.metric for campaign in self.campaigns}
        if len(metrics) != 1:
            return Metric.STABILIZATION
        return metrics.pop()

    @property
    def simulated(self) -> bool:
        """Whether any of the campaigns is simulated."""
        return any(campaign.simulated for campaign in self.campaigns)

    @property
    def measures_tilt(self) -> bool:
        """Whether every trial is an imported log, in which the tilt stands in for Θ_e."""
        return bool(self.groups) and all(group.is_imported for group in self.groups)

    @property
    def angle_name(self) -> str:
        """The name of the measured angle, for display."""
        return "tilt" if self.measures_tilt else "Θ_e"

    @property
    def plot_span_s(self) -> float:
        """The end of a time axis that shows every recovery."""
        times_s = np.concatenate([[_PLOT_MINIMUM_S], *(group.times_s for group in self.groups)])
        steps = np.ceil((times_s.max() + _PLOT_MARGIN_S) / _PLOT_STEP_S)
        return min(float(steps * _PLOT_STEP_S), CURVE_END_S)

    def first_change(self, *names: str) -> int | None:
        """Return the trial after which one of these fields of a plan first changed, once throws had begun to count."""
        trial_numbers = []
        for campaign in self.campaigns:
            for amendment in campaign.history:
                is_relevant = any(change.name in names for change in amendment.changes)
                if is_relevant and _has_counted_throw_by(campaign, amendment.after_trial):
                    trial_numbers.append(amendment.after_trial)
        return min(trial_numbers, default=None)


def load_study(folders: Sequence[Path], pool: bool = False) -> Study:
    """Read and measure the campaigns in these folders. A folder that is given twice is read once.

    `pool` merges a law's trials across settings and vehicles, but never simulated trials with real ones.
    """
    distinct_folders = {folder.resolve(): folder for folder in folders}
    campaigns = tuple(read_campaign(folder) for folder in distinct_folders.values())

    damaged = [problem for campaign in campaigns for problem in campaign.damaged]
    members = []
    for campaign in campaigns:
        for trial in campaign.trials:
            try:
                members.append(_measure_trial(trial))
            except InputError as error:
                damaged.append(str(error))

    planned_names = [name for campaign in campaigns for name in campaign.plan.laws]
    return Study(campaigns, _group_members(members, planned_names, pool), tuple(damaged))


def _as_floats(values: Sequence[float | None]) -> Floats:
    """Return the values as an array, with NaN for None."""
    return np.array(values, dtype=np.float64)


def _has_counted_throw_by(campaign: Campaign, trial_number: int) -> bool:
    earlier_trials = [trial for trial in campaign.trials if trial.number <= trial_number]
    return any(trial.outcome.counts and not trial.imported_from for trial in earlier_trials)


def _measure_trial(trial: Trial) -> MeasuredTrial:
    """Measure a trial from its samples. Raises InputError if its files are damaged or disagree."""
    if not trial.finished:
        return MeasuredTrial(trial, Metrics(Score()), Curve())

    samples = read_samples(trial.samples_path)
    metrics = measure(samples, trial)
    if trial.outcome == Outcome.RECOVERED:
        _check_shows_recovery(trial, metrics.score)
        trial = replace(trial, stabilization_s=metrics.score.first_crossing_s, settling_s=metrics.score.settling_s)
    if trial.shape:
        _check_shape(trial)

    start = None
    if trial.started and not trial.imported_from:
        start = start_of(samples)
    return MeasuredTrial(trial, metrics, Curve.from_samples(samples), start)


def _check_shows_recovery(trial: Trial, score: Score) -> None:
    # An imported log has no hover, and a reclassified trial's may have been cut short.
    must_have_held = not (trial.imported_from or trial.reclassified)
    if score.settling_s is None or (must_have_held and not score.held):
        raise InputError(f"{trial.samples_path} lacks the recovery that trial.yaml records. Restore it from a copy.")


def _check_shape(trial: Trial) -> None:
    try:
        parse_shape(trial.shape)
    except InputError as error:
        raise InputError(f"{trial.folder / 'trial.yaml'}: {error}") from None


def _group_members(members: Sequence[MeasuredTrial], planned_names: Sequence[str], pool: bool) -> tuple[Group, ...]:
    """Divide measured trials into groups, in the order in which the plans name their conditions."""
    trials = [member.trial for member in members]
    names = list(dict.fromkeys([*planned_names, *(trial.name for trial in trials)]))
    labelled = sorted(labelled_groups(trials, pool), key=lambda group: names.index(group.name))

    # The first group of a condition has that condition's colour, and any other takes a colour of its own.
    condition_colours = colours_of(names)
    first_labels = {group.name: group.label for group in reversed(labelled)}
    colours = {label: condition_colours[name] for name, label in first_labels.items()}
    other_labels = [group.label for group in labelled if group.label not in colours]
    colours |= colours_of(other_labels, taken=condition_colours.values())

    groups = []
    for group in labelled:
        group_members = tuple(members[index] for index in group.indices)
        law = group_members[0].trial.law
        groups.append(Group(group.label, law, colours[group.label], group_members, is_qualified=bool(group.qualifiers)))
    return tuple(groups)
