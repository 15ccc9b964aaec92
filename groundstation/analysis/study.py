"""Measured trials from one or many campaigns, in groups that may fairly be pooled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.analysis.colours import colour_of
from groundstation.analysis.grouping import labelled_groups
from groundstation.analysis.metrics import Metrics, Start, measure, start_of
from groundstation.analysis.samples import floats, read_samples
from groundstation.analysis.stats.verdicts import GroupOutcomes
from groundstation.campaign.conditions import parse_shape
from groundstation.campaign.folder import Campaign, read_campaign
from groundstation.campaign.scoring import Outcome, Score
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

_CURVE_SPAN_S = (-0.2, 5.0)


@dataclass(frozen=True)
class Measured:
    """A trial whose times are derived afresh from its samples, with its Θ_e curve."""

    trial: Trial
    metrics: Metrics
    time_s: Floats
    theta_deg: Floats
    start: Start | None = None
    predicted_s: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by each model, under each group's law

    def predicted_for(self, group: "Group") -> float:
        """The models' mean, or NaN if that law was not replayed."""
        return float(np.mean(self.predicted_s.get(group.label, math.nan)))


class GroupKind(NamedTuple):
    """Where a group's trials come from. Groups of different kinds are neither pooled nor compared."""

    is_simulated: bool
    is_imported: bool


@dataclass(frozen=True)
class Group:
    label: str
    law: str
    colour: str
    members: tuple[Measured, ...]

    @property
    def is_simulated(self) -> bool:
        return self.members[0].trial.simulated

    @property
    def is_imported(self) -> bool:
        return bool(self.members[0].trial.imported_from)

    @property
    def kind(self) -> GroupKind:
        return GroupKind(self.is_simulated, self.is_imported)

    def having(self, outcome: Outcome) -> list[Measured]:
        return [member for member in self.members if member.trial.outcome == outcome and not member.trial.excluded]

    @cached_property
    def recoveries(self) -> list[Measured]:
        return self.having(Outcome.RECOVERED)

    def _outcomes_of(self, recoveries: Sequence[Measured], failures: int) -> GroupOutcomes:
        times_s = np.array([member.metrics.score.first_crossing_s for member in recoveries], dtype=np.float64)
        flown = recoveries[0].predicted_s if recoveries and all(each.predicted_s for each in recoveries) else {}
        predicted_s = {label: np.array([each.predicted_s[label] for each in recoveries]) for label in flown}
        return GroupOutcomes(self.label, times_s, failures, predicted_s)

    @cached_property
    def outcomes(self) -> GroupOutcomes:
        return self._outcomes_of(self.recoveries, len(self.having(Outcome.FAILED)))

    @property
    def strict_outcomes(self) -> GroupOutcomes:
        """As the station scored them, with nothing excluded, and with stops as failures."""
        scored = [(member, member.trial.scored_outcome or member.trial.outcome) for member in self.members]
        recoveries = [
            each
            for each, outcome in scored
            if outcome == Outcome.RECOVERED and each.metrics.score.settling_s is not None
        ]
        return self._outcomes_of(
            recoveries, sum(outcome == Outcome.FAILED or each.trial.was_stopped for each, outcome in scored)
        )

    @property
    def efforts_n2m2s(self) -> Floats:
        efforts = np.array([member.metrics.effort_n2m2s for member in self.recoveries], dtype=np.float64)
        return efforts[np.isfinite(efforts)]

    def of_recoveries(self, name: str) -> Floats:
        return np.array([getattr(member.trial, name) for member in self.recoveries], dtype=np.float64)

    @property
    def times_s(self) -> Floats:
        return self.of_recoveries("stabilization_s")

    @property
    def starts(self) -> Floats:
        """Angle and spin at t = 0. The angle is the short way's, as the direction is the law's own doing."""
        theta_deg = self.of_recoveries("theta0_deg")
        return np.column_stack([np.minimum(theta_deg, 360 - theta_deg), self.of_recoveries("omega0_rad_s")])

    def mean_curve(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The recoveries' mean Θ_e and its standard deviation at these times."""
        curves = np.array([np.interp(time_s, member.time_s, member.theta_deg) for member in self.recoveries])
        return curves.mean(axis=0), curves.std(axis=0, ddof=min(len(curves) - 1, 1))


@dataclass(frozen=True)
class Study:
    campaigns: tuple[Campaign, ...]
    groups: tuple[Group, ...]
    damaged: tuple[str, ...]
    replay_note: str = ""  # what was not replayed, and why

    @property
    def remaining(self) -> int:
        """Throws still to make. Imported logs have no plan."""
        return sum(each.remaining for each in self.campaigns if not each.is_imported)

    @property
    def primary(self) -> tuple[str, ...]:
        """Empty unless every campaign chose the same pair."""
        pairs = [campaign.plan.primary for campaign in self.campaigns]
        return pairs[0] if len(set(map(frozenset, pairs))) == 1 else ()

    @property
    def difference_s(self) -> float | None:
        differences = {campaign.plan.difference_s for campaign in self.campaigns}
        return differences.pop() if len(differences) == 1 else None

    def first_change(self, *names: str) -> int | None:
        """The trial after which one of these parts of a plan changed, once throws had begun to count."""
        return min(
            (
                entry.after_trial
                for campaign in self.campaigns
                for entry in campaign.history
                if any(change.name in names for change in entry.changes)
                and any(
                    t.outcome.counts and not t.imported_from and t.number <= entry.after_trial for t in campaign.trials
                )
            ),
            default=None,
        )

    @property
    def simulated(self) -> bool:
        return any(campaign.simulated for campaign in self.campaigns)

    @property
    def measures_tilt(self) -> bool:
        """Whether every trial is an imported log, in which the tilt stands in for Θ_e."""
        return bool(self.groups) and all(group.is_imported for group in self.groups)

    @property
    def angle_name(self) -> str:
        return "tilt" if self.measures_tilt else "Θ_e"

    @property
    def plot_span_s(self) -> float:
        times = np.concatenate([[1.0], *(group.times_s for group in self.groups)])
        return min(float(np.ceil(2 * times.max() + 0.4) / 2), _CURVE_SPAN_S[1])


def measure_trial(trial: Trial) -> Measured:
    if not trial.finished:
        return Measured(trial, Metrics(Score()), np.empty(0), np.empty(0))
    samples: pd.DataFrame = read_samples(trial.samples_path)
    metrics = measure(samples, trial)
    result = metrics.score
    if trial.outcome == Outcome.RECOVERED:
        if result.settling_s is None or not (result.held or trial.imported_from or trial.reclassified):
            raise InputError(
                f"{trial.samples_path} lacks the recovery that trial.yaml records. Restore it from a copy."
            )
        trial = replace(trial, stabilization_s=result.first_crossing_s, settling_s=result.settling_s)
    if trial.shape:
        try:
            parse_shape(trial.shape)
        except InputError as error:
            raise InputError(f"{trial.folder / 'trial.yaml'}: {error}") from None
    time_s = floats(samples, "t_s")
    shown = (time_s >= _CURVE_SPAN_S[0]) & (time_s <= _CURVE_SPAN_S[1])
    shown[np.searchsorted(time_s, 0.0) :][:1] = True
    start = start_of(samples) if trial.started and not trial.imported_from else None
    return Measured(trial, metrics, time_s[shown], floats(samples, "theta_e_deg")[shown], start)


def group_trials(measured: Sequence[Measured], planned: Sequence[str], pool: bool) -> tuple[Group, ...]:
    trials = [member.trial for member in measured]
    names = tuple(dict.fromkeys([*planned, *(trial.name for trial in trials)]))
    found = sorted(labelled_groups(trials, pool), key=lambda group: names.index(trials[group[1][0]].name))
    # A second group of one name takes a colour of its own.
    keys: list[str] = []
    for label, places in found:
        keys.append(label if trials[places[0]].name in keys else trials[places[0]].name)
    return tuple(
        Group(label, trials[places[0]].law, colour_of(key, (*names, *keys)), tuple(measured[place] for place in places))
        for (label, places), key in zip(found, keys, strict=True)
    )


def load_study(folders: Sequence[Path], pool: bool = False) -> Study:
    """`pool` merges a law's trials across settings and vehicles, but never simulated with real."""
    campaigns = tuple(map(read_campaign, {folder.resolve(): folder for folder in folders}.values()))
    measured, damaged = [], [problem for campaign in campaigns for problem in campaign.damaged]
    for trial in (trial for campaign in campaigns for trial in campaign.trials):
        try:
            measured.append(measure_trial(trial))
        except InputError as error:
            damaged.append(str(error))
    law_order = [law for campaign in campaigns for law in campaign.plan.laws]
    return Study(campaigns, group_trials(measured, law_order, pool), tuple(damaged))
