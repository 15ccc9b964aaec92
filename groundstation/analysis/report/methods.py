"""Writes a paragraph for a paper's methods section, from a study's own facts."""

from collections.abc import Sequence

from groundstation import __version__
from groundstation.analysis.report.findings import Findings, has_undone_reclassification
from groundstation.analysis.report.names import in_text
from groundstation.analysis.report.wording import counted, counted_were, listed, paragraph
from groundstation.analysis.stats.verdicts import MIN_RECOVERIES_FOR_ADJUSTMENT, Verdict
from groundstation.analysis.study import Group, Study
from groundstation.campaign.plan import Plan
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial


def methods_paragraph(findings: Findings) -> str:
    """Return the text of methods.txt: what was flown, what became of every throw, and how the groups were compared."""
    study = findings.study
    sentences = _status_sentences(study)
    sentences.extend(_data_sentences(findings))
    sentences.append(_trial_flow_sentence(study))
    if undone := [member for member in study.members if has_undone_reclassification(member.trial)]:
        sentences.append(f"In {counted(len(undone), 'trial')}, a reclassification was made and later undone.")
    sentences.extend(findings.cautions)
    if changed_after := study.first_change("laws", "trials_per_law"):
        sentences.append(f"The laws or the number of throws were changed after trial {changed_after}.")
    if findings.pairs:
        sentences.extend(_analysis_sentences(findings))
    return paragraph(sentences)


def _status_sentences(study: Study) -> list[str]:
    """Return the marks of a study that is simulated or incomplete."""
    sentences = []
    if study.simulated:
        is_all_simulated = all(campaign.simulated for campaign in study.campaigns)
        sentences.append("SIMULATED, not flown." if is_all_simulated else "Partly SIMULATED.")
    if study.remaining:
        sentences.append("INTERIM: the campaign is not complete.")
    return sentences


def _data_sentences(findings: Findings) -> list[str]:
    """Return how the counted throws were made and measured."""
    groups = [group for group in findings.study.groups if group.throws]
    if not groups:
        return ["No throw has counted yet."]
    sentences = []
    if flown_groups := [group for group in groups if not group.is_imported]:
        sentences.extend(_flown_sentences(findings, flown_groups))
    if imported_groups := [group for group in groups if group.is_imported]:
        sentences.extend(_imported_sentences(imported_groups))
    return sentences


def _flown_sentences(findings: Findings, groups: Sequence[Group]) -> list[str]:
    study = findings.study
    trials = [trial for group in groups for trial in group.trials if trial.counts]
    drones = listed(_drone(trial) for trial in trials)
    versions = listed(trial.station for trial in trials)
    sentences = [f"We compared {_groups_with_sizes(groups)} on {drones}, with groundstation {versions}."]

    if definitions := listed(_definition(group) for group in groups):
        sentences.append(f"Of these, {definitions}.")
    sentences.extend(findings.differing_settings)

    orders = listed(_order(campaign.plan) for campaign in study.campaigns if not campaign.is_imported)
    sentences.append(
        f"The drone was thrown spinning with its rotors off, and the laws came {orders}; "
        f"the thrower {_blinding(study)}."
    )
    if boosts := listed(f"{trial.settings['rotorBoost']:g}" for trial in trials if trial.settings.get("rotorBoost")):
        sentences.append(f"The mixer overdrove the rotors to shorten their lag (rotorBoost {boosts}).")

    calibrated = [trial for trial in trials if trial.calibration]
    sentences.append(
        "Stabilization time ran from the rotors' start until the attitude error first fell below 15°, by the "
        f"drone's own estimate at 100 Hz; the gyro was calibrated in {len(calibrated)} of these {len(trials)} throws."
    )
    sentences.append("A throw recovered if the error stayed below 15° for the last 0.5 s of the hover.")
    return sentences


def _imported_sentences(groups: Sequence[Group]) -> list[str]:
    logs = listed("simulated logs" if group.is_simulated else "logs" for group in groups)
    return [
        f"We compared {_groups_with_sizes(groups)} in {logs} from another tool, with groundstation {__version__}.",
        "There, stabilization time ran from the peak tilt, or a given start, until the tilt first fell below 15°.",
    ]


def _groups_with_sizes(groups: Sequence[Group]) -> str:
    return listed(f"{in_text(group.label)} ({counted(group.throws, 'throw')})" for group in groups)


def _drone(trial: Trial) -> str:
    if trial.simulated:
        return f"a simulated Crazyflie 2.1 ({trial.vehicle})"
    return f"Crazyflie 2.1 {trial.serial}".strip()


def _order(plan: Plan) -> str:
    return "in shuffled blocks" if plan.order == "shuffled" else "back to back"


def _definition(group: Group) -> str:
    """Return which law a group flew, or an empty string if its name says so."""
    trial = group.trials[0]
    name = in_text(group.label)
    if trial.shape:
        return f"{name} had ‖p‖ = {trial.shape}"
    if trial.law_source:
        return f"{name} was {trial.law} (CRC-32 {trial.law_source})"
    if trial.name != trial.law:
        return f"{name} was {in_text(trial.law)}"
    return ""


def _blinding(study: Study) -> str:
    """Return what the thrower knew of the law at the time of each counted throw."""
    was_blind = []
    for campaign in study.campaigns:
        for trial in campaign.trials:
            if trial.counts and not trial.imported_from:
                was_blind.append(campaign.was_blind(trial))

    if all(was_blind):
        has_exclusion = any(trial.excluded for campaign in study.campaigns for trial in campaign.trials)
        if has_exclusion or study.first_change("laws"):
            return "was not told which was flying, but could tell after an exclusion or a new law"
        return "was not told which was flying"
    if any(was_blind):
        return f"could see which was flying in {was_blind.count(False)} of the throws"
    return "could see which was flying"


def _trial_flow_sentence(study: Study) -> str:
    """Account for every throw in which the rotors started."""
    begun = [member.trial for member in study.members if member.trial.started]
    kept = [trial for trial in begun if not trial.excluded]
    recovered = len([trial for trial in kept if trial.outcome == Outcome.RECOVERED])
    failed = len([trial for trial in kept if trial.outcome == Outcome.FAILED])
    stopped = len([trial for trial in kept if trial.was_stopped and not trial.counts])
    excluded = len(begun) - len(kept)
    others = len(kept) - recovered - failed - stopped
    reclassified = len([trial for trial in begun if trial.reclassified])
    return (
        f"Of {counted(len(begun), 'throw')} begun, {recovered} recovered, {failed} failed, "
        f"{counted_were(stopped)} stopped, {counted_were(excluded)} excluded and {others} ended otherwise; "
        f"{counted_were(reclassified)} reclassified."
    )


def _analysis_sentences(findings: Findings) -> list[str]:
    sentences = []
    if findings.study.primary:
        sentences.append(_primary_sentence(findings))
    sentences.append(
        f"Recoveries' mean times were compared {_time_test(findings.verdicts)}, and failure shares by Fisher's exact "
        "test, at 5 % for all tests together."
    )
    sentences.append(findings.study.adjustment.method)
    sentences.extend(findings.study.adjustment.notes)
    return sentences


def _primary_sentence(findings: Findings) -> str:
    study = findings.study
    when = "changed after throwing had begun" if study.first_change("primary", "difference_s") else "fixed beforehand"
    pair = " against ".join(in_text(name) for name in study.primary)
    sentence = f"The plan, {when}, had {pair} as the primary comparison"
    if study.difference_s:
        sentence += f", and {study.difference_s:g} s as the difference that matters"
    if findings.is_primary_lost:
        sentence += "; but no one pair of these groups is that comparison, so all pairs were treated alike"
    return sentence + "."


def _time_test(verdicts: Sequence[Verdict]) -> str:
    """Return the test by which times were compared."""
    is_adjusted = [verdict.time.is_adjusted for verdict in verdicts]
    if not any(is_adjusted):
        return "by Welch's test"
    test = (
        "by least squares with HC3 errors, adjusted for the time that a simulation predicted from each throw's "
        "starting state"
    )
    if not all(is_adjusted):
        test += f" (or by Welch's test, where a law had under {MIN_RECOVERIES_FOR_ADJUSTMENT} replayed recoveries)"
    return test
