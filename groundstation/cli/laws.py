"""Commands on a lab's own law: new and check."""

import sys
from pathlib import Path

import click

from groundstation.cli.output import print_table, say
from groundstation.errors import InputError
from groundstation.files.text import printable
from groundstation.limits import MOST_THROWS

_ROWS = (
    "recovered",
    "mean_s",
    "sem_s",
    "settling_mean_s",
    "taken_over",
    "cut_aloft",
    "hard_landings",
    "highest_m",
    "drift_p95_m",
)


@click.group()
def law() -> None:
    """Write and try an attitude law of your own, as one C file."""


@law.command()
@click.argument("name")
def new(name: str) -> None:
    """Write NAME.c, a working law to start from."""
    from groundstation.onboard.laws import FILE_STEM, NEW_LAW

    path = Path(f"{name.removesuffix('.c')}.c")
    if not FILE_STEM.fullmatch(path.stem):
        raise InputError(f"A law cannot be called {name[:60]!r}. Use up to 40 letters, digits, _ and -.")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name.")
    path.write_bytes(NEW_LAW.read_bytes())
    say(f"Wrote {path}. Edit it, then run: groundstation law check {path}")


@law.command()
@click.argument("file", metavar="FILE.c", type=click.Path(path_type=Path))
@click.option("--n", "count", type=click.IntRange(1, MOST_THROWS), default=100, show_default=True, help="Throws.")
def check(file: Path, count: int) -> None:
    """Compile a law, fly it in simulation, and report its times, safety and onboard cost.

    Exits with 1 if it is not fit for a real drone.
    """
    from tqdm import tqdm

    from groundstation.onboard.laws import read_law
    from groundstation.studies.law_check import BENCHMARKS, check_law

    own = read_law(file)
    with tqdm(total=count * (1 + len(BENCHMARKS)), unit="throw", disable=None, leave=False) as progress:
        found = check_law(own, count, progress.update)
    if found.compiler_warnings:
        say(f"The compiler warns, and the firmware's build may refuse:\n{found.compiler_warnings}")
    settings = ", ".join(f"{setting.name} {setting.initial:g}" for setting in own.settings)
    click.echo(
        printable(
            f"{own.name} has the settings: {settings or 'none'}. It records: {', '.join(own.records) or 'nothing'}."
        )
    )
    click.echo(
        f"SIMULATED: {count} standard throws of field in calm air. Times are over recoveries, the rest over all."
    )
    print_table([("", *found.summaries), *([row, *(each[row] for each in found.summaries.values())] for row in _ROWS)])
    for why, times in found.failures.most_common():
        click.echo(f"Failed {times} of {count}: {why}.")
    click.echo("\n".join(found.cost))
    for objection in found.objections:
        click.echo(printable(f"NOT FIT for a real drone: {objection}."))
    if not found.objections:
        click.echo(f"No objection. To fly it, name it in a preset: conditions: {{mine: {{law: {own.name}}}}}")
    sys.exit(bool(found.objections))


COMMANDS = (law,)
