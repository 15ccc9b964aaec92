"""Commands that simulate: virtual and simulate."""

import contextlib
import time
from pathlib import Path

import click

from groundstation.cli.output import FOLDER, SEED, SPEED, WIND_OPTION, print_json, print_table, say, vehicle_option
from groundstation.files.text import printable
from groundstation.limits import MAX_THROWS

_FIGURES_IN_THE_HEADING = ("vehicle", "wind_m_s", "simulated")


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), help="Default: a port that cflib scans. 0 takes any.")
@click.option("--seed", type=SEED, default=0, show_default=True)
@click.option("--speed", type=SPEED, default=1.0, show_default=True, help="The virtual clock's rate.")
@vehicle_option("the preset's, or paper")
@WIND_OPTION
@click.option("--preset", "preset_name", help="Put this preset's own laws on board.")
def virtual(
    port: int | None, seed: int, speed: float, vehicle_name: str | None, wind_m_s: float | None, preset_name: str | None
) -> None:
    """Serve a simulated drone on loopback. It gets thrown when armed."""
    from groundstation.campaign.presets import load_preset
    from groundstation.experiment.virtual_drone import embedded_drone, usual_vehicle
    from groundstation.sim.vehicle_file import load_vehicle
    from groundstation.virtual.udp import SCANNED_PORTS

    preset = load_preset(preset_name) if preset_name else None
    vehicle = usual_vehicle(preset) if vehicle_name is None else load_vehicle(vehicle_name)
    vehicle = vehicle.in_wind(wind_m_s)
    own_laws = preset.all_own_laws if preset else ()
    ports = SCANNED_PORTS if port is None else [port]
    with (
        embedded_drone(vehicle, seed, speed, own_laws=own_laws, ports=ports) as server,
        contextlib.suppress(KeyboardInterrupt),
    ):
        click.echo(server.uri)
        say(f"Serving a SIMULATED Crazyflie ({vehicle.label}). Ctrl-C ends it.")
        while not server.problem:
            time.sleep(0.2)
        raise server.problem


@click.group()
def simulate() -> None:
    """Studies that need no drone."""


@simulate.command()
@click.option("--out", type=FOLDER, required=True)
def paper(out: Path) -> None:
    """Reproduce the paper's sweep of 359 starting angles, with ideal torques."""
    from groundstation.studies.paper import published_against_computed, write_sweep

    times_s = write_sweep(out, say)
    click.echo("SIMULATED, with ideal torques.")
    print_table([("figure", "published", "computed"), *published_against_computed(times_s)])
    say(f"Wrote sweep.csv, sweep.pdf and sweep.png to {out}.")


@simulate.command()
@click.option(
    "--laws",
    help="Laws or the preset's conditions, with commas between. Default: its conditions, or the four tau laws.",
)
@click.option("--n", "count", type=click.IntRange(1, MAX_THROWS), default=200, show_default=True, help="Throws a law.")
@vehicle_option("the preset's, or paper")
@WIND_OPTION
@click.option("--preset", "preset_name", help="What the drone assumes. Default: the vehicle's own preset.")
@click.option("--seed", type=SEED, default=0, show_default=True)
@click.option("--json", "as_json", is_flag=True)
def throws(
    laws: str | None,
    count: int,
    vehicle_name: str | None,
    wind_m_s: float | None,
    preset_name: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Fly each law through the same standard throws, on all cores."""
    from tqdm import tqdm

    from groundstation.campaign.conditions import CLASSIC_LAWS
    from groundstation.campaign.presets import parse_laws
    from groundstation.studies.forecast import shape_notes
    from groundstation.studies.throws import compare_on_throws, vehicle_and_preset

    vehicle, preset = vehicle_and_preset(vehicle_name, preset_name, "paper")
    vehicle = vehicle.in_wind(wind_m_s)
    default_laws = preset.declared or CLASSIC_LAWS
    chosen = preset.spelled(default_laws if laws is None else parse_laws(laws))
    notes, cautions = shape_notes(preset, chosen)
    for note in notes:
        say(note)
    for caution in (*preset.warnings, *cautions):
        say(f"WARNING: {caution}")
    with tqdm(total=count * len(chosen), unit="throw", disable=None, leave=False) as progress:
        summaries = compare_on_throws(vehicle, preset, chosen, count, seed, progress.update)
    if as_json:
        print_json(summaries)
        return
    click.echo(f"SIMULATED: {count} standard throws of {vehicle.label}, with the preset {printable(preset.name)}.")
    click.echo("From mean_s to hover_rate_rad_s, figures are over recoveries. The rest are over all throws.")
    rows: list[list[object]] = [["", *chosen]]
    for figure in summaries[chosen[0]]:
        if figure not in _FIGURES_IN_THE_HEADING:
            rows.append([figure, *(summary[figure] for summary in summaries.values())])
    print_table(rows)
    if "tau_sat" in chosen:
        click.echo("tau_sat is ours, not the paper's, and is tested in simulation only.")


COMMANDS = (virtual, simulate)
