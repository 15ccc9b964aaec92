"""Commands on files: export, analyze, import and reclassify."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from groundstation.cli.output import FOLDER, SIMULATED, FiniteRange, cell, print_json, print_table, say
from groundstation.errors import InputError
from groundstation.files.text import printable
from groundstation.readers.options import CHOICES, ReadOptions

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
) -> None:
    from groundstation.analysis.report.vector_files import VectorSaver

    with VectorSaver() as saver:
        from groundstation.analysis.report.export import export_study
        from groundstation.analysis.study import load_study
        from groundstation.studies.replay import with_replays

        study = with_replays(load_study(campaigns, pool), run_own_laws)
        tables = export_study(study, out, columns, examples, saver)
    if study.simulated:
        click.echo(SIMULATED)
    shown = ("law", "n", "recovered", "mean_s", "sem_s", "median_s", "excluded", "stopped", "reclassified", "doubtful")
    print_table([shown, *([row[column] for column in shown] for row in tables.summary)])
    click.echo(printable(tables.conclusion))
    for note in (*tables.notes, *tables.notices):
        say(note)
    say(f"Wrote {tables.report_path}, with the tables and figures beside it.")


@click.command()
@click.argument("campaigns", metavar="CAMPAIGN...", nargs=-1, required=True, type=_ANY_PATH)
@click.option("--out", type=FOLDER, help="Default: the folder `export` in the campaign.")
@click.option("--pool", is_flag=True, help="Merge a law's trials across settings and vehicles.")
@click.option("--columns", type=click.IntRange(1, 2), default=1, help="The figures' width, in a paper's columns.")
@click.option(
    "--examples", default="", metavar="N,…", help="Trials to show in the flight figure. Default: typical ones."
)
@click.option("--run-own-laws", is_flag=True, help="Compile and run the campaign's C, to replay the throws with it.")
def export(
    campaigns: tuple[Path, ...], out: Path | None, pool: bool, columns: int, examples: str, run_own_laws: bool
) -> None:
    """Write tables, figures and report.html."""
    numbers = examples.replace(",", " ").split()
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        raise InputError("Give the examples as trial numbers, such as 3,8.")
    if out is None and len(campaigns) > 1:
        raise InputError("These campaigns need a folder for their joint report. Name one with --out.")
    export_and_tell(campaigns, out or campaigns[0] / "export", pool, columns, list(map(int, numbers)), run_own_laws)


def _angle_line(name: str, peak: float, *times_s: float | None) -> str:
    at, below, settled = ("never" if time is None else f"{time:.3f} s" for time in times_s)
    if peak < 15:
        return f"  {name}: peak {peak:.2f}° at {at}; never reaches 15°"
    return f"  {name}: peak {peak:.2f}° at {at}; next under 15°: {below}; stays under from: {settled}"


def _print_log(found: dict[str, Any]) -> None:
    lines = [
        f"{found['file']}: {found['samples']} samples" + (", SIMULATED" if found["simulated"] else ""),
        f"  attitude from {found['attitude_source']}; time from {found['time_source']}",
        _angle_line(
            "tilt",
            *(found[key] for key in ("peak_tilt_deg", "peak_time_s", "tilt_below_s", "tilt_settled_s")),
        ),
    ]
    if found["peak_theta_e_deg"] is not None:
        keys = ("peak_theta_e_deg", "theta_e_peak_time_s", "theta_e_below_s", "theta_e_settled_s")
        lines.append(_angle_line("Θ_e, with the log's own zero heading", *(found[key] for key in keys)))
    if found["recovered"]:
        lines.append(
            f"  recovered: stabilization {cell(found['stabilization_s'])} s, "
            f"settling {cell(found['settling_s'])} s ({found['measured']})"
        )
    elif found["recovered"] is not None:
        lines.append("  no recovery: it does not stay under 15°")
    click.echo(printable("\n".join(lines)))
    for warning in found["warnings"]:
        say(f"  warning: {warning}")


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_ANY_PATH)
@click.option("--json", "as_json", is_flag=True, help="Print a list, one object a file.")
@_reading_options
def analyze(files: tuple[Path, ...], as_json: bool, start: float | None, **options: str | None) -> None:
    """Measure logs: ours, cfclient's, the SD deck's, motion capture's, or a script's."""
    from groundstation.analysis.log_figures import FIELDS, describe_log
    from groundstation.readers.reader import read_log

    results, any_refused = [], False
    for file in files:
        try:
            results.append(describe_log(read_log(file, ReadOptions(**options)), start))
            if not as_json:
                _print_log(results[-1])
        except InputError as error:
            say(f"Error: {error}")
            results.append(dict.fromkeys(FIELDS) | {"file": str(file), "warnings": [str(error)]})
            any_refused = True
    if as_json:
        print_json(results)
    sys.exit(2 if any_refused else 0)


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
    from groundstation.analysis.reclassifying import reclassification
    from groundstation.campaign.folder import read_campaign
    from groundstation.campaign.writer import review_at_rest

    trial = read_campaign(campaign).trial(number)
    trial = review_at_rest(trial, reclassification(trial, outcome, reason))
    say(f"Trial {number} is now {trial.outcome}: {trial.explanation or 'as the station scored it'}.")


COMMANDS = (export, analyze, import_command, reclassify)
