"""The `virtual` URI: a drone served from within the station's own process."""

from pathlib import Path

from groundstation.errors import InputError
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle, save_vehicle, shipped_vehicle
from groundstation.trials.campaign import is_campaign, read_campaign
from groundstation.trials.presets import Preset
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

VIRTUAL_URI = "virtual"
_VEHICLE_FILE = "simulated-vehicle.yaml"


def embedded_drone(vehicle: Vehicle, seed: int = 0, speed: float = 1.0, trials_so_far: int = 0) -> UdpServer:
    """A resumed campaign goes on to new throws, and does not repeat its first ones."""
    return UdpServer(VirtualDrone(vehicle, seed, speed, first_throw=trials_so_far))


def usual_vehicle(preset: Preset | None) -> Vehicle:
    return shipped_vehicle(preset.vehicle if preset else "paper")


def campaign_vehicle(
    folder: Path, preset: Preset | None, vehicle: Vehicle | None = None, wind_m_s: float | None = None
) -> Vehicle:
    """What is not given comes from the campaign in the folder, and else from the preset."""
    flown = [trial for trial in read_campaign(folder).trials if trial.counts] if is_campaign(folder) else []
    path = folder / _VEHICLE_FILE
    stored = load_vehicle(path) if flown and path.exists() else None
    if stored and vehicle and vehicle.name == stored.name and not vehicle.middle("wind_m_s"):
        vehicle = stored
    chosen = (vehicle or stored or usual_vehicle(preset)).in_wind(wind_m_s)
    if flown and (vehicle or wind_m_s is not None) and chosen.label != flown[-1].vehicle:
        raise InputError(
            f"{folder} was flown on {flown[-1].vehicle!r}, not {chosen.label!r}. "
            "Resume it without --vehicle and --wind, or use a new folder."
        )
    return chosen


def keep_vehicle(vehicle: Vehicle, folder: Path) -> None:
    """For resuming the campaign, and for whoever repeats it."""
    save_vehicle(vehicle, folder / _VEHICLE_FILE)
