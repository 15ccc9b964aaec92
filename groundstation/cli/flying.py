"""Commands that fly: gui, demo and run."""

import os
from dataclasses import replace
from pathlib import Path

import click

from groundstation.cli.analyzing import export_and_tell
from groundstation.cli.output import FOLDER, SEED, SPEED, WIND_OPTION, say, vehicle_option
from groundstation.errors import InputError

_DEMO_TRIALS_PER_LAW = 3
_DEMO_TERMINAL_SPEED = 10.0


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
    """Fly a short simulated campaign."""
    from groundstation.campaign.changes import Consent
    from groundstation.campaign.folder import is_campaign, new_campaign_folder
    from groundstation.campaign.presets import vehicle_preset
    from groundstation.cli.terminal import fly_in_terminal
    from groundstation.experiment.request import check_asked_for, make_request
    from groundstation.experiment.virtual_drone import VIRTUAL_URI, campaign_vehicle
    from groundstation.gui.requirements import window_problem
    from groundstation.onboard.binding import native

    native()
    folder = out or new_campaign_folder("demo-simulated")
    if is_campaign(folder):
        order = replace(make_request(folder), consent=Consent.NONE)
        check_asked_for(order)
    else:
        order = make_request(folder, trials_per_law=_DEMO_TRIALS_PER_LAW, preset=vehicle_preset("field"))
    if not headless and os.environ.get("QT_QPA_PLATFORM") != "offscreen":
        if not (problem := window_problem()):
            from groundstation.gui.app import open_window

            open_window(VIRTUAL_URI, demo=order)
            return
        say(f"{problem}\nFlying the demo in the terminal instead.")
    fly_in_terminal(VIRTUAL_URI, order, _DEMO_TERMINAL_SPEED, campaign_vehicle(order.folder, order.preset))
    export_and_tell([order.folder], order.folder)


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
@click.option("--speed", type=SPEED, help="The virtual clock's rate. Default: 1.")
@vehicle_option("the preset's, or paper")
@WIND_OPTION
@click.option("--primary", metavar="A,B", help="The comparison that matters most. Default: the first two laws.")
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
    difference_s: float | None,
    blind: bool | None,
    go_live: bool,
) -> None:
    """Fly a campaign with no window.

    Any drone but `virtual` is armed only on Enter, y or yes, for each throw; q quits. Once it is armed, any key stops
    the motors. Ctrl-C stops them and quits.
    """
    from groundstation.campaign.presets import load_preset, parse_laws
    from groundstation.cli.terminal import fly_in_terminal
    from groundstation.experiment.request import check_asked_for, make_request
    from groundstation.experiment.virtual_drone import VIRTUAL_URI, campaign_vehicle, check_same_vehicle
    from groundstation.sim.vehicle_file import load_vehicle

    chosen_laws = None if laws is None else parse_laws(laws)
    wanted = make_request(
        out,
        chosen_laws,
        trials,
        order,
        seed,
        None if preset is None else load_preset(preset),
        go_live,
        primary=None if primary is None else parse_laws(primary),
        difference_s=difference_s,
        blind=blind,
    )
    check_asked_for(wanted)
    vehicle = None
    if uri == VIRTUAL_URI:
        vehicle = campaign_vehicle(
            out, wanted.preset, None if vehicle_name is None else load_vehicle(vehicle_name), wind_m_s
        )
        check_same_vehicle(out, vehicle)
    elif vehicle_name is not None or wind_m_s is not None:
        raise InputError(
            "--vehicle and --wind apply only to --uri virtual. Give them to `groundstation virtual` instead."
        )
    elif speed is not None:
        say("--speed is ignored: it applies only to --uri virtual.")
    campaign = fly_in_terminal(uri, wanted, speed or 1.0, vehicle)
    if campaign.remaining:
        say(f"Quit with {campaign.remaining} throws to go. Run again to resume.")
    else:
        say(f"Done: {len(campaign.trials)} trials. Next: groundstation export {out}")


COMMANDS = (gui, demo, run)
