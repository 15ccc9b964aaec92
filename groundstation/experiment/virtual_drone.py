"""The `virtual` URI: a drone that the station serves to itself."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.presets import Preset
from groundstation.errors import InputError
from groundstation.experiment.request import RunRequest
from groundstation.onboard.laws import Law
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle, save_vehicle, shipped_vehicle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.isolated import IsolatedServer
from groundstation.virtual.udp import UdpServer

VIRTUAL_URI = "virtual"
_UNWATCHED_SPEED = 20.0
_VEHICLE_FILE = "simulated-vehicle.yaml"


Server = UdpServer | IsolatedServer


def embedded_drone(
    vehicle: Vehicle,
    seed: int = 0,
    speed: float = 1.0,
    trials_so_far: int = 0,
    own_laws: Sequence[Law] = (),
    ports: Sequence[int] = (0,),
) -> AbstractContextManager[Server]:
    """A resumed campaign goes on to new throws, and does not repeat its first ones."""
    if own_laws:
        return IsolatedServer(vehicle, {"seed": seed, "speed": speed, "first_throw": trials_so_far}, own_laws, ports)
    return UdpServer(VirtualDrone(vehicle, seed, speed, first_throw=trials_so_far), ports)


@contextmanager
def reachable(uri: str) -> Iterator[str]:
    """Serves a fast `field` drone for `virtual`, for as long as the `with` lasts."""
    if uri != VIRTUAL_URI:
        yield uri
        return
    with embedded_drone(shipped_vehicle("field"), speed=_UNWATCHED_SPEED) as server:
        yield server.uri


def drone_for(order: RunRequest, vehicle: Vehicle, speed: float) -> AbstractContextManager[Server]:
    return embedded_drone(vehicle, order.plan.seed, speed, order.trials_so_far, order.own_laws)


def usual_vehicle(preset: Preset | None) -> Vehicle:
    return shipped_vehicle(preset.vehicle if preset else "paper")


def campaign_vehicle(
    folder: Path, preset: Preset | None, vehicle: Vehicle | None = None, wind_m_s: float | None = None
) -> Vehicle:
    """What is not given comes from the campaign in the folder, and else from the preset."""
    path = folder / _VEHICLE_FILE
    stored = load_vehicle(path) if is_campaign(folder) and path.exists() else None
    if stored and vehicle and vehicle.name == stored.name and not vehicle.middle("wind_m_s"):
        vehicle = stored
    return (vehicle or stored or usual_vehicle(preset)).in_wind(wind_m_s)


def check_same_vehicle(folder: Path, vehicle: Vehicle) -> None:
    trials = read_campaign(folder).trials if is_campaign(folder) else ()
    flown = [trial.vehicle for trial in trials if trial.counts and trial.simulated and not trial.imported_from]
    if flown and vehicle.label not in flown:
        raise InputError(
            f"{folder} was flown on {flown[-1]!r}, not {vehicle.label!r}. "
            "Resume it with `run` and the same --vehicle and --wind, or use a new folder."
        )


def keep_vehicle(vehicle: Vehicle, folder: Path) -> None:
    """For resuming the campaign, and for whoever repeats it."""
    path = folder / _VEHICLE_FILE
    if not path.exists() or load_vehicle(path) != vehicle:
        save_vehicle(vehicle, path)
