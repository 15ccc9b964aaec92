"""Writes the text for a paper's methods section, from a study's own facts."""

from collections.abc import Sequence

from groundstation import __version__
from groundstation.analysis.report.cautions import differing_settings, flagged_recoveries, lacking_saturated_iae
from groundstation.analysis.report.findings import Findings, count_interventions, has_undone_reclassification
from groundstation.analysis.report.names import in_text
from groundstation.analysis.report.parameters import controller_parameters, law_of
from groundstation.analysis.report.wording import counted, counted_were, days, listed, paragraph
from groundstation.analysis.stats.verdicts import MIN_RECOVERIES_FOR_ADJUSTMENT, PRIMARY_WEIGHT, TIME_WEIGHT
from groundstation.analysis.study import Group, Study
from groundstation.campaign.folder import Campaign
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.control.saturated_iae import DURATION_S, SATURATION_DEG

PARAGRAPH_BREAK = "\n\n"


def methods_text(findings: Findings) -> str:
    """Return the text of methods.txt: what was flown, what was measured, and how the groups were compared."""
    study = findings.study
    paragraphs = [
        [*_status_sentences(study), *_design_sentences(study)],
        _controller_sentences(study),
        _metric_sentences(study),
        [*_trial_flow_sentences(study), flagged_recoveries(study), *findings.cautions],
        _analysis_sentences(findings),
    ]
    return PARAGRAPH_BREAK.join(paragraph(sentences) for sentences in paragraphs if sentences)


def thrown_on(campaigns: Sequence[Campaign]) -> str:
    """Return the days on which these campaigns' trials were thrown, or else on which they were created."""
    timestamps = []
    for campaign in campaigns:
        armed_at = [trial.armed_at for trial in campaign.trials if trial.armed_at]
        timestamps.extend(armed_at or [campaign.created_at])
    return days(timestamps)


def _status_sentences(study: Study) -> list[str]:
    """Return the marks of a study that is simulated or incomplete."""
    sentences = []
    if study.simulated:
        if all(campaign.simulated for campaign in study.campaigns):
            sentences.append("SIMULATED: these results are from a simulation, not from flight.")
        else:
            sentences.append("Partly SIMULATED: some of these results are from a simulation, not from flight.")
    if study.remaining:
        sentences.append("INTERIM: the campaign is not complete.")
    return sentences


# ---- The design ----


def _flown_groups(study: Study) -> list[Group]:
    return [group for group in study.groups if group.throws and not group.is_imported]


def _imported_groups(study: Study) -> list[Group]:
    return [group for group in study.groups if group.throws and group.is_imported]


def _counted_throws(campaign: Campaign) -> list[Trial]:
    return [trial for trial in campaign.trials if trial.counts and not trial.imported_from]


def _design_sentences(study: Study) -> list[str]:
    """Return how the counted throws were made."""
    sentences = []
    if groups := _flown_groups(study):
        trials = [trial for group in groups for trial in group.trials if trial.counts]
        drones = listed(_drone(trial) for trial in trials)
        versions = listed(trial.station for trial in trials)
        sentences.append(f"We tested {_groups_with_sizes(groups)} on {drones}, with groundstation {versions}.")
        sentences.append("The drone was thrown spinning with its rotors off.")
        sentences.extend(_order_sentences(study))
        sentences.append(f"The thrower {_blinding(study)}.")
        calibrated = [trial for trial in trials if trial.calibration]
        sentences.append(f"The gyro was calibrated in {len(calibrated)} of these {len(trials)} throws.")
    if groups := _imported_groups(study):
        logs = listed("simulated logs" if group.is_simulated else "logs" for group in groups)
        sentences.append(
            f"We analysed {_groups_with_sizes(groups)} in {logs} from another tool, with groundstation {__version__}."
        )
    return sentences or ["No throw has counted yet."]


def _groups_with_sizes(groups: Sequence[Group]) -> str:
    return listed(f"{in_text(group.label)} ({counted(group.throws, 'throw')})" for group in groups)


def _drone(trial: Trial) -> str:
    if trial.simulated:
        return f"a simulated Crazyflie 2.1 ({trial.vehicle})"
    return f"Crazyflie 2.1 {trial.serial}".strip()


def _order_sentences(study: Study) -> list[str]:
    """Return when and in what order each campaign flew its controllers. No order holds between campaigns."""
    campaigns = [campaign for campaign in study.campaigns if _counted_throws(campaign)]
    sentences = []
    if len(campaigns) > 1:
        sentences.append(f"The throws come from {len(campaigns)} separate campaigns, which were not interleaved.")

    for campaign in campaigns:
        trials = _counted_throws(campaign)
        names = list(dict.fromkeys(name for name in (*campaign.plan.laws, *(trial.name for trial in trials))))
        thrown = [in_text(name) for name in names if campaign.counted[name]]
        title = f"The campaign {campaign.folder.resolve().name} ({thrown_on([campaign])})"
        if len(thrown) == 1:
            sentences.append(f"{title} tested only {thrown[0]}.")
        else:
            subject = listed(thrown) if len(campaigns) > 1 else "the controllers"
            sentences.append(f"{title} tested {subject} {_order(campaign, trials)}.")
        if _has_split_condition(study, campaign):
            sentences.append("Its parameters or its vehicle changed, and throws across a change were not interleaved.")
    if changed_after := study.first_change("laws", "trials_per_law"):
        sentences.append(f"The controllers or the number of throws were changed after trial {changed_after}.")
    return sentences


def _order(campaign: Campaign, trials: Sequence[Trial]) -> str:
    were_shuffled = [_order_at(campaign, trial) == "shuffled" for trial in trials]
    if all(were_shuffled):
        return "in shuffled blocks"
    if any(were_shuffled):
        return "partly in shuffled blocks and partly one after another"
    return "one after another"


def _order_at(campaign: Campaign, trial: Trial) -> str:
    """Return the order that the campaign's plan had when this trial was thrown."""
    for amendment in campaign.history:
        for change in amendment.changes:
            if change.name == "order" and amendment.after_trial >= trial.number:
                return change.was
    return campaign.plan.order


def _has_split_condition(study: Study, campaign: Campaign) -> bool:
    """Return whether one condition's throws in this campaign fall into several groups."""
    folders = {trial.folder for trial in _counted_throws(campaign)}
    names = [group.condition_name for group in study.groups if any(trial.folder in folders for trial in group.trials)]
    return len(names) > len(set(names))


def _blinding(study: Study) -> str:
    """Return what the thrower knew of the controller at the time of each counted throw."""
    was_blind = [campaign.was_blind(trial) for campaign in study.campaigns for trial in _counted_throws(campaign)]
    if all(was_blind):
        has_exclusion = any(trial.excluded for campaign in study.campaigns for trial in campaign.trials)
        if has_exclusion or study.first_change("laws"):
            return "was not told which controller was flying, but could tell after an exclusion or a new controller"
        return "was not told which controller was flying"
    if any(was_blind):
        return f"could see which controller was flying in {was_blind.count(False)} of the throws"
    return "could see which controller was flying"


# ---- The controllers ----


def _controller_sentences(study: Study) -> list[str]:
    groups = _flown_groups(study)
    sentences = [_definition(group) for group in groups]
    if any(group.law == "tau_sat" for group in groups):
        sentences.append(f"The law {in_text('tau_sat')} is groundstation's own, and is not from the literature.")
    trials = [trial for group in groups for trial in group.trials if trial.counts]
    if boosts := listed(f"{trial.settings['rotorBoost']:g}" for trial in trials if trial.settings.get("rotorBoost")):
        sentences.append(f"The mixer overdrove the rotors to shorten their lag (rotorBoost = {boosts}).")
    return sentences + differing_settings(study, includes_gains=False)


def _definition(group: Group) -> str:
    """Return which law a group flew, and with what parameters."""
    trial = next(trial for trial in group.trials if trial.counts)
    law = ""
    if trial.shape:
        law = f"the axis-angle law ‖p‖ = {trial.shape}"
    elif trial.law_source:
        law = f"the law in {trial.law} (CRC-32 {trial.law_source})"
    elif trial.name != trial.law:
        law = f"the law {in_text(trial.law)}"

    parameters = listed(f"{name} = {value} {unit}".strip() for name, value, unit, _ in controller_parameters(group))
    used = ", with ".join(part for part in (law, parameters) if part) or "parameters that were not recorded"
    sentence = f"The controller {in_text(group.label)} used {used}."
    if trial.law_source and law_of(trial) is None:
        sentence += " The campaign's copy of that file cannot be read, so any shared parameters it uses are not listed."
    return sentence


# ---- The measurements ----


def _metric_sentences(study: Study) -> list[str]:
    sentences = []
    if _flown_groups(study):
        sentences.append(
            "Time was measured from the start of the rotors, and the attitude error Θ_e was the drone's own "
            "estimate, sampled at 100 Hz. A throw recovered if the error stayed below 15° for the last 0.5 s of the "
            "hover."
        )
    if _imported_groups(study):
        sentences.append(
            "In the imported logs, the error was the tilt, and time was measured from its peak or from a given start."
        )
    if not sentences:
        return []

    secondary = listed(f"the {metric.noun}" for metric in Metric if metric is not study.metric)
    return [
        *sentences,
        "The stabilization time is the time at which the error first fell below 15°, and the settling time is the "
        "time from which it stayed below 15°.",
        "The saturated integral of absolute error (saturated IAE) is groundstation's own measure: "
        f"∫ min(Θ, {SATURATION_DEG:g}°)/{SATURATION_DEG:g}° dt over the first {DURATION_S} s, in seconds, "
        "where Θ is the geodesic error (0 to 180°).",
        lacking_saturated_iae(study) if study.metric is not Metric.SATURATED_IAE else "",  # or it is a warning
        f"The primary metric was the {study.metric.noun}; {secondary} were secondary.",
    ]


def _trial_flow_sentences(study: Study) -> list[str]:
    """Account for every throw in which the rotors started."""
    begun = [member.trial for member in study.members if member.trial.started]
    kept = [trial for trial in begun if not trial.excluded]
    recovered = len([trial for trial in kept if trial.outcome == Outcome.RECOVERED])
    failed = len([trial for trial in kept if trial.outcome == Outcome.FAILED])
    stopped = len([trial for trial in kept if trial.was_stopped and not trial.counts])
    excluded = len(begun) - len(kept)
    sensor_faults = sum(group.sensor_faults for group in study.groups)
    others = len(kept) - recovered - failed - stopped - sensor_faults
    faults_clause = f", {sensor_faults} ended in a sensor fault" if sensor_faults else ""
    reclassified = len([trial for trial in begun if trial.reclassified])
    sentences = [
        f"Of {counted(len(begun), 'throw')} in which the rotors started, {recovered} recovered, {failed} failed, "
        f"{counted_were(stopped)} stopped, {counted_were(excluded)} excluded{faults_clause} and {others} ended "
        f"otherwise; {counted_were(reclassified)} reclassified."
    ]
    if undone := [member for member in study.members if has_undone_reclassification(member.trial)]:
        sentences.append(f"In {counted(len(undone), 'trial')}, a reclassification was made and later undone.")
    return sentences


# ---- The analysis ----


def _analysis_sentences(findings: Findings) -> list[str]:
    study = findings.study
    if not findings.pairs:
        return []
    if study.remaining:
        return [
            _plan_sentence(findings),
            "No test is reported until the campaign is complete.",
            *study.adjustment.notes,
        ]

    sentences = [_plan_sentence(findings), *_time_test_sentences(findings), *study.adjustment.notes]
    sentences.append("Failure rates were compared by Fisher's exact test, with Newcombe's interval for the difference.")
    sentences.extend(_correction_sentences(findings))
    sentences.append(
        "A controller with a significantly lower mean was called faster unless its failures could explain the lead. "
        "That was so if it failed significantly more often (one-sided Fisher's test at 5 %), or if its lead was no "
        "longer significant (one-sided, at 5 %) once the other controller's slowest recoveries were removed so as to "
        "equalize the failure rates (Lee's trimming bound)."
    )
    if any(any(count_interventions(group)) for group in findings.compared_groups):
        sentences.append(
            "A verdict was reported only if it also held with exclusions restored, reclassifications undone and "
            "stops counted as failures."
        )
    return sentences


def _plan_sentence(findings: Findings) -> str:
    study = findings.study
    if not study.primary:
        return "No primary comparison applied, so all pairs were treated alike." if len(findings.pairs) > 1 else ""
    is_changed = study.first_change("primary", "difference_s", "metric")
    when = "changed after throwing had begun" if is_changed else "fixed beforehand"
    pair = " against ".join(in_text(name) for name in study.primary)
    sentence = f"The plan, which was {when}, named {pair} as the primary comparison"
    if study.difference_s:
        sentence += f", and {study.difference_s:g} s as the smallest difference of interest"
    if findings.is_primary_lost:
        sentence += "; no single pair of groups matches that comparison, so all pairs were treated alike"
    return sentence + "."


def _time_test_sentences(findings: Findings) -> list[str]:
    """Return the test by which the means were compared."""
    is_adjusted = [verdict.time.is_adjusted for verdict in findings.verdicts]
    if not any(is_adjusted):
        return ["Means over the recoveries were compared by Welch's t-test, with no adjustment for initial conditions."]
    sentences = [
        "Means over the recoveries were compared by least squares with HC3 standard errors, adjusted for the values "
        "that a simulation predicted from each throw's initial conditions (covariate adjustment).",
        findings.study.adjustment.method,
        _why_generic_sentence(findings.study),
        "Unadjusted differences were estimated by Welch's t-test.",
    ]
    if not all(is_adjusted):
        sentences.append(
            "The unadjusted difference decided where the adjustment was not possible, as when a controller had "
            f"fewer than {MIN_RECOVERIES_FOR_ADJUSTMENT} recoveries with a prediction."
        )
    return sentences


def _why_generic_sentence(study: Study) -> str:
    reason = study.adjustment.why_generic
    return f"No model was fitted to the throws, because {reason}." if reason else ""


def _correction_sentences(findings: Findings) -> list[str]:
    """Return how the significance level was divided among the tests."""
    sentences = ["The p-values were corrected so that all tests together had a significance level of 5 %."]
    if len(findings.pairs) > 1:
        if any(verdict.is_primary for verdict in findings.verdicts):
            sentences.append(
                f"The primary comparison received {100 * PRIMARY_WEIGHT:g} % of that level, and the other pairs "
                "shared the rest by Holm's method."
            )
        else:
            sentences.append("The pairs shared that level by Holm's method.")
    sentences.append(
        f"In a pair with any failure, the primary metric received {100 * TIME_WEIGHT:g} % of the pair's level and the "
        "failure rate received the rest."
    )
    sentences.append("Confidence intervals are 95 % per comparison; they and the secondary metrics are uncorrected.")
    return sentences
