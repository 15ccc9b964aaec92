"""What the window's pages share: the station, its campaign and the embedded drone. No widgets."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from groundstation.campaign.changes import Terms
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.order import Order
from groundstation.campaign.presets import Preset
from groundstation.campaign.trial import Trial, write_review
from groundstation.campaign.writer import CampaignWriter, review_at_rest
from groundstation.errors import GroundstationError
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Event
from groundstation.station.station import Station
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.embedded import VIRTUAL_URI, campaign_vehicle, check_same_vehicle, embedded_drone

_HANDOVER_S = 3.0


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
        if not self.station.view.step.allows(Event.CONNECT):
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
        """If it raises, the campaign that was being flown still is."""
        view = self.station.view
        if not view.step.allows(Event.CONFIGURE):
            raise GroundstationError("The station is busy. Wait for it, or press Stop.")
        if view.identity is None and not is_campaign(order.folder):
            raise GroundstationError("Connect to a drone first: a new campaign has to know whether it is simulated.")
        simulated = view.identity.simulated if view.identity else read_campaign(order.folder).simulated
        vehicle = campaign_vehicle(order.folder, preset)
        if self.virtual and view.identity:
            check_same_vehicle(order.folder, vehicle)
        terms = Terms(order.plan, preset, simulated)
        if self._writer and self.is_flying(order.folder):
            self._writer.amend(terms, order.consent)
        else:
            self._writer = CampaignWriter(order.folder, terms, order.consent)
        self.preset, self.vehicle, writer = preset, vehicle, self._writer
        self._prepare_virtual()
        self.station.fly(writer)
        self.station.wait_for(lambda view: view.campaign is writer.campaign, _HANDOVER_S)

    def is_flying(self, folder: Path) -> bool:
        return self._writer is not None and self._writer.campaign.folder.resolve() == folder.resolve()

    def review(self, trial: Trial, changes: Mapping[str, object]) -> None:
        if self._writer and self.is_flying(trial.folder.parents[1]):
            self._writer.put(write_review(trial, changes))
        else:
            review_at_rest(trial, changes)

    def close(self) -> bool:
        """False if a live drone did not confirm the stop."""
        confirmed = self.station.close()
        self._serving.close()
        return confirmed
