"""The commands that work on files: export, analyze, import and reclassify.

Each imports what it needs when it runs, so that the other commands and `--help` start quickly.
"""

import contextlib
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from groundstation.cli.output import FOLDER, SIMULATED, FiniteRange, cell, print_json, print_table, progress_bar, say
from groundstation.errors import InputError
from groundstation.files.text import printable
from groundstation.readers.options import CHOICES, ReadOptions

if TYPE_CHECKING:
    from groundstation.sim.vehicle import Vehicle

_BAD_INPUT_STATUS = 2
_ANY_PATH = click.Path(path_type=Path)
_READING_OPTIONS = (
    click.option("--start", type=FiniteRange(min=0), help="Measure from this many seconds in, not from the peak."),
    click.option("--time", metavar="COLUMN", help="The time column, by name or by number from 1."),
    click.option("--time-unit", type=click.Choice(CHOICES["time_unit"])),
    click.option("--attitude", metavar="COLUMNS", help="W,X,Y,Z or ROLL,PITCH,YAW or ROLL,PITCH or QX,QY."),
    click.option("--angle-unit", type=click.Choice(CHOICES["angle_unit"])),
    click.option("--pitch", type=click.Choice(CHOICES["pitch"]), help="The firmware's own pitch is inverted."),
    click.option("--up", type=click.Choice(CHOICES["up"]), help="The world's up axis. Default: z, or y for Motive."),
    click.option("--drone", metavar="NAME", help="Whose rows to read, where several drones share a file."),
)


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that say how to read a log."""
    for option in reversed(_READING_OPTIONS):
        command = option(command)
    return command


def export_and_tell(
    campaigns: Sequence[Path],
    out: Path,
    pool: bool = False,
    columns: int = 1,
    examples: Sequence[int] = (),
    run_own_laws: bool = False,
    vehicle: "Vehicle | None" = None,
) -> None:
    """Export campaigns into a folder, and print the summary, the conclusion and every notice."""
    from groundstation.experiment.tasks import ExportOptions, export_campaigns

    options = ExportOptions(
        pool=pool, columns=columns, examples=tuple(examples), run_own_laws=run_own_laws, vehicle=vehicle
    )
    with progress_bar("Exporting") as report_progress:
        result = export_campaigns(campaigns, out, options, report_progress)
    if result.simulated:
        click.echo(SIMULATED)
    overview = result.page_tables.overview
    if overview.rows:
        headings = [column.heading for column in overview.columns]
        details = [column.detail for column in overview.columns]
        click.echo(f"\n{overview.caption}")
        print_table([headings, details, *(row.cells for row in overview.rows)])
        click.echo(printable(f"{overview.note}\n"))
    click.echo(printable(result.conclusion))
    for message in (*result.notes, *result.notices):
        say(message)
    say(f"Wrote {result.report_path}, with the tables and figures beside it.")


@click.command()
@click.argument("campaigns", metavar="CAMPAIGN...", nargs=-1, required=True, type=_ANY_PATH)
@click.option("--out", type=FOLDER, help="Default: the folder `export` in the campaign.")
@click.option("--pool", is_flag=True, help="Merge a law's trials across settings and vehicles.")
@click.option("--columns", type=click.IntRange(1, 2), default=1, help="The figures' width, in a paper's columns.")
@click.option(
    "--examples", default="", metavar="N,…", help="Trials to show in the flight figure. Default: typical ones."
)
@click.option("--run-own-laws", is_flag=True, help="Compile and run the campaign's C, to replay the throws with it.")
@click.option(
    "--vehicle",
    "vehicle_name",
    metavar="FILE",
    help="The model by which to adjust for initial conditions. Default: one that is fitted from the campaign.",
)
def export(
    campaigns: tuple[Path, ...],
    out: Path | None,
    pool: bool,
    columns: int,
    examples: str,
    run_own_laws: bool,
    vehicle_name: str | None,
) -> None:
    """Write tables, figures and report.html."""
    from groundstation.experiment.tasks import parse_trial_numbers
    from groundstation.sim.vehicle_file import load_vehicle

    trial_numbers = parse_trial_numbers(examples)
    if out is None:
        if len(campaigns) > 1:
            raise InputError("These campaigns need a folder for their joint report. Name one with --out.")
        out = campaigns[0] / "export"
    vehicle = None if vehicle_name is None else load_vehicle(vehicle_name)
    export_and_tell(campaigns, out, pool, columns, trial_numbers, run_own_laws, vehicle)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_ANY_PATH)
@click.option("--json", "as_json", is_flag=True, help="Print a list, one object a file.")
@_reading_options
def analyze(files: tuple[Path, ...], as_json: bool, start: float | None, **options: str | None) -> None:
    """Measure logs: ours, cfclient's, the SD deck's, motion capture's, or a script's."""
    from groundstation.analysis.log_metrics import FIELDS, describe_log
    from groundstation.readers.reader import read_log

    descriptions = []
    status = 0
    for file in files:
        try:
            description = describe_log(read_log(file, ReadOptions(**options)), start)
        except InputError as error:
            say(f"Error: {error}")
            description = {**dict.fromkeys(FIELDS), "file": str(file), "warnings": [str(error)]}
            status = _BAD_INPUT_STATUS
        else:
            if not as_json:
                _print_description(description)
        descriptions.append(description)
    if as_json:
        print_json(descriptions)
    for warning in _campaign_warnings(files):
        say(warning)
    sys.exit(status)


def _campaign_warnings(files: Sequence[Path]) -> list[str]:
    """Return the warnings of each campaign to which one of these logs belongs as a trial's samples."""
    from groundstation.campaign.folder import read_campaign
    from groundstation.campaign.trial import SAMPLES_FILE

    trial_folders = [file.absolute().parent for file in files if file.name == SAMPLES_FILE]
    warnings: list[str] = []
    for folder in dict.fromkeys(trial_folder.parent.parent for trial_folder in trial_folders):
        with contextlib.suppress(InputError):  # a log is measured without its campaign, and need not have one
            warnings.extend(read_campaign(folder).warnings)
    return warnings


def _print_description(description: Mapping[str, Any]) -> None:
    """Print what `describe_log` found in one log."""
    from groundstation.analysis.log_metrics import THETA_E_FIELDS, TILT_FIELDS

    heading = f"{description['file']}: {description['samples']} samples"
    if description["simulated"]:
        heading += ", SIMULATED"
    lines = [
        heading,
        f"  attitude from {description['attitude_source']}; time from {description['time_source']}",
        _angle_line("tilt", *(description[field] for field in TILT_FIELDS)),
    ]
    if description["peak_theta_e_deg"] is not None:
        figures = [description[field] for field in THETA_E_FIELDS]
        lines.append(_angle_line("Θ_e, with the log's own zero heading", *figures))
    if description["recovered"]:
        lines.append(
            f"  recovered: stabilization {cell(description['stabilization_s'])} s, "
            f"settling {cell(description['settling_s'])} s ({description['measured']})"
        )
    elif description["recovered"] is not None:
        lines.append("  no recovery: it does not stay under 15°")

    click.echo(printable("\n".join(lines)))
    for warning in description["warnings"]:
        say(f"  warning: {warning}")


def _angle_line(name: str, peak_deg: float, peak_time_s: float, below_s: float | None, settled_s: float | None) -> str:
    from groundstation.control.crossing import THRESHOLD_DEG

    peak = f"  {name}: peak {peak_deg:.2f}° at {_time_or_never(peak_time_s)}"
    if peak_deg < THRESHOLD_DEG:
        return f"{peak}; never reaches 15°"
    return f"{peak}; next under 15°: {_time_or_never(below_s)}; stays under from: {_time_or_never(settled_s)}"


def _time_or_never(time_s: float | None) -> str:
    return "never" if time_s is None else f"{time_s:.3f} s"


@click.command("import")
@click.argument("sources", metavar="FOLDER_OR_FILE...", nargs=-1, required=True, type=_ANY_PATH)
@click.option("--law", required=True, help="Your name for the law that flew these logs.")
@click.option("--out", type=FOLDER, required=True, help="The campaign to create or add to.")
@_reading_options
def import_command(sources: tuple[Path, ...], law: str, out: Path, start: float | None, **options: str | None) -> None:
    """Add other tools' logs to a campaign, one trial a log."""
    from groundstation.analysis.importing import import_logs

    added = import_logs(sources, law, out, ReadOptions(**options), start, say)
    say(f"Imported {added} logs. Next: groundstation export {out}")


@click.command()
@click.argument("campaign", type=_ANY_PATH)
@click.argument("number", metavar="TRIAL", type=int)
@click.argument("outcome", metavar="OUTCOME")
@click.option("--reason", required=True, help="Why. It goes in the report.")
def reclassify(campaign: Path, number: int, outcome: str, reason: str) -> None:
    """Give a trial another outcome: recovered, failed or aborted.

    The station's own is kept beside it, and giving that again undoes the change.
    """
    from groundstation.analysis.reclassifying import reclassification_changes
    from groundstation.campaign.folder import read_campaign
    from groundstation.campaign.writer import review_with_lock

    trial = read_campaign(campaign).trial(number)
    reviewed = review_with_lock(trial, reclassification_changes(trial, outcome, reason))
    for warning in read_campaign(campaign).warnings:
        say(warning)
    explanation = reviewed.explanation or "as the station scored it"
    say(f"Trial {number} is now {reviewed.outcome}: {explanation}.")


COMMANDS = (export, analyze, import_command, reclassify)
