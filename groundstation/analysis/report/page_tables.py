"""Gathers the report's tables, and builds those that record the trials and the parameters."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from groundstation.analysis.flags import Flag
from groundstation.analysis.report import result_tables
from groundstation.analysis.report.cautions import is_pooled
from groundstation.analysis.report.findings import Findings, count_interventions
from groundstation.analysis.report.parameters import Parameter, common_parameters, controller_parameters
from groundstation.analysis.report.result_tables import CONTROLLER
from groundstation.analysis.report.table import Cell, Column, ColumnKind, Table, TableRow, cells
from groundstation.analysis.report.wording import capitalized, listed, number
from groundstation.analysis.study import Group, Study
from groundstation.campaign.scoring import Outcome

_Row = Mapping[str, Any]

_PARAMETER_COLUMNS = (
    Column("Parameter", kind=ColumnKind.TEXT),
    Column("Value", kind=ColumnKind.TEXT),
    Column("Unit", kind=ColumnKind.TEXT),
    Column("Description", kind=ColumnKind.TEXT),
)


class PageTables(NamedTuple):
    """The report's tables. One that has no rows is not shown."""

    overview: Table
    verdicts: Table | None  # None for an incomplete campaign, as are the next two
    metrics: Table | None
    power: Table | None
    spread: Table
    flow: Table
    controller_parameters: Table
    common_parameters: Table
    trials: Table


def build_page_tables(findings: Findings, trials: Sequence[_Row]) -> PageTables:
    """Return the report's tables. `trials` holds the rows of trials.csv."""
    study = findings.study
    shows_differences = not study.remaining
    return PageTables(
        overview=result_tables.overview_table(study),
        verdicts=result_tables.verdict_table(findings) if shows_differences else None,
        metrics=result_tables.metrics_table(findings) if shows_differences else None,
        power=result_tables.power_table(findings) if shows_differences else None,
        spread=result_tables.spread_table(study),
        flow=_flow_table(study),
        controller_parameters=_controller_table(study),
        common_parameters=_common_table(study),
        trials=_trials_table(study, trials),
    )


def _flow_table(study: Study) -> Table:
    columns = [
        CONTROLLER,
        Column("Trials"),
        Column("Rotors", "not started"),
        Column("Excluded"),
        Column("Stopped", "in flight"),
        Column("Sensor", "fault"),
        Column("Ended", "otherwise"),
        Column("Counted"),
        Column("Recovered"),
        Column("Failed"),
        Column("Reclassified"),
    ]
    note = (
        "Each trial is in exactly one of the six columns after Trials, and each counted throw either recovered or "
        "failed. A sensor fault is one that the drone detected between the rotors' start and the end of the hover. "
        "A throw that ended otherwise was aborted or interrupted after the rotors started. Only the "
        "operator can exclude, stop or reclassify a trial. A reclassified trial is shown with its new outcome."
    )
    return Table(
        "Flow of trials, from arming to analysis.", columns, [_flow_row(group) for group in study.groups], note
    )


def _flow_row(group: Group) -> TableRow:
    kept = [trial for trial in group.trials if not trial.excluded]
    uncounted = [trial for trial in kept if not trial.counts]
    not_started = len([trial for trial in uncounted if not trial.started])
    stopped = len([trial for trial in uncounted if trial.was_stopped])
    others = len(uncounted) - not_started - stopped - group.sensor_faults
    interventions = count_interventions(group)
    row = cells(
        group.label, len(group.trials), not_started, interventions.excluded, stopped, group.sensor_faults, others
    )
    row.append(Cell(str(group.throws), is_strong=True))
    row += cells(len(group.recoveries), group.failures, interventions.reclassified)
    return TableRow(row)


def _controller_table(study: Study) -> Table:
    rows = []
    for group in study.groups:
        if not group.throws or group.is_imported:
            continue
        rows.append(TableRow(cells(group.label, *_law_parameter(group))))
        for parameter in controller_parameters(group):
            rows.append(TableRow(cells("", *parameter), is_continued=True))
    note = "The values were read back from the drone just before arming."
    if any(is_pooled(group) for group in study.groups):
        note += " Pooled values are separated by a slash."
    return Table("The parameters that each controller uses.", (CONTROLLER, *_PARAMETER_COLUMNS), rows, note)


def _law_parameter(group: Group) -> Parameter:
    trial = group.trials[0]
    description = "Control law"
    if trial.shape:
        description = f"Axis-angle control law with ‖p‖ = {trial.shape}"
    elif trial.law_source:
        description = f"The user's own control law (CRC-32 {trial.law_source})"
    elif trial.law == "tau_sat":
        description = "Control law of groundstation's own, which its authors have tested in simulation only"
    return Parameter("law", trial.law, "", description)


def _common_table(study: Study) -> Table:
    # For each parameter, and for each of its values, the labels of the groups that have that value.
    users: dict[str, dict[Parameter, list[str]]] = defaultdict(lambda: defaultdict(list))
    for group in study.groups:
        for parameter in common_parameters(group):
            users[parameter.name][parameter].append(group.label)

    rows = []
    for labels_by_value in users.values():
        differs = len(labels_by_value) > 1
        for index, (parameter, labels) in enumerate(labels_by_value.items()):
            value = Cell(parameter.value, f"for {listed(labels)}" if differs else "", is_strong=differs)
            row = [Cell(parameter.name), value, *cells(parameter.unit, parameter.description)]
            rows.append(TableRow(row, is_continued=index > 0))
    caption = "Parameters of the vehicle and the procedure. They apply to every controller, unless one is named."
    return Table(caption, _PARAMETER_COLUMNS, rows)


def _trials_table(study: Study, trials: Sequence[_Row]) -> Table:
    columns = [
        Column("Trial"),
        CONTROLLER,
        Column("Outcome", kind=ColumnKind.WORD),
        Column("Stab.", "(s)"),
        Column("Settling", "(s)"),
        Column("Sat. IAE", "(s)"),
        Column("Θ₀", "(°)"),
        Column("‖ω₀‖", "(rad/s)"),
        Column("Direction", kind=ColumnKind.WORD),
        Column("Drop", "(m)"),
        Column("Battery", "(V)"),
        Column("Remarks", kind=ColumnKind.TEXT),
    ]
    flags = {member.trial.folder: member.metrics.doubts for member in study.members}
    rows = [_trial_row(trial, flags[trial["folder"]], names_campaign=len(study.campaigns) > 1) for trial in trials]
    note = (
        "Stab. is the stabilization time. Θ₀ and ‖ω₀‖ are the error and the angular speed at t = 0. Direction is the "
        "rotation direction (σ), which is the shorter or the longer rotation. Drop is the height lost. "
        "Trials in grey do not count."
    )
    return Table("Every trial, in the order in which it was made.", columns, rows, note)


def _trial_row(trial: _Row, flags: Sequence[Flag], names_campaign: bool) -> TableRow:
    outcome: Outcome = trial["outcome"]
    row = [
        Cell(str(trial["trial"])),
        Cell(trial["group"], f"in {trial['campaign']}" if names_campaign else ""),
        *cells(
            outcome.replace("_", " "),
            number(trial["stabilization_s"]),
            number(trial["settling_s"]),
            number(trial["saturated_iae_s"] if outcome == Outcome.RECOVERED else None),
            number(trial["theta0_deg"], 0),
            number(trial["omega0_rad_s"], 1),
            trial["way"],
            number(trial["height_lost_m"], 2),
            number(trial["battery_v"], 2),
            _remarks(trial, flags),
        ),
    ]
    return TableRow(row, is_muted=bool(trial["excluded"]) or not outcome.counts)


def _remarks(trial: _Row, flags: Sequence[Flag]) -> str:
    remarks = []
    if trial["excluded"]:
        remarks.append(f"Excluded: {trial['excluded']}")
    remarks += [capitalized(trial["reason"]), trial["reclassification_history"]]
    if flags:
        remarks.append(f"Flagged: {listed(flag.clause for flag in flags)}")
    if trial["samples_lost"]:
        remarks.append(f"Samples lost: {trial['samples_lost']}")
    if trial["note"]:
        remarks.append(f"Note: {trial['note']}")
    return " ".join(f"{remark.removesuffix('.')}." for remark in remarks if remark)
