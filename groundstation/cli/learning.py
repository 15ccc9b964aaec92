"""Commands that identify a drone and suit the laws to it: calibrate, fit and tune.

Each command imports what it needs, so that `--help` is quick.
"""

from pathlib import Path

import click

from groundstation.cli.output import SEED, WIND_OPTION, progress_bar, say, vehicle_option
from groundstation.files.text import printable

_FILE = click.Path(dir_okay=False, path_type=Path)


def _print_lines(lines: list[str]) -> None:
    for line in lines:
        click.echo(printable(line))


@click.command()
@click.option("--uri", required=True, help="The drone, or `virtual`.")
@click.option("--clear", is_flag=True, help="Remove the drone's stored calibration instead.")
def calibrate(uri: str, clear: bool) -> None:
    """Calibrate the gyro, by turning the drone in your hands. The motors stay off.

    It takes a minute or two, and the drone stores the result. Ctrl-C cancels.
    """
    from groundstation.experiment.calibration import clear_calibration, make_calibration
    from groundstation.experiment.virtual_drone import VIRTUAL_URI, reachable
    from groundstation.station.calibrating import each_instruction_once

    with reachable(uri) as address:
        if clear:
            warning = clear_calibration(address)
            click.echo("The drone now uses no calibration.")
        else:
            solution, warning = make_calibration(address, each_instruction_once(say))
            click.echo(printable(str(solution)))
    if warning:
        say(f"WARNING: {warning}")
    if uri == VIRTUAL_URI:
        say("That drone is gone now. To keep one, serve it with `groundstation virtual`.")


@click.command()
@click.argument("sources", metavar="CAMPAIGN_OR_LOG…", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", type=_FILE, required=True, help="The vehicle file to write. A figure goes beside it.")
@click.option("--mass", "mass_kg", type=float, metavar="KG", help="Default: the campaign's preset's.")
def fit(sources: tuple[Path, ...], out: Path, mass_kg: float | None) -> None:
    """Identify the drone from a few throws or hops, or from logs with motors and gyro."""
    from groundstation.studies.fitting.fit import fit as fit_vehicle

    with progress_bar("Fitting") as on_progress:
        result = fit_vehicle(sources, out, mass_kg, on_progress, say)
    _print_lines(result.lines)
    say(
        f"Wrote {out}, and {result.figure} with its PDF.\n"
        f"Next: `groundstation tune --law tau_b,tau_2 --vehicle {out} --out tuned.yaml`, "
        "with your own laws and --preset."
    )


@click.command()
@click.option("--law", "laws", required=True, help="Laws or the preset's conditions, with commas between.")
@vehicle_option("the preset's, or field")
@WIND_OPTION
@click.option("--preset", "preset_name", help="Where the search starts. Default: the vehicle's own preset.")
@click.option("--settings", default="", help="Search these, with commas between. Default: all of the law's gains.")
@click.option("--seed", type=SEED, default=0, show_default=True)
@click.option("--out", type=_FILE, required=True, help="The preset to write.")
def tune(
    laws: str,
    vehicle_name: str | None,
    wind_m_s: float | None,
    preset_name: str | None,
    settings: str,
    seed: int,
    out: Path,
) -> None:
    """Tune laws in simulation, each with the same effort. It takes under a minute a law."""
    from groundstation.campaign.presets import parse_laws
    from groundstation.studies.throws import vehicle_and_preset
    from groundstation.studies.tuning.tune import report
    from groundstation.studies.tuning.tune import tune as tune_laws

    vehicle, preset = vehicle_and_preset(vehicle_name, preset_name, "field")
    vehicle = vehicle.in_wind(wind_m_s)
    with progress_bar("Tuning") as on_progress:
        tuned = tune_laws(vehicle, preset, parse_laws(laws), out, on_progress, settings, seed, say)
    _print_lines(report(vehicle, tuned))
    say(f"Wrote {out}. Fly it with `run --preset {out}`.")


COMMANDS = (calibrate, fit, tune)
