"""A paragraph for a paper's methods, from a study's own facts."""

from collections.abc import Iterable, Sequence

from groundstation import __version__
from groundstation.analysis.report.cautions import differing_settings, grave_cautions
from groundstation.analysis.report.conclusion import counted
from groundstation.analysis.report.names import in_text
from groundstation.analysis.stats.verdicts import LEAST_FOR_REPLAYS, Verdict
from groundstation.analysis.study import Group, Study
from groundstation.campaign.scoring import Outcome


def _listed(values: Iterable[str]) -> str:
    *first, last = dict.fromkeys(filter(None, values)) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _named(groups: Sequence[Group]) -> str:
    return _listed(f"{in_text(group.label)} ({counted(group.outcomes.throws, 'throw')})" for group in groups)


def _definition(group: Group) -> str:
    trial, name = group.members[0].trial, in_text(group.label)
    if trial.shape:
        return f"{name} had ‖p‖ = {trial.shape}"
    if trial.law_source:
        return f"{name} was {trial.law} (CRC-32 {trial.law_source})"
    return f"{name} was {in_text(trial.law)}" * (trial.name != trial.law)


def _importing(groups: Sequence[Group]) -> list[str]:
    logs = _listed("simulated logs" if group.is_simulated else "logs" for group in groups)
    return [
        f"We compared {_named(groups)} in {logs} from another tool, with groundstation {__version__}.",
        "There, stabilization time ran from the peak tilt, or a given start, until the tilt first fell below 15°.",
    ]


def _blinding(study: Study) -> str:
    trials = [(campaign, trial) for campaign in study.campaigns for trial in campaign.trials if trial.counts]
    blind = [campaign.was_blind(trial) for campaign, trial in trials if not trial.imported_from]
    if not all(blind):
        return "could see which was flying" + f" in {blind.count(False)} of the throws" * any(blind)
    is_guessable = study.first_change("laws") or any(
        trial.excluded for each in study.campaigns for trial in each.trials
    )
    return "was not told which was flying" + ", but could tell after an exclusion or a new law" * bool(is_guessable)


def _throwing(study: Study, groups: Sequence[Group]) -> list[str]:
    flown = [member.trial for group in groups for member in group.members if member.trial.counts]
    plans = [each.plan for each in study.campaigns if not each.is_imported]
    drones = _listed(
        f"a simulated Crazyflie 2.1 ({trial.vehicle})" if trial.simulated else f"Crazyflie 2.1 {trial.serial}".strip()
        for trial in flown
    )
    orders = _listed("in shuffled blocks" if plan.order == "shuffled" else "back to back" for plan in plans)
    boosts = _listed(f"{trial.settings['rotorBoost']:g}" for trial in flown if trial.settings.get("rotorBoost"))
    definitions = _listed(map(_definition, groups))
    calibrated = sum(bool(trial.calibration) for trial in flown)
    return [
        f"We compared {_named(groups)} on {drones}, with groundstation {_listed(trial.station for trial in flown)}.",
        f"Of these, {definitions}." * bool(definitions),
        *differing_settings(study),
        f"The drone was thrown spinning with its rotors off, and the laws came {orders}; "
        f"the thrower {_blinding(study)}.",
        f"The mixer overdrove the rotors to shorten their lag (rotorBoost {boosts})." * bool(boosts),
        "Stabilization time ran from the rotors' start until the attitude error first fell below 15°, by the "
        f"drone's own estimate at 100 Hz; the gyro was calibrated in {calibrated} of these {len(flown)} throws.",
        "A throw recovered if the error stayed below 15° for the last 0.5 s of the hover.",
    ]


def _sources(study: Study) -> list[str]:
    groups = [group for group in study.groups if group.outcomes.throws]
    imported = [group for group in groups if group.is_imported]
    flown = [group for group in groups if not group.is_imported]
    said = [*(_throwing(study, flown) if flown else []), *(_importing(imported) if imported else [])]
    return said or ["No throw has counted yet."]


def _were(count: int) -> str:
    return f"{count} {'was' if count == 1 else 'were'}"


def _accounting(study: Study) -> str:
    trials = [member.trial for group in study.groups for member in group.members if member.trial.started]
    kept = [trial for trial in trials if not trial.excluded]
    recovered, failed = (sum(trial.outcome == each for trial in kept) for each in (Outcome.RECOVERED, Outcome.FAILED))
    stopped = sum(trial.was_stopped and not trial.counts for trial in kept)
    return (
        f"Of {counted(len(trials), 'throw')} begun, {recovered} recovered, {failed} failed, {_were(stopped)} stopped, "
        f"{_were(len(trials) - len(kept))} excluded and {len(kept) - recovered - failed - stopped} ended otherwise; "
        f"{_were(sum(bool(trial.reclassified) for trial in trials))} reclassified."
    )


def _departures(study: Study) -> list[str]:
    changed_after = study.first_change("laws", "trials_per_law")
    return [
        *grave_cautions(study),
        f"The laws or the number of throws were changed after trial {changed_after}." * bool(changed_after),
    ]


def _testing(study: Study, verdicts: Sequence[Verdict]) -> list[str]:
    if not verdicts:
        return []
    when = "changed after throwing had begun" if study.first_change("primary", "difference_s") else "fixed beforehand"
    choice = f"The plan, {when}, had {' against '.join(map(in_text, study.primary))} as the primary comparison"
    matters = f", and {study.difference_s:g} s as the difference that matters" if study.difference_s else ""
    times = (
        "by least squares with HC3 errors, adjusted for the time that a simulation predicted from each throw's "
        "starting state"
        if any(each.tests.uses_replays for each in verdicts)
        else "by Welch's test"
    )
    if 0 < sum(each.tests.uses_replays for each in verdicts) < len(verdicts):
        times += f" (or by Welch's test, where a law had under {LEAST_FOR_REPLAYS} replayed recoveries)"
    if not any(each.is_primary for each in verdicts):
        matters += "; but no one pair of these groups is that comparison, so all pairs were treated alike"
    return [
        f"{choice}{matters}." * bool(study.primary),
        f"Recoveries' mean times were compared {times}, and failure shares by Fisher's exact test, "
        "at 5 % for all tests together.",
        study.replay_note,
    ]


def methods_paragraph(study: Study, verdicts: Sequence[Verdict]) -> str:
    is_all_simulated = all(campaign.simulated for campaign in study.campaigns)
    marks = [
        ("SIMULATED, not flown." if is_all_simulated else "Partly SIMULATED.") * study.simulated,
        "INTERIM: the campaign is not complete." * bool(study.remaining),
    ]
    return " ".join(
        filter(None, [*marks, *_sources(study), _accounting(study), *_departures(study), *_testing(study, verdicts)])
    )
