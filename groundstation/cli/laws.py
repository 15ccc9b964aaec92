"""Commands for a lab's own law: new and check."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from groundstation.cli.output import print_table, say
from groundstation.errors import InputError
from groundstation.files.text import printable
from groundstation.limits import MAX_THROWS

if TYPE_CHECKING:  # each command imports what it needs, so that `--help` is quick
    from groundstation.onboard.laws import Law
    from groundstation.studies.law_check import LawCheck, OnboardCost

_SHOWN_FIGURES = (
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


def _print_declarations(own_law: "Law") -> None:
    settings = ", ".join(f"{setting.name} {setting.initial:g}" for setting in own_law.settings)
    records = ", ".join(own_law.records)
    click.echo(printable(f"{own_law.name} has the settings: {settings or 'none'}. It records: {records or 'nothing'}."))


def _print_throws(result: "LawCheck", count: int) -> None:
    """Print the law's figures beside the benchmarks', and why its throws failed."""
    click.echo(
        f"SIMULATED: {count} standard throws of field in calm air. Times are over recoveries, the rest over all."
    )
    rows: list[list[object]] = [["", *result.summaries]]
    for figure in _SHOWN_FIGURES:
        values = [summary[figure] for summary in result.summaries.values()]
        rows.append([figure, *values])
    print_table(rows)
    for why, failures in result.failures.most_common():
        click.echo(f"Failed {failures} of {count}: {why}.")


def _figure_text(figure: int | None) -> str:
    if figure is None:
        return "unchecked"
    return f"{figure:,}"


def _print_cost(cost: "OnboardCost") -> None:
    """Print what the law needs on the drone beside the limits, and what could not be checked."""
    from groundstation.studies.onboard_cost import MAX_STACK_BYTES, MAX_STEP_INSTRUCTIONS

    click.echo("EMULATED: the flight core with this law, built for the drone's Cortex-M4.")
    print_table(
        [
            ["", "measured", "limit"],
            ["Instructions in the worst step", _figure_text(cost.step_instructions), f"{MAX_STEP_INSTRUCTIONS:,}"],
            ["Stack (bytes)", _figure_text(cost.stack_bytes), f"{MAX_STACK_BYTES:,}"],
            ["The law's flash (bytes)", _figure_text(cost.flash_bytes), ""],
        ]
    )
    if cost.chain:
        chain = " > ".join(f"{frame.function} ({frame.size_bytes})" for frame in cost.chain)
        click.echo(printable(f"The deepest call chain, with each function's bytes, is {chain}."))
    for sentence in cost.unchecked:
        click.echo(printable(sentence))


@law.command()
@click.argument("file", metavar="FILE.c", type=click.Path(path_type=Path))
@click.option("--n", "count", type=click.IntRange(1, MAX_THROWS), default=100, show_default=True, help="Throws.")
def check(file: Path, count: int) -> None:
    """Compile a law, fly it in simulation, and report its times, safety and onboard cost.

    Exits with 1 if it is not fit for a real drone.
    """
    from tqdm import tqdm

    from groundstation.onboard.laws import read_law
    from groundstation.studies.law_check import BENCHMARKS, check_law

    own_law = read_law(file)
    total_throws = count * (1 + len(BENCHMARKS))
    with tqdm(total=total_throws, unit="throw", disable=None, leave=False) as progress:
        result = check_law(own_law, count, progress.update)

    if result.compiler_warnings:
        say(f"The compiler warns, and the firmware's build may refuse:\n{result.compiler_warnings}")
    _print_declarations(own_law)
    _print_throws(result, count)
    _print_cost(result.cost)

    if result.objections:
        for objection in result.objections:
            click.echo(printable(f"NOT FIT for a real drone: {objection}."))
        sys.exit(1)
    if result.cost.unchecked:
        click.echo("The other checks passed. Complete the unchecked ones before you fly this law on a real drone.")
    else:
        click.echo("All checks passed.")
    click.echo(f"To fly it, name it in a preset: conditions: {{mine: {{law: {own_law.name}}}}}")


COMMANDS = (law,)
