"""The `virtual` URI: a simulated drone that the program serves to itself, and the choice of its vehicle."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from groundstation.campaign.folder import Campaign, is_campaign, read_campaign
from groundstation.campaign.presets import Preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.errors import InputError
from groundstation.experiment.request import RunRequest
from groundstation.files.edited_copies import keep_copy
from groundstation.files.manifest import draft_folder
from groundstation.onboard.laws import Law
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle, save_vehicle, shipped_vehicle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.isolated import IsolatedDrone, IsolatedServer
from groundstation.virtual.udp import UdpServer

VIRTUAL_URI = "virtual"
UNWATCHED_SPEED = 20.0
_VEHICLE_FILE = "simulated-vehicle.yaml"
_ANY_PORT = 0

Server = UdpServer | IsolatedServer


def embedded_drone(
    vehicle: Vehicle,
    seed: int = 0,
    speed: float = 1.0,
    first_throw: int = 0,
    own_laws: Sequence[Law] = (),
    ports: Sequence[int] = (_ANY_PORT,),
) -> AbstractContextManager[Server]:
    """Return a context that serves a virtual drone. One that flies a user's own C runs in another process."""
    if own_laws:
        return IsolatedServer(vehicle, {"seed": seed, "speed": speed, "first_throw": first_throw}, own_laws, ports)
    return UdpServer(VirtualDrone(vehicle, seed, speed, first_throw=first_throw), ports)


@contextmanager
def reachable(uri: str, vehicle: Vehicle | None = None, speed: float = UNWATCHED_SPEED) -> Iterator[str]:
    """Yield an address for cflib. For `virtual`, serve a drone meanwhile, which is `field` unless given."""
    if uri != VIRTUAL_URI:
        yield uri
        return
    with embedded_drone(vehicle or shipped_vehicle("field"), speed=speed) as server:
        yield server.uri


def usual_vehicle(preset: Preset | None) -> Vehicle:
    """Return the vehicle that a preset is for. With no preset it is `paper`, which released scripts rely on."""
    return shipped_vehicle(preset.vehicle if preset else "paper")


def vehicle_for(request: RunRequest) -> Vehicle:
    """Return the request's vehicle, or else the campaign's, or else the preset's.

    Raises InputError if the campaign has counted trials of another vehicle.
    """
    path = request.folder / _VEHICLE_FILE
    stored = None
    if is_campaign(request.folder) and path.exists():
        stored = load_vehicle(path)

    asked = request.vehicle
    if asked is None:
        vehicle = stored or usual_vehicle(request.preset)
    elif stored and asked.name == stored.name and not asked.middle("wind_m_s"):
        vehicle = stored  # Naming the same vehicle again does not take away the campaign's wind.
    else:
        vehicle = asked
    vehicle = vehicle.in_wind(request.wind_m_s)

    if is_campaign(request.folder):
        _check_same_vehicle(read_campaign(request.folder), vehicle)
    return vehicle


def _check_same_vehicle(campaign: Campaign, vehicle: Vehicle) -> None:
    flown = [trial.vehicle for trial in campaign.trials if trial.counts and trial.simulated and not trial.imported_from]
    if flown and vehicle.label not in flown:
        raise InputError(
            f"{campaign.folder} was flown on {flown[-1]!r}, not {vehicle.label!r}. "
            "Resume it with `run` and the same --vehicle and --wind, or use a new folder."
        )


def _is_as_saved(path: Path, vehicle: Vehicle) -> bool:
    """Return whether the file is just what saving that vehicle writes, with no comments or layout of a user's own."""
    with draft_folder() as drafts:
        save_vehicle(vehicle, drafts / _VEHICLE_FILE)
        return (drafts / _VEHICLE_FILE).read_bytes() == path.read_bytes()


def keep_vehicle(vehicle: Vehicle, writer: CampaignWriter) -> None:
    """Save the vehicle in the campaign, so that it can be resumed or repeated, and record any change."""
    path = writer.campaign.folder / _VEHICLE_FILE
    if path.exists():
        stored = load_vehicle(path)
        if stored == vehicle:
            return
        writer.record_change("vehicle", stored.label, vehicle.label)
        if not _is_as_saved(path, stored):
            keep_copy(path)
    save_vehicle(vehicle, path)


@dataclass(frozen=True)
class DroneSetup:
    """What the embedded drone is. A resumed campaign sets `first_throw`, so that it does not repeat its throws."""

    vehicle: Vehicle
    seed: int = 0
    first_throw: int = 0
    own_laws: tuple[Law, ...] = ()


class EmbeddedDrone:
    """A virtual drone that keeps its address while it is set up for one campaign after another."""

    def __init__(self, setup: DroneSetup, speed: float) -> None:
        self.setup = setup
        self._speed = speed
        self._serving = ExitStack()
        self._server = self._serve(_ANY_PORT)

    @property
    def uri(self) -> str:
        return self._server.uri

    @property
    def drone(self) -> VirtualDrone | IsolatedDrone:
        return self._server.drone

    @property
    def problem(self) -> Exception | None:
        """Why the drone has died, such as a crash in a user's own law, or None while it runs."""
        return self._server.problem

    def set_up(self, setup: DroneSetup) -> None:
        """Become that drone. Other C laws need a restart, as a real drone would need reflashing."""
        needs_restart = setup.own_laws != self.setup.own_laws
        self.setup = setup
        if needs_restart:
            self.restart()
        else:
            self.drone.prepare(setup.vehicle, setup.seed, setup.first_throw)

    def restart(self) -> None:
        """Serve a new drone at the same address, so that the station finds it again by itself."""
        port = urlsplit(self.uri).port
        assert port is not None
        self._serving.close()
        self._server = self._serve(port)

    def close(self) -> None:
        self._serving.close()

    def _serve(self, port: int) -> Server:
        setup = self.setup
        server = embedded_drone(setup.vehicle, setup.seed, self._speed, setup.first_throw, setup.own_laws, [port])
        return self._serving.enter_context(server)
