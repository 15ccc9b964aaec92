"""The `virtual` URI: a drone served from within the station's own process."""

from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.trials.presets import Preset, vehicle_preset
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

VIRTUAL_URI = "virtual"


def embedded_drone(preset: Preset | None, seed: int = 0, speed: float = 1.0, trials_so_far: int = 0) -> UdpServer:
    """The preset's vehicle. A resumed campaign goes on to new throws, and does not repeat its first ones."""
    vehicle = shipped_vehicle((preset or vehicle_preset("paper")).vehicle)
    return UdpServer(VirtualDrone(vehicle, seed, speed, first_throw=trials_so_far))
