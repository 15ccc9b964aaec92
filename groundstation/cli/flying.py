"""Commands that fly: gui, demo, run and hop."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from groundstation.cli.analyzing import export_and_tell
from groundstation.cli.output import FOLDER, SEED, SIMULATED, SPEED, WIND_OPTION, print_table, say, vehicle_option
from groundstation.errors import GroundstationError, InputError
from groundstation.limits import FULL_SPEED

if TYPE_CHECKING:
    from groundstation.experiment.runner import RunEnd


@click.command()
@click.option("--uri", help="Connect to this drone at once.")
def gui(uri: str | None) -> None:
    """Open the window."""
    from groundstation.gui.app import open_window

    open_window(uri)


@click.command()
@click.option("--headless", is_flag=True, help="Fly in the terminal even if there is a display.")
@click.option("--out", type=FOLDER, help="The campaign's folder. Default: a new one under logs/.")
def demo(headless: bool, out: Path | None) -> None:
    """Fly 25 simulated throws each with tau_b, tau_2 and tau_sat, and write the report."""
    from groundstation.campaign.folder import new_campaign_folder
    from groundstation.cli.terminal import fly_in_terminal
    from groundstation.experiment.demo import demo_request
    from groundstation.experiment.virtual_drone import VIRTUAL_URI
    from groundstation.gui.requirements import window_problem
    from groundstation.onboard.binding import native

    native()  # This raises at once if there is no simulator.
    request = demo_request(out or new_campaign_folder("demo-simulated"))
    wants_window = not headless and os.environ.get("QT_QPA_PLATFORM") != "offscreen"
    if wants_window:
        problem = window_problem()
        if not problem:
            from groundstation.gui.app import open_window

            open_window(VIRTUAL_URI, demo=request)
            return
        say(f"{problem}\nFlying the demo in the terminal instead.")
    fly_in_terminal(VIRTUAL_URI, request, FULL_SPEED)
    export_and_tell([request.folder], request.folder)


def _refuse_simulation_options(vehicle_name: str | None, wind_m_s: float | None) -> None:
    if vehicle_name is not None or wind_m_s is not None:
        raise InputError(
            "--vehicle and --wind apply only to --uri virtual. Give them to `groundstation virtual` instead."
        )


def _say_how_it_ended(end: "RunEnd", folder: Path) -> None:
    from groundstation.campaign.folder import read_campaign
    from groundstation.experiment.runner import RunEnd

    campaign = read_campaign(folder)
    if end == RunEnd.REHEARSED:
        detected = sum(trial.is_rehearsed_throw for trial in campaign.trials)
        say(
            f"The dry run is over. The throw was detected in {detected} of {len(campaign.trials)} trials. "
            "To enable the motors, run the command again with --go-live."
        )
    elif campaign.remaining:
        say(f"Quit with {campaign.remaining} throws to go. Run again to resume.")
    else:
        say(f"Done: {len(campaign.trials)} trials. Next: groundstation export {folder}")


@click.command()
@click.option("--uri", required=True, help="The drone, or `virtual`.")
@click.option("--out", type=FOLDER, required=True, help="The campaign's folder. An existing campaign is resumed.")
@click.option(
    "--laws", help="Laws or the preset's conditions, with commas between. Default: its conditions, or tau_b,tau_2."
)
@click.option("--trials", type=int, help="Counted trials a law. Default: 25.")
@click.option("--preset", help="A YAML file or a shipped name. Default: field; a simulated drone gets its own.")
@click.option("--order", type=click.Choice(["shuffled", "back-to-back"]), help="Default: shuffled blocks.")
@click.option("--seed", type=SEED, help="For the order, and how the virtual drone is thrown. Default: 0.")
@click.option("--speed", type=SPEED, help="The virtual clock's highest rate, up to 1000. Default: 1.")
@vehicle_option("the preset's, or paper")
@WIND_OPTION
@click.option("--primary", metavar="A,B", help="The comparison that matters most. Default: the first two laws.")
@click.option(
    "--metric",
    type=click.Choice(["stabilization", "settling", "saturated-iae"]),
    help="The primary metric, on which the verdict is reached. Default: stabilization.",
)
@click.option("--difference", "difference_s", type=float, metavar="S", help="The least that matters. Default: 0.1 s.")
@click.option("--blind/--no-blind", default=None, help="Hide each throw's condition until its trial is saved.")
@click.option("--go-live", is_flag=True, help="Turn a rehearsal campaign's motors on.")
def run(
    uri: str,
    out: Path,
    laws: str | None,
    trials: int | None,
    preset: str | None,
    order: str | None,
    seed: int | None,
    speed: float | None,
    vehicle_name: str | None,
    wind_m_s: float | None,
    primary: str | None,
    metric: str | None,
    difference_s: float | None,
    blind: bool | None,
    go_live: bool,
) -> None:
    """Fly a campaign with no window.

    Any drone but `virtual` is armed only on Enter, y or yes, for each throw; q quits. Once it is armed, any key stops
    the motors. Ctrl-C stops them and quits.
    """
    from groundstation.campaign.presets import load_preset, parse_laws
    from groundstation.campaign.schema import Metric
    from groundstation.cli.terminal import fly_in_terminal
    from groundstation.experiment.request import make_request
    from groundstation.experiment.virtual_drone import VIRTUAL_URI
    from groundstation.sim.vehicle_file import load_vehicle

    if uri != VIRTUAL_URI:
        _refuse_simulation_options(vehicle_name, wind_m_s)
        if speed is not None:
            say("--speed is ignored: it applies only to --uri virtual.")
    request = make_request(
        out,
        laws=None if laws is None else parse_laws(laws),
        trials_per_law=trials,
        order=order,
        seed=seed,
        preset=None if preset is None else load_preset(preset),
        go_live=go_live,
        primary=None if primary is None else parse_laws(primary),
        difference_s=difference_s,
        blind=blind,
        metric=None if metric is None else Metric(metric),
        vehicle=None if vehicle_name is None else load_vehicle(vehicle_name),
        wind_m_s=wind_m_s,
    )
    end = fly_in_terminal(uri, request, speed or 1.0)
    _say_how_it_ended(end, out)


@click.command()
@click.option("--uri", required=True, help="The drone, or `virtual`.")
@click.option("--out", type=FOLDER, required=True, help="A new or existing campaign's folder, which gets the record.")
@click.option("--preset", help="A YAML file or a shipped name. Default: the campaign's, or field.")
@vehicle_option("the preset's")
@WIND_OPTION
def hop(uri: str, out: Path, preset: str | None, vehicle_name: str | None, wind_m_s: float | None) -> None:
    """Take off from the ground, hover and land, to find whether the drone is fit to be thrown.

    Hop in still air, and stand 5 m away. Any drone but `virtual` starts its countdown only on Enter, y or yes. From
    then on, any key stops the motors. The exit status is 1 unless the hop passes.
    """
    from groundstation.campaign.folder import is_campaign
    from groundstation.campaign.presets import load_preset
    from groundstation.cli.terminal import hop_in_terminal
    from groundstation.experiment.request import make_request
    from groundstation.experiment.virtual_drone import VIRTUAL_URI
    from groundstation.sim.vehicle_file import load_vehicle

    if uri != VIRTUAL_URI:
        _refuse_simulation_options(vehicle_name, wind_m_s)
    elif preset is None and vehicle_name is None and not is_campaign(out):
        preset = "field"
    request = make_request(
        out,
        preset=None if preset is None else load_preset(preset),
        vehicle=None if vehicle_name is None else load_vehicle(vehicle_name),
        wind_m_s=wind_m_s,
    )
    report = hop_in_terminal(uri, request)

    if report.hop.simulated:
        click.echo(SIMULATED)
    click.echo(f"Hop {report.hop.number}: {report.result.finding.replace('_', ' ')}. {report.summary}")
    print_table([("Measurement", "Value", "Unit"), *report.measurements])
    for warning in report.warnings:
        say(f"WARNING: {warning}")
    say(f"The record is in {report.hop.folder}.")
    if not report.result.has_passed:
        raise GroundstationError(f"The hop did not pass. {report.summary}")


COMMANDS = (gui, demo, run, hop)
