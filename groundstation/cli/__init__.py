"""The `groundstation` command. Each subcommand imports what it needs when it runs, so that help is instant."""

import gc
import io
import signal
import sys

import click

from groundstation import __version__
from groundstation.cli import analyzing, drones, flying, laws, learning, simulating
from groundstation.cli.output import say
from groundstation.errors import InputError, explain
from groundstation.experiment.signals import QUIT_SIGNALS

_FAILED_STATUS = 1
_BAD_INPUT_STATUS = 2


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
@click.pass_context
def groundstation(context: click.Context) -> None:
    """Throw-recovery flight tests for the Crazyflie 2.1. With no command, opens the window.

    URI is any cflib URI, or `virtual` for a simulated drone. Exit status: 0 done, 1 failed while
    running, 2 bad input.
    """
    if context.invoked_subcommand is None:
        context.invoke(flying.gui)


for module in (flying, drones, analyzing, simulating, laws, learning):
    for command in module.COMMANDS:
        groundstation.add_command(command)


def _treat_quit_signals_as_ctrl_c() -> None:
    """Make each of them raise KeyboardInterrupt, so that the drone is disarmed on the way out."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A script's background job starts with it ignored.
    for number in QUIT_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _log_unexpected(error: Exception) -> str:
    from groundstation.station.logbook import Logbook

    with Logbook() as logbook:
        return logbook.report_unexpected(error)


def main() -> None:
    """Run the command, and turn any error into a message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A legacy console cannot print Θ.
    _treat_quit_signals_as_ctrl_c()
    try:
        groundstation(prog_name="groundstation")
    except Exception as error:
        say(f"Error: {explain(error) or _log_unexpected(error)}")
        sys.exit(_BAD_INPUT_STATUS if isinstance(error, InputError) else _FAILED_STATUS)
    finally:
        gc.freeze()  # Otherwise exiting takes half a second, to collect what pandas and Matplotlib made.
