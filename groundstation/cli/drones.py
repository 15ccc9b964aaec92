"""Commands about a drone: scan, doctor, bench, params and firmware."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from groundstation.cli.output import FOLDER, SIMULATED, print_json, print_table, progress_bar, say
from groundstation.errors import GroundstationError, InputError, NoCompilerError
from groundstation.files.text import printable

if TYPE_CHECKING:
    from groundstation.campaign.presets import Preset
    from groundstation.experiment.bench.check import BenchResult
    from groundstation.link.drone import Drone, Identity

_URI = click.option("--uri", required=True, help="The drone, or `virtual`.")
_PRESET = click.argument("preset_name", metavar="[PRESET]", required=False)


def _log_console(uri: str, pieces: list[str]) -> None:
    from groundstation.station.logbook import Logbook

    if not pieces:
        return
    with Logbook() as logbook:
        for line in printable("".join(pieces)).splitlines():
            logbook.logger.info("Console of %s: %s", uri, line)
    say(f"The firmware's console messages are saved in {logbook.path}.")


@contextmanager
def _connected(uri: str, preset: "Preset | None" = None) -> Iterator[tuple["Drone", "Identity"]]:
    """Connect to a drone that has our module. Nothing here can arm it.

    The firmware sends each line of its console only once, so whatever arrives meanwhile goes into the log.
    """
    from groundstation.experiment.virtual_drone import reachable, usual_vehicle
    from groundstation.link.drone import Drone
    from groundstation.station.preflight import SELF_TEST_FAILED

    with ExitStack() as stack:
        console: list[str] = []
        stack.callback(_log_console, uri, console)
        address = stack.enter_context(reachable(uri, usual_vehicle(preset)))
        drone = stack.enter_context(closing(Drone(address, on_console=console.append)))
        identity = drone.identify()
        if not identity.has_passed_self_test:
            raise GroundstationError(SELF_TEST_FAILED)
        if identity.module_problem:
            raise GroundstationError(identity.module_problem)
        if identity.simulated:
            say("This drone is SIMULATED.")
        if drone.transport.warning:
            say(f"WARNING: {drone.transport.warning}")
        yield drone, identity


@click.command()
@click.option("--address", help="The radio address in hexadecimal. Default: E7E7E7E7E7.")
def scan(address: str | None) -> None:
    """Find drones on the radio, USB and loopback."""
    from groundstation.link import drivers
    from groundstation.link.radio_limits import CRAZYRADIO_2_LIMITS

    if address is not None and not re.fullmatch(r"[0-9A-Fa-f]{1,10}", address):
        raise InputError(f"{address!r} is not a radio address. Give ten hexadecimal digits, like E7E7E7E7E7.")
    found = drivers.scan(None if address is None else int(address, 16))
    for uri in found:
        click.echo(uri)
    if problem := drivers.dongle_problem():
        say(f"The radio was not scanned: {problem}")
    if not found:
        say("No drone was found. Switch it on, or give its --address. `--uri virtual` needs no hardware.")
        say(CRAZYRADIO_2_LIMITS)


def _print_note(name: str, problem: str | None) -> None:
    if problem:
        click.echo(f"note  {name}: {problem}")
    else:
        click.echo(f"ok    {name}")


def _run_check(name: str, check: Callable[[], object]) -> bool:
    """Print the result of a check that raises when it fails, and return whether it passed."""
    try:
        check()
    except GroundstationError as error:
        click.echo(f"FAIL  {name}: {error}")
        return False
    click.echo(f"ok    {name}")
    return True


@click.command()
@click.option("--uri", help="Also check this drone's firmware module.")
def doctor(uri: str | None) -> None:
    """Check USB, Qt, the simulator and the firmware module.

    Exits with 1 if the simulator or the given drone fails. A missing dongle or display is only noted.
    """
    from groundstation.experiment.later_firmware import firmware_problem
    from groundstation.experiment.virtual_drone import VIRTUAL_URI
    from groundstation.gui.requirements import window_problem
    from groundstation.link.drivers import check_uri, dongle_problem
    from groundstation.link.radio_limits import crazyradio_2_problem
    from groundstation.onboard.binding import native

    def check_drone() -> None:
        with _connected(str(uri)) as (_, identity):
            if problem := firmware_problem(identity):
                raise GroundstationError(problem)

    if uri is not None and uri != VIRTUAL_URI:
        check_uri(uri)
    usb_problem = dongle_problem()
    _print_note("USB and Crazyradio", usb_problem)
    # Connecting says this too, but only once it can see which model of Crazyradio there is.
    if usb_problem and uri and (address_problem := crazyradio_2_problem(uri)):
        _print_note("Radio address", address_problem)
    _print_note("Qt libraries and display", window_problem())
    results = [_run_check("Simulator", native)]
    if uri:
        results.append(_run_check(f"Firmware module at {uri}", check_drone))
    sys.exit(0 if all(results) else 1)


def _print_bench_result(result: "BenchResult") -> None:
    rows = [["result", "check", "value", "limit", "remedy"]]
    for check in result.checks:
        if check.has_passed:
            rows.append(["ok", check.name, check.value_text, check.limit, "None is needed."])
        else:
            rows.append(["FAIL", check.name, check.value_text, check.limit, check.remedy])
    print_table(rows)
    failed = sum(not check.has_passed for check in result.checks)
    click.echo(f"{failed} of {len(result.checks)} checks failed." if failed else "All checks passed.")
    if result.drone.simulated:
        click.echo(SIMULATED)


@click.command()
@_URI
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option(
    "--accept-firmware",
    "accepts_firmware",
    is_flag=True,
    help="If the check passes, allow this drone to fly with a firmware release later than the tested one.",
)
def bench(uri: str, as_json: bool, accepts_firmware: bool) -> None:
    """Check a drone with its propellers off. No motor is turned.

    Switch the drone on, on a firm and level surface, and leave it there. Exits with 1 if a check fails.
    """
    from groundstation.experiment.bench.check import run_bench_check
    from groundstation.experiment.later_firmware import accept_firmware, firmware_problem
    from groundstation.experiment.virtual_drone import reachable

    with ExitStack() as stack:
        console: list[str] = []
        stack.callback(_log_console, uri, console)
        address = stack.enter_context(reachable(uri, speed=1.0))  # The link is timed, so the drone keeps real time.
        result = run_bench_check(address, stack.enter_context(progress_bar("Checking")), console)
    if as_json:
        print_json(result.as_dict())
    else:
        _print_bench_result(result)
    for warning in result.warnings:
        say(f"WARNING: {warning}")
    if accepts_firmware and result.drone.has_later_firmware:
        accept_firmware(result.drone)
        say(f"This drone may now fly with firmware {result.drone.firmware}. Each trial will record that choice.")
    elif problem := firmware_problem(result.drone):
        say(f"WARNING: {problem}")
    sys.exit(0 if result.has_passed else 1)


@click.group()
def params() -> None:
    """Read, compare or upload the module's settings."""


def _print_settings(preset: "Preset | None", held: dict[str, float], names: list[str]) -> None:
    from groundstation.campaign.settings import show
    from groundstation.onboard.tables import SETTINGS

    sources = {"drone": held}
    if preset:
        sources["preset"] = dict(preset.settings)
    rows = [["parameter", *sources, "unit"]]
    for name in names:
        values = [show(name, source[name]) for source in sources.values()]
        rows.append([SETTINGS[name].full_name, *values, SETTINGS[name].unit])
    print_table(rows)


def _print_forecast(preset: "Preset") -> None:
    from groundstation.studies.forecast import forecast

    expected = forecast(preset, [preset.law])
    say("\n".join([*expected.lines, *expected.theory]))
    if expected.warning:
        say(f"WARNING: {expected.warning}")


def _load(preset_name: str | None) -> "Preset | None":
    from groundstation.campaign.presets import load_preset

    return None if preset_name is None else load_preset(preset_name)


def _load_for_its_law(preset_name: str | None) -> "Preset | None":
    """Load a preset as a drone would hold it, which is with one law's settings at a time.

    They are those of the condition that has the name of the preset's `law`.
    """
    from groundstation.campaign.conditions import CHANGEABLE

    preset = _load(preset_name)
    if preset is None or not preset.conditions:
        return preset
    say(f"Only the settings of {preset.law}, the preset's `law`, are meant here. `run` flies its other conditions.")
    matching = [each for each in preset.conditions if each.name.lower() == preset.law and each.law.name == preset.law]
    narrowed = replace(preset, conditions=tuple(matching))
    flown = {name: value for name, value in narrowed.settings_for(preset.law).items() if name in CHANGEABLE}
    return replace(narrowed, settings={**preset.settings, **flown})


@params.command("show")
@_URI
@_PRESET
def show_params(uri: str, preset_name: str | None) -> None:
    """Print the drone's settings, beside a preset's if one is given."""
    preset = _load_for_its_law(preset_name)
    with _connected(uri, preset) as (drone, _):
        held = drone.read_settings()
    _print_settings(preset, held, list(held))
    if preset:
        _print_forecast(preset)


@params.command("diff")
@_URI
@_PRESET
def diff_params(uri: str, preset_name: str | None) -> None:
    """Print where the drone differs from a preset. Writes nothing."""
    from groundstation.campaign.presets import default_preset
    from groundstation.campaign.settings import differences

    preset = _load_for_its_law(preset_name)
    with _connected(uri, preset) as (drone, identity):
        preset = preset or default_preset(identity.simulation)
        held = drone.read_settings()
    if changed := differences(preset.settings, held):
        _print_settings(preset, held, changed)
        _print_forecast(preset)
    else:
        say(f"The drone matches {preset.name}.")


@params.command("upload")
@_URI
@_PRESET
def upload_params(uri: str, preset_name: str | None) -> None:
    """Write a preset, and read it back. It lasts until the drone restarts."""
    from groundstation.campaign.presets import default_preset
    from groundstation.campaign.settings import differences
    from groundstation.experiment.thrust_limit import unused_thrust_warning

    preset = _load_for_its_law(preset_name)
    with _connected(uri, preset) as (drone, identity):
        preset = preset or default_preset(identity.simulation)
        held = drone.upload_settings(preset.settings_for(preset.law))
    if refused := differences(preset.settings, held):
        _print_settings(preset, held, refused)
        raise GroundstationError("The drone did not take these values. Restart it and try again.")
    say(f"Uploaded {preset.name}; all {len(held)} values were read back and confirmed.")
    if warning := unused_thrust_warning(preset, [preset.law], identity):
        say(f"WARNING: {warning}")
    _print_forecast(preset)


@click.group()
def firmware() -> None:
    """The onboard module."""


@firmware.command("export")
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--preset", "preset_name", help="Include this preset's own laws.")
@click.option("--single-file", is_flag=True, help="Write the whole module as one C file.")
def export_firmware(folder: Path, preset_name: str | None, single_file: bool) -> None:
    """Write the module's sources, to add to a firmware build."""
    from groundstation.onboard.export import export_sources
    from groundstation.sim.law_build import check_together

    preset = _load(preset_name)
    own_laws = preset.all_own_laws if preset else ()
    try:
        if own_laws:
            check_together(own_laws)
    except NoCompilerError:
        say("There is no C compiler here, so the laws go in untried.")
    export_sources(folder, own_laws, single_file)
    for law in own_laws:
        say(f"It includes {law.name}, with the checksum {law.version}. Any edit to that file needs a reflash.")
    say(f"Wrote the module to {folder}. Its README.md gives the firmware options. It has not been tried on hardware.")


COMMANDS = (scan, doctor, bench, params, firmware)
