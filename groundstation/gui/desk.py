"""What the window's pages share: the station, its campaign and the embedded drone. No widgets."""

from contextlib import ExitStack
from pathlib import Path

from groundstation.campaign.folder import CampaignWriter, is_campaign, read_campaign, review_at_rest
from groundstation.campaign.presets import Preset
from groundstation.campaign.trial import Trial
from groundstation.errors import GroundstationError
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.runner import Order
from groundstation.station.station import Station
from groundstation.station.steps import Intent
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.embedded import VIRTUAL_URI, campaign_vehicle, check_same_vehicle, embedded_drone

_LEAVE_S = 3.0


class Desk:
    def __init__(self, virtual_speed: float) -> None:
        self.station = Station()
        self.virtual: VirtualDrone | None = None
        self.preset: Preset | None = None  # the one being flown
        self._writer: CampaignWriter | None = None
        self.vehicle = shipped_vehicle("field")  # the embedded drone's
        self._virtual_speed = virtual_speed
        self._serving = ExitStack()

    def connect(self, uri: str) -> None:
        if not self.station.view.step.allows(Intent.CONNECT):
            return
        self._serving.close()
        self.virtual = None
        if uri == VIRTUAL_URI:
            server = self._serving.enter_context(embedded_drone(self.vehicle, speed=self._virtual_speed))
            self.virtual, uri = server.drone, server.uri
            self._prepare_virtual()
        self.station.connect(uri)

    def _prepare_virtual(self) -> None:
        if self.virtual and self._writer and self.preset:
            campaign = self._writer.campaign
            self.virtual.prepare(self.vehicle, campaign.plan.seed, len(campaign.trials))

    def start(self, order: Order, preset: Preset) -> None:
        view = self.station.view
        if not view.step.allows(Intent.CONFIGURE):
            raise GroundstationError("The station is busy. Wait for it, or press Stop.")
        if view.identity is None and not is_campaign(order.folder):
            raise GroundstationError("Connect to a drone first: a new campaign has to know whether it is simulated.")
        simulated = view.identity.simulated if view.identity else read_campaign(order.folder).simulated
        vehicle = campaign_vehicle(order.folder, preset)
        if self.virtual and view.identity:
            check_same_vehicle(order.folder, vehicle)
        self.station.leave_campaign()
        self.station.wait_for(lambda view: view.campaign is None, _LEAVE_S)
        self._writer = self.preset = None
        self._writer, self.preset = CampaignWriter(order.folder, order.plan, preset, simulated), preset
        self.vehicle = vehicle
        self._prepare_virtual()
        self.station.fly(self._writer, preset)

    def is_flying(self, folder: Path) -> bool:
        return self._writer is not None and self._writer.campaign.folder.resolve() == folder.resolve()

    def review(self, trial: Trial, note: str, excluded: str) -> None:
        if self._writer and self.is_flying(trial.folder.parents[1]):
            self._writer.put(trial.reviewed(note, excluded))
        else:
            review_at_rest(trial, note, excluded)

    def close(self) -> bool:
        """False if a live drone did not confirm the stop."""
        confirmed = self.station.close()
        self._serving.close()
        return confirmed
