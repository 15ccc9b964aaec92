"""Options and printing that the commands share. Messages go to standard error, and results to standard output."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from groundstation.files.text import printable
from groundstation.limits import MAX_SEED, MAX_WIND_M_S, SPEED_RANGE

FOLDER = click.Path(file_okay=False, path_type=Path)
SEED = click.IntRange(0, MAX_SEED)
SIMULATED = "SIMULATED: these results are from the virtual Crazyflie, not from flight."
_BAR_STEPS = 1000


class FiniteRange(click.FloatRange):
    """A range of numbers that, unlike click's own, refuses NaN."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("nan is not a number.", param, ctx)
        return number


SPEED = FiniteRange(*SPEED_RANGE)
WIND_OPTION = click.option(
    "--wind",
    "wind_m_s",
    type=FiniteRange(0, MAX_WIND_M_S),
    metavar="M_S",
    help="The simulated mean wind, with gusts. Default: calm.",
)


def vehicle_option(default: str) -> Callable[[Any], Any]:
    """Return the --vehicle option. `default` describes its default in the help."""
    help_text = f"The simulated drone: field, harsh, paper, stock or a vehicle file. Default: {default}."
    return click.option("--vehicle", "vehicle_name", metavar="NAME|FILE", help=help_text)


def say(message: str) -> None:
    """Print a message to standard error."""
    click.echo(printable(message), err=True)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], object]]:
    """Yield a function that takes the fraction done. The bar is drawn only if standard error is a terminal."""
    from tqdm import tqdm

    bar_format = "{l_bar}{bar}| {remaining} left"
    with tqdm(total=_BAR_STEPS, desc=description, bar_format=bar_format, disable=None, leave=False, miniters=1) as bar:
        yield lambda fraction_done: bar.update(round(fraction_done * _BAR_STEPS) - bar.n)


def _for_json(value: Any) -> Any:
    """Round every number, and replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(value, dict):
        return {name: _for_json(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_for_json(entry) for entry in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value


def print_json(value: Any) -> None:
    click.echo(json.dumps(_for_json(value), indent=2))


def cell(value: object) -> str:
    """Format one value for a table."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        would_round_to_zero = 0 < abs(value) < 0.0005
        return f"{value:.2e}" if would_round_to_zero else f"{value:.3f}"
    return printable(str(value))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns."""
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip())
