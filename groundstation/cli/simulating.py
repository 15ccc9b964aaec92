"""Commands that simulate: virtual and simulate."""

import contextlib
import time

import click

from groundstation.cli.output import SEED, SPEED, say

_VEHICLE = click.Choice(["paper", "stock"])


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=19850, show_default=True, help="0 takes any free port.")
@click.option("--seed", type=SEED, default=0, show_default=True)
@click.option("--speed", type=SPEED, default=1.0, show_default=True, help="The virtual clock's rate.")
@click.option("--vehicle", type=_VEHICLE, default="paper", show_default=True)
def virtual(port: int, seed: int, speed: float, vehicle: str) -> None:
    """Serve a simulated drone on loopback. It gets thrown when armed."""
    from groundstation.sim.drone import VirtualDrone
    from groundstation.sim.udp import UdpServer
    from groundstation.sim.vehicle import VEHICLES

    with (
        UdpServer(VirtualDrone(VEHICLES[vehicle], seed, speed), port) as server,
        contextlib.suppress(KeyboardInterrupt),
    ):
        click.echo(server.uri)
        say(f"Serving a SIMULATED Crazyflie ({vehicle}). Ctrl-C ends it.")
        while True:
            time.sleep(1)


COMMANDS = (virtual,)
