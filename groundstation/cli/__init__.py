"""The `groundstation` command. Each command imports what it needs when it runs, so that help is instant."""

import gc
import io
import signal
import sys

import click

from groundstation import __version__
from groundstation.cli import analyzing, drones, flying, laws, learning, simulating
from groundstation.cli.output import say
from groundstation.errors import GroundstationError, InputError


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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console has no Θ
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a script's background job starts with it ignored
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # like Ctrl-C, these must disarm on the way out
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        groundstation(prog_name="groundstation")
    except GroundstationError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        say(f"Error: {error.filename or 'a file'}: {error.strerror}. Check its permissions and the disk's free space.")
        sys.exit(1)
    except MemoryError:
        say("Error: the computer ran out of memory. Close other programs, or give less data at a time.")
        sys.exit(1)
    finally:
        gc.freeze()  # or leaving takes half a second, to collect what pandas and Matplotlib made
