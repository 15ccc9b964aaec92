"""What the window's pages share: the station, its campaign and the embedded drone. No widgets."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.presets import Preset
from groundstation.campaign.trial import Trial, write_review
from groundstation.campaign.writer import CampaignWriter, review_at_rest
from groundstation.errors import GroundstationError, InputError
from groundstation.experiment.request import RunRequest
from groundstation.experiment.virtual_drone import (
    VIRTUAL_URI,
    Server,
    campaign_vehicle,
    check_same_vehicle,
    embedded_drone,
)
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import build_law, is_allowed
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Event
from groundstation.station.station import Station
from groundstation.station.view import View
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.isolated import IsolatedDrone

_HANDOVER_S = 3.0


def why_busy(view: View) -> str:
    """Empty if the station can be set up now."""
    return "" if view.step.allows(Event.CONFIGURE) else "The station is busy. Wait for it, or press Stop."


class Experiment:
    def __init__(self, virtual_speed: float) -> None:
        self.station = Station()
        self._server: Server | None = None
        self._laws_on_board: tuple[Law, ...] = ()
        self.preset: Preset | None = None  # the one being flown
        self._writer: CampaignWriter | None = None
        self.vehicle = shipped_vehicle("field")  # the embedded drone's
        self.busy_with = ""  # a job that takes the drone or all the cores, so that nothing may be armed
        self._virtual_speed = virtual_speed
        self._serving = ExitStack()

    @property
    def virtual(self) -> VirtualDrone | IsolatedDrone | None:
        return self._server.drone if self._server else None

    @property
    def _own_laws(self) -> tuple[Law, ...]:
        return self.preset.own_laws(self._writer.campaign.plan.laws) if self._writer and self.preset else ()

    def _serve(self, port: int) -> Server:
        seed = self._writer.campaign.plan.seed if self._writer else 0
        drone = embedded_drone(self.vehicle, seed, self._virtual_speed, own_laws=self._own_laws, ports=[port])
        self._server, self._laws_on_board = self._serving.enter_context(drone), self._own_laws
        return self._server

    def take_virtual_problem(self) -> GroundstationError | None:
        """Once, if a lab's own law has crashed or hung in the embedded drone. That restarts, as a real one would."""
        problem = self._server.problem if self._server else None
        if problem:
            self._reflash_virtual()
        return problem

    def _reflash_virtual(self) -> None:
        """At the same address, so that the station finds it again by itself."""
        assert self._server
        port = int(self._server.uri.rsplit(":", 1)[1])
        self._serving.close()
        self._server = None
        self._serve(port)
        self._prepare_virtual()

    def _check_free(self) -> None:
        if self.busy_with:
            raise GroundstationError(f"{self.busy_with} is under way. Wait for it, or cancel it under Tune.")

    def connect(self, uri: str) -> None:
        if not self.station.view.step.allows(Event.CONNECT):
            return
        self._check_free()
        self._serving.close()
        self._server = None
        if uri == VIRTUAL_URI:
            uri = self._serve(port=0).uri
            self._prepare_virtual()
        self.station.connect(uri)

    def _prepare_virtual(self) -> None:
        if self.virtual and self._writer and self.preset:
            campaign = self._writer.campaign
            self.virtual.prepare(self.vehicle, campaign.plan.seed, len(campaign.trials))

    def start(self, order: RunRequest, preset: Preset) -> None:
        """If it raises, the campaign that was being flown still is."""
        self._check_free()
        view = self.station.view
        if why := why_busy(view):
            raise GroundstationError(why)
        if view.identity is None and not is_campaign(order.folder):
            raise GroundstationError("Connect to a drone first: a new campaign has to know whether it is simulated.")
        simulated = view.identity.simulated if view.identity else read_campaign(order.folder).simulated
        vehicle = campaign_vehicle(order.folder, preset)
        if self.virtual and view.identity:
            check_same_vehicle(order.folder, vehicle)
        for law in preset.own_laws(order.plan.laws):
            if not is_allowed(law):
                raise InputError(f"{law.name} is C code that you have not run here before. See “What to expect”.")
            if self._server:
                build_law(law)
        terms = CampaignConfig(order.plan, preset, simulated)
        if self._writer and self.is_flying(order.folder):
            self._writer.amend(terms, order.consent)
        else:
            self._writer = CampaignWriter(order.folder, terms, order.consent)
        self.preset, self.vehicle, writer = preset, vehicle, self._writer
        if self._server and self._laws_on_board != self._own_laws:
            self._reflash_virtual()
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
